"""Checks and repairs of voxel values, shared by files and by arrays passed in from Python."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from math import prod
from pathlib import Path

import numpy as np

from .errors import InputError, ScanWarning
from .screening.grids import doubt_voxel_size
from .screening.overflow import unwrap
from .threads import value_range
from .volume import MOST_SHEAR, Array, Points, Volume, shear_of

LARGEST_SIZE = (1024, 1024, 512)  # Voxels along i, j and k. Only their product counts.
LEAST_BACKGROUND = 0.75  # Share of the voxels. No one vessel fills as much of an image.


class Note(str):
    """The text of a warning.

    Attributes:
        path: The file whose reading gave it. A report leaves that out, as it can name a patient.
    """

    path: Path | None = None


class Notice(Note):
    """A warning that tells of a choice made for the user, and casts no doubt on the result."""


def tag_notes(volume: Volume, path: Path) -> Volume:
    """The volume, each of whose warnings knows the file that it speaks of."""
    notes = tuple((Notice if isinstance(each, Notice) else Note)(each) for each in volume.warnings)
    for note in notes:
        note.path = path
    return replace(volume, warnings=notes)


def doubts_and_notices(notes: Sequence[str]) -> tuple[list[str], list[str]]:
    """The warnings that call for a look at the result, and the rest."""
    doubts = [note for note in notes if not isinstance(note, Notice)]
    return doubts, [str(note) for note in notes if isinstance(note, Notice)]


def check_scan(scan: Volume, name: str = "The scan") -> Volume:
    """A scan that can be worked on, with its values repaired. Each new warning is issued.

    Args:
        scan: What the user passed.
        name: What a message calls it.

    Raises:
        InputError: It is no volume, too large, constant, or not in millimetres.
    """
    if not isinstance(scan, Volume):
        raise InputError(
            f"{name} must be a Volume, such as read() returns, not a {type(scan).__name__}."
        )
    require_size(name, scan.array.shape[::-1])
    clean = repair_values(scan, name)
    require_contrast(clean, name)
    _require_millimetres(clean, name)
    clean = with_warnings(clean, doubt_voxel_size(clean))
    if shear_of(clean.direction) > MOST_SHEAR:
        note = (
            f"{name} has a sheared grid, on which shapes are distorted. Write it to a file and "
            "read that, which resamples it to right angles."
        )
        clean = with_warnings(clean, [note])
    emit(clean.warnings[len(scan.warnings) :], stacklevel=4)
    return clean


def with_warnings(volume: Volume, notes: Iterable[str]) -> Volume:
    """The volume with those of the notes added that it does not have yet."""
    new = [note for note in notes if note not in volume.warnings]
    return replace(volume, warnings=(*volume.warnings, *new)) if new else volume


def repair_values(scan: Volume, name: str = "The scan") -> Volume:
    """The scan without NaNs and without overflow, with a note of each repair."""
    scan = without_nans(scan, name)
    if not (found := unwrap(scan.array)):
        return scan
    note = (
        f"{name} has values that wrapped around, as when {found[1]} integers are saved as the "
        "other kind. That overflow was undone."
    )
    return with_warnings(scan.with_array(found[0]), [Notice(note)])


def require_size(name: object, size: Sequence[int]) -> None:
    """Refuse more voxels than `LARGEST_SIZE` has, in whatever shape."""
    if prod(map(int, size)) > prod(LARGEST_SIZE):
        found, largest = (" x ".join(map(str, each)) for each in (size, LARGEST_SIZE))
        raise InputError(
            f"{name} is too large: {found} voxels, where the limit is as many as {largest}; "
            "crop or resample it."
        )


def without_nans(volume: Volume, name: str) -> Volume:
    """Replace NaN and infinite voxels by the lowest value, and note it in `warnings`.

    Where they are the background of a mask, whose lowest value is the vessel's, they become 0.
    """
    array = volume.array
    if array.dtype.kind != "f" or np.isfinite(value_range(array)).all():
        return volume
    finite = np.isfinite(array)
    count = array.size - np.count_nonzero(finite)
    if count == array.size:
        raise InputError(f"{name} holds no numbers: every voxel is NaN or infinite.")
    lowest = array.min(where=finite, initial=np.inf)
    is_background = count > LEAST_BACKGROUND * array.size and lowest > 0
    repaired = np.where(finite, array, 0 if is_background else lowest)
    value = "0" if is_background else "its lowest value"
    note = f"{name} has {count} NaN or infinite voxels, which were set to {value}."
    return replace(volume, array=repaired, warnings=(*volume.warnings, note))


def require_contrast(volume: Volume, name: str) -> None:
    """Refuse a scan in which nothing can be seen."""
    value, highest = value_range(volume.array)
    if value == highest:
        raise InputError(f"{name} is constant (every voxel is {value:g}), so it shows no vessels.")


def _require_millimetres(volume: Volume, name: str) -> None:
    """Refuse a scan whose spacing must be in another unit, as every length would be wrong."""
    longest = max(np.multiply(volume.array.shape, volume.spacing_kji))
    if longest < 1:
        raise InputError(
            f"{name} is only {longest:.2g} mm across, so its voxel spacing is not in millimetres; "
            "give the true one with --spacing."
        )


def check_points(seeds: Sequence[Sequence[float]], scan: Volume) -> Points:
    """Seeds in LPS millimetres as rows, each of which lies inside the scan."""
    try:
        points = np.array(seeds, dtype=float).reshape(len(seeds), 3)
    except (TypeError, ValueError):
        raise InputError("seeds must be a list of points with three coordinates each.") from None
    for point in points:
        index = scan.to_index(point) + 0.5 if np.isfinite(point).all() else np.full(3, -1)
        if (index < 0).any() or (index > scan.array.shape).any():
            raise InputError(
                f"The seed {describe(point)} lies outside the scan; points are LPS mm."
            )
    return points


def describe(point: Array) -> str:
    """A point as the command line takes it."""
    return ",".join(f"{round(coordinate, 4) + 0.0:g}" for coordinate in point)


def emit(notes: Iterable[str], stacklevel: int = 3) -> None:
    """Issue each note as a `ScanWarning`, by default at the caller of the function that emits."""
    for note in notes:
        warnings.warn(note, ScanWarning, stacklevel=stacklevel)


def warn_unused(options: Mapping[str, object], why: str) -> None:
    """Name each option that was given, by a true value here, and that cannot act."""
    if given := [name for name, value in options.items() if value]:
        verb = "have" if len(given) > 1 else "has"
        emit([Notice(f"{', '.join(given)} {verb} no effect {why}.")], stacklevel=4)
