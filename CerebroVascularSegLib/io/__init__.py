"""Reading and writing images, DICOM series, segmentations and pictures."""
