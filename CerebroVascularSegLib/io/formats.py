"""File suffixes, and the shapes that every image format must have."""

from collections.abc import Sequence
from pathlib import Path

from ..core.checks import require_size
from ..core.errors import InputError

NIFTI = (".nii.gz", ".nii")
SEGMENTATION = ".seg.nrrd"
WRITABLE = (*NIFTI, SEGMENTATION, ".nrrd", ".mha", ".mhd")
READABLE = (*WRITABLE, ".nhdr")
DICOM_SEG = ".dcm"
LABELS = (*WRITABLE, DICOM_SEG)


def suffix_of(path: Path) -> str:
    """The image suffix of a file name in lower case, or "" if it has none."""
    return next((suffix for suffix in READABLE if path.name.lower().endswith(suffix)), "")


def is_seg(path: Path) -> bool:
    """Whether an output's name asks for a DICOM SEG."""
    return path.name.lower().endswith(DICOM_SEG)


def is_zip(path: Path) -> bool:
    """Whether an input is a packed export."""
    return path.suffix.lower() == ".zip" and path.is_file()


def is_dicomdir(path: Path) -> bool:
    """Whether an input is the index of an export, which stands for its folder."""
    return path.name.upper() == "DICOMDIR" and path.is_file()


def holds_series(path: Path) -> bool:
    """Whether an input can hold several DICOM series."""
    return path.is_dir() or is_zip(path) or is_dicomdir(path)


def require_one_volume(path: object, size: Sequence[int], channels: int = 1) -> None:
    """Refuse, from the header alone, anything but one grey 3D volume within the size limit."""
    dimensions = " x ".join(map(str, size))
    if channels > 1:
        raise InputError(
            f"{path} is a colour or multi-channel image ({channels} values per voxel), "
            "but one grey volume is needed."
        )
    if len(size) < 3 or min(size[:3]) < 2:
        raise InputError(f"{path} is a 2D image ({dimensions}), but a 3D volume is needed.")
    if any(extra > 1 for extra in size[3:]):
        raise InputError(
            f"{path} holds several volumes (4D, {dimensions}), but one 3D volume is needed."
        )
    require_size(path, size[:3])


def damaged(path: object, detail: str) -> InputError:
    """The error for a file whose format is known but whose content cannot be read."""
    return InputError(f"{path} is truncated or damaged: {detail}.")
