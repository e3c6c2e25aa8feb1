"""Checks and repairs of voxel values, shared by files and by arrays passed in from Python."""

import warnings
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .errors import InputError, ScanWarning
from .volume import Volume


def checked_scan(scan: Volume) -> Volume:
    """A scan that can be worked on, with its NaNs repaired."""
    if not isinstance(scan, Volume):
        raise InputError(
            f"The scan must be a Volume, such as read() returns, not a {type(scan).__name__}."
        )
    clean = without_nans(scan, "The scan")
    require_contrast(clean, "The scan")
    _require_millimetres(clean, "The scan")
    return clean


def without_nans(volume: Volume, name: str) -> Volume:
    """Replace NaN and infinite voxels by the lowest value, and note it in `warnings`."""
    array = volume.array
    if array.dtype.kind != "f" or np.isfinite([array.min(), array.max()]).all():
        return volume
    finite = np.isfinite(array)
    count = array.size - np.count_nonzero(finite)
    if count == array.size:
        raise InputError(f"{name} holds no numbers: every voxel is NaN or infinite.")
    repaired = np.where(finite, array, array.min(where=finite, initial=np.inf))
    note = f"{name} has {count} NaN or infinite voxels, which were set to its lowest value."
    return replace(volume, array=repaired, warnings=(*volume.warnings, note))


def require_contrast(volume: Volume, name: str) -> None:
    """Refuse a scan in which nothing can be seen."""
    value = volume.array.min()
    if value == volume.array.max():
        raise InputError(f"{name} is constant (every voxel is {value:g}), so it shows no vessels.")


def _require_millimetres(volume: Volume, name: str) -> None:
    """Refuse a scan whose spacing must be in another unit, as every length would be wrong."""
    longest = max(np.multiply(volume.array.shape, volume.steps))
    if longest < 1:
        raise InputError(
            f"{name} is only {longest:.2g} mm across, so its voxel spacing is not in millimetres."
        )


def emit(notes: Iterable[str]) -> None:
    """Issue each note as a `ScanWarning` at the caller of the public function."""
    for note in notes:
        warnings.warn(note, ScanWarning, stacklevel=3)
