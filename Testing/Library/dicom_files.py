"""Writing a volume as a DICOM series."""

import numpy as np
from pydicom import Dataset, FileMetaDataset, uid

STUDY = {"StudyInstanceUID": "1.2.3.4", "FrameOfReferenceUID": "1.2.3.5"}


def write_series(volume, folder, *, skip=(), **tags):
    """One file for each slice, named so that their order is not that of the slices.

    A tag's value may be a function of the slice's index.
    """
    folder.mkdir(parents=True, exist_ok=True)
    series, paths = uid.generate_uid(), []
    for k, pixels in enumerate(volume.array):
        if k in skip:
            continue
        image = _image(volume, k, pixels, series)
        image.update({tag: value(k) if callable(value) else value for tag, value in tags.items()})
        paths.append(folder / f"{k * 7 % 5}-{k}-{series[-6:]}")
        image.save_as(paths[-1], enforce_file_format=True)
    return paths


def write_frames(volume, path, order=None, **tags):
    """One file: enhanced, with its slices in `order`, or else with only the first position."""
    pixels = volume.array if order is None else volume.array[order]
    image = _image(volume, 0, pixels, uid.generate_uid())
    if order is not None:
        image.SOPClassUID = uid.EnhancedMRImageStorage
        image.PerFrameFunctionalGroupsSequence = [Dataset() for _ in order]
        for k, group in zip(order, image.PerFrameFunctionalGroupsSequence, strict=True):
            group.PlanePositionSequence = [Dataset()]
            group.PlanePositionSequence[0].ImagePositionPatient = _position(volume, k)
        del image.ImagePositionPatient
    image.update(tags)
    image.save_as(path, enforce_file_format=True)
    return path


def _image(volume, k, pixels, series):
    image = Dataset()
    image.file_meta = FileMetaDataset()
    image.SOPClassUID, image.SeriesInstanceUID = uid.MRImageStorage, series
    image.Modality, image.PatientName = "MR", "Hidden^Name"
    image.ImagePositionPatient = _position(volume, k)
    image.ImageOrientationPatient = np.round(volume.direction.T[:2].ravel(), 8).tolist()
    image.PixelSpacing = [round(volume.spacing[axis], 8) for axis in (1, 0)]
    image.set_pixel_data(pixels.astype(np.int16), "MONOCHROME2", 16)
    return image


def _position(volume, k):
    return np.round(volume.to_point([k, 0, 0]), 5).tolist()
