"""File suffixes, and the shapes that every image format must have."""

from collections.abc import Sequence
from pathlib import Path

from ..core.errors import InputError

NIFTI = (".nii.gz", ".nii")
SEGMENTATION = ".seg.nrrd"
WRITABLE = (*NIFTI, SEGMENTATION, ".nrrd", ".mha", ".mhd")
READABLE = (*WRITABLE, ".nhdr")


def suffix_of(path: Path) -> str:
    """The image suffix of a file name in lower case, or "" if it has none."""
    return next((suffix for suffix in READABLE if path.name.lower().endswith(suffix)), "")


def require_one_volume(path: Path, size: Sequence[int], channels: int = 1) -> None:
    """Refuse, from the header alone, anything but one grey 3D volume."""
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


def damaged(path: Path, detail: str) -> InputError:
    """The error for a file whose format is known but whose content cannot be read."""
    return InputError(f"{path} is truncated or damaged: {detail}.")
