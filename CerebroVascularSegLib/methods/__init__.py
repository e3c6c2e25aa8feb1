"""One module for each segmentation method."""
