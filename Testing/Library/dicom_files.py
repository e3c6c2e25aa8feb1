"""Writing a volume as a DICOM series."""

import numpy as np
from pydicom import Dataset, FileMetaDataset, uid


def write_series(volume, folder, *, skip=(), **tags):
    """One file for each slice, named so that their order is not that of the slices."""
    folder.mkdir(parents=True, exist_ok=True)
    series, paths = uid.generate_uid(), []
    for k, pixels in enumerate(volume.array):
        if k in skip:
            continue
        image = Dataset()
        image.file_meta = FileMetaDataset()
        image.SOPClassUID, image.SeriesInstanceUID = uid.MRImageStorage, series
        image.Modality, image.PatientName = "MR", "Hidden^Name"
        image.ImagePositionPatient = np.round(volume.to_point([k, 0, 0]), 5).tolist()
        image.ImageOrientationPatient = np.round(volume.direction.T[:2].ravel(), 8).tolist()
        image.PixelSpacing = [volume.spacing[1], volume.spacing[0]]
        image.set_pixel_data(pixels.astype(np.int16), "MONOCHROME2", 16)
        image.update(tags)
        paths.append(folder / f"{k * 7 % 5}-{k}-{series[-6:]}")
        image.save_as(paths[-1], enforce_file_format=True)
    return paths
