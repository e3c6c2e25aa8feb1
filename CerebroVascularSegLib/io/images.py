"""Reading and writing volumes in any supported format."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..core.checks import emit, without_nans
from ..core.errors import InputError
from ..core.model import Model
from ..core.progress import Progress, silent
from ..core.results import Segmentation, Separation, provenance_header
from ..core.terms import ARTERY, VEIN, VESSEL, Term
from ..core.volume import Volume
from .formats import NIFTI, SEGMENTATION, suffix_of
from .models import write_model
from .outputs import atomically, check_output
from .segments import as_labels, segment_fields

PROVENANCE_FIELD = "CerebroVascularSeg_Provenance"


def read(
    path: str | os.PathLike[str], *, series: str | int | None = None, progress: Progress = silent
) -> Volume:
    """Read a NIfTI, NRRD or MetaImage file, a DICOM file or a DICOM folder.

    Args:
        path: The file or folder. One slice of a DICOM series stands for its whole series.
        series: In a folder with several series, the number, description or UID of one.
        progress: Receives the fraction done and the stage.

    Raises:
        InputError: The input is missing, damaged, or not one grey 3D volume.
    """
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path} does not exist.")
    progress(0, "Reading")
    try:
        volume = _read(path, None if series is None else str(series), progress)
    except PermissionError as error:
        raise InputError(f"{error.filename} cannot be read: permission denied.") from None
    volume = without_nans(volume, str(path))
    emit(volume.warnings)
    return volume


def write(image: Volume | Segmentation | Separation | Model, path: str | os.PathLike[str]) -> None:
    """Write a volume, a result's labels with their provenance, or a model, atomically.

    An image's suffix picks its format: .nii, .nii.gz, .nrrd, .seg.nrrd, .mha or .mhd.
    """
    if isinstance(image, Model):
        write_model(image, Path(path))
    elif isinstance(image, Segmentation | Separation):
        whole = isinstance(image, Segmentation) and image.venous is None
        write_volume(
            image.labels, Path(path), image.provenance, [VESSEL] if whole else [ARTERY, VEIN]
        )
    else:
        write_volume(image, Path(path), {})


def write_volume(
    volume: Volume, path: Path, record: Mapping[str, Any], terms: Sequence[Term] = ()
) -> None:
    """Write a volume with a record of how it was made. `terms` name its labels from 1."""
    check_output(path)
    suffix = suffix_of(path)
    provenance = json.dumps(provenance_header() | dict(record))
    fields = {PROVENANCE_FIELD: provenance}
    if suffix == SEGMENTATION or volume.array.dtype == bool:
        volume = volume.with_array(as_labels(volume.array))
    elif volume.array.dtype == np.float16:
        volume = volume.with_array(volume.array.astype(np.float32))
    if suffix == SEGMENTATION:
        fields |= segment_fields(volume.array, terms)
    with atomically(path) as scratch:
        if suffix in NIFTI:
            from .nifti import write_nifti

            write_nifti(volume, scratch, provenance)
        else:
            from .itk import write_itk

            write_itk(
                volume, scratch, fields, compress=suffix != ".mhd" and volume.array.itemsize == 1
            )


def _read(path: Path, series: str | None, progress: Progress) -> Volume:
    """Import only the library that this format needs."""
    if path.is_file() and path.stat().st_size == 0:
        raise InputError(f"{path} is empty.")
    if path.is_file() and series is not None:
        raise InputError(f"{path} is a file, but --series chooses within a DICOM folder.")
    if path.is_dir() or not suffix_of(path):
        from .dicom import read_dicom

        return read_dicom(path, series, progress)
    if suffix_of(path) in NIFTI:
        from .nifti import read_nifti

        return read_nifti(path)
    from .itk import read_itk

    return read_itk(path)
