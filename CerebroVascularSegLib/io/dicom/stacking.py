"""Slices at their true positions, made into an even grid. Slicer uses it too, so only numpy."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.checks import Notice, require_size
from ...core.errors import InputError
from ...core.label_values import holds_labels
from ...core.volume import Array, Volume, triple
from ..shear import extent_of_shifted, shift_planes

POSITION_TOLERANCE = 0.1  # Of a slice step; positions are often rounded to 0.01 mm.
SAME_VALUE = 1e-3  # Millimetres or cosines, by which two headers may round differently.
_WIDEST_GAP_MM = 4.0  # A wider hole could hide a whole carotid.
_MOST_MISSING = 0.25  # Of the slices. More is a broken transfer.
_HOLE = 1.75  # Times the usual gap around it; one missing slice gives 2.
_RUN = 3  # Wide gaps in a row, from which they are thicker slices and no holes.
_MOST_GROWTH = 4  # Resampled slices for each of an uneven series, so that memory is bounded.
_MOST_SHIFT = 0.5  # Pixels by which slices may stray sideways and still be stacked as they are.
_MOST_TILT = 1.0  # The tangent of 45 degrees. Gantries tilt by up to 30.


@dataclass(frozen=True, kw_only=True)
class Stack:
    """Slices that follow each other, from the lowest up.

    Attributes:
        places: Each one's number in the stack, from 0. Some may be missing. They are fractional
            if the slices are unevenly spaced.
        step: The distance between whole places.
        holes: The slices after which some are missing, by their index.
        start: Where place 0 lies in the volume. It is whole if the stack is on the volume's grid.
    """

    places: Array
    step: float
    holes: Array
    start: float = 0.0

    @property
    def is_even(self) -> bool:
        """Whether each slice can stand as it is."""
        return self.places.dtype.kind == "i"

    @property
    def is_complete(self) -> bool:
        """Whether no slice is interpolated."""
        return self.is_even and not len(self.holes)

    @property
    def count(self) -> int:
        """The number of slices, with the missing ones."""
        return round(self.places[-1]) + 1

    @property
    def end(self) -> float:
        """Where the last slice lies in the volume."""
        return self.start + self.count - 1


def restack(name: str, slices: Volume, positions: Array) -> Volume:
    """The volume that a series of these slices is read as, with the same warnings.

    Args:
        name: What a message calls it.
        slices: Its first two axes are right, but not where its slices lie.
        positions: Of the first pixel of each slice, in LPS.
    """
    along_row, along_column, _ = slices.direction.T
    normal = np.cross(along_row, along_column)
    order = np.s_[::] if (positions[-1] - positions[0]) @ normal > 0 else np.s_[::-1]
    planes, positions = slices.array[order], positions[order]
    stack = space_slices(name, positions @ normal)
    grid = replace(
        slices,
        array=np.broadcast_to(np.uint8(0), (stack.count, *planes.shape[1:])),
        spacing=(*slices.spacing[:2], stack.step),
        origin=triple(positions[0]),
        direction=np.column_stack([along_row, along_column, normal]),
    )
    grid, tilted = widen_for_tilt(name, grid, positions)
    require_size(name, grid.array.shape[::-1])
    if tilted or not stack.is_complete:
        planes = resample_planes(planes, stack, grid, positions if tilted else None)
    notes = gap_notes(grid, [stack]) + resampling_notes(grid, [stack], positions, tilted)
    return replace(grid, array=planes, warnings=(*slices.warnings, *notes))


def space_slices(name: str, heights: Array) -> Stack:
    """The even spacing for slices at these rising heights along their normal.

    Raises:
        InputError: Two lie at one height, or too many are missing.
    """
    gaps = np.diff(heights)
    if gaps.min() < SAME_VALUE:
        raise InputError(
            f"{name} has several slices at one position (duplicates, echoes or time points), "
            "so it is not one volume."
        )
    heights, usual, holes = heights - heights[0], usual_gaps(gaps), find_holes(gaps)
    jumps = np.rint(gaps / np.quantile(gaps, 0.25, method="lower")).clip(1).astype(int)
    places = np.concatenate([[0], np.cumsum(jumps)])
    step = float(heights[-1] / places[-1])
    on_slices = np.abs(heights / step - places).max() <= POSITION_TOLERANCE
    if on_slices and usual.max() < _HOLE * step:
        holes = np.flatnonzero(jumps > 1)
    else:  # The finest spacing is kept, so that no thin slice is lost.
        finest = max(usual.min(), gaps.mean() / _MOST_GROWTH)
        step = float(heights[-1] / round(heights[-1] / finest))
        places = heights / step
    stack = Stack(places=places, step=step, holes=holes)
    missing_mm = (gaps - usual)[holes]
    missing, widest = round(missing_mm.sum() / step), missing_mm.max(initial=0)
    if widest > _WIDEST_GAP_MM + SAME_VALUE or missing > _MOST_MISSING * stack.count:
        raise InputError(
            f"{name} is missing {missing} of {stack.count} slices, with a gap of "
            f"{widest:.1f} mm, which is too much to fill."
        )
    return stack


def usual_gaps(gaps: Array) -> Array:
    """The spacing around each gap between slices: a grey opening, which removes lone wide gaps."""
    if len(gaps) < _RUN:
        return np.full(len(gaps), gaps.min())
    lowest = sliding_window_view(gaps, _RUN).min(axis=1)
    return sliding_window_view(np.pad(lowest, _RUN - 1), _RUN).max(axis=1)


def find_holes(gaps: Array) -> Array:
    """The indices of the gaps in which slices are missing."""
    return np.flatnonzero(gaps > _HOLE * usual_gaps(gaps))


def widen_for_tilt(name: str, grid: Volume, positions: Array) -> tuple[Volume, bool]:
    """A grid that holds slices which are shifted within their planes, and whether any are."""
    shifts, (count, *plane) = grid.to_index(positions)[:, 1:], grid.array.shape
    if np.abs(shifts).max() <= _MOST_SHIFT:
        return grid, False
    sideways_mm = np.hypot(*np.ptp(shifts, axis=0) * grid.spacing_kji[1:])
    if sideways_mm > _MOST_TILT * count * grid.spacing[2]:
        raise InputError(f"{name} has slices that lie side by side, so it is not one volume.")
    corner, size = extent_of_shifted(shifts, tuple(plane))
    nothing = np.broadcast_to(np.uint8(0), (count, *size))
    return replace(grid, array=nothing, origin=triple(grid.to_point((0, *corner)))), True


def resample_planes(planes: Array, stack: Stack, grid: Volume, positions: Array | None) -> Array:
    """A stack at its even spacing. With their `positions`, tilted planes are shifted into place."""
    nearest = holds_labels(planes)
    if positions is not None:
        shifts = grid.to_index(positions)[:, 1:]
        planes = shift_planes(planes, shifts, grid.array.shape[1:], nearest)
    array = np.empty((stack.count, *planes.shape[1:]), planes.dtype if nearest else np.float32)
    indices = np.interp(range(stack.count), stack.places, range(len(planes)))
    for k, index in enumerate(indices.round() if nearest else indices):
        array[k] = planes[int(index)]
        if index % 1:
            array[k] += np.float32(index % 1) * (planes[ceil(index)] - array[k])
    return array


def fill_gaps(array: Array, present: Array) -> None:
    """Interpolate the absent slices in place."""
    for below, above in pairwise(present):
        for k in range(below + 1, above):
            share = np.float32((k - below) / (above - below))
            array[k] = array[below] + share * (array[above] - array[below])


def gap_notes(grid: Volume, stacks: Sequence[Stack]) -> list[str]:
    """A doubt that names the missing slices by their numbers in the volume, from 1."""
    gaps = [
        (round(stack.start + stack.places[index]), round(stack.start + stack.places[index + 1]))
        for stack in stacks
        for index in stack.holes
    ]
    if not gaps:
        return []
    missing = sum(b - a - 1 for a, b in gaps)
    where = ", ".join(f"{a + 2}" if b - a <= 2 else f"{a + 2} to {b}" for a, b in gaps)
    return [
        f"{missing} of {len(grid.array)} slices are missing from the series ({where}; "
        f"{missing * grid.spacing[2]:.1f} mm) and were interpolated, so check the vessels there."
    ]


def resampling_notes(
    grid: Volume, stacks: Sequence[Stack], positions: Array, tilted: bool
) -> list[str]:
    """Notices of a tilt and of uneven spacing."""
    notes: list[str] = []
    if tilted:
        shift = np.abs(grid.direction.T @ (positions[-1] - positions[0]))
        degrees = np.degrees(np.arctan2(np.hypot(*shift[:2]), shift[2]))
        how = f"a gantry tilt of {degrees:.1f} degrees" if degrees >= 0.1 else "shifted slices"
        notes.append(Notice(f"The series has {how}, so it was resampled to right angles."))
    for stack in stacks:
        if not stack.is_even:
            gaps = np.diff(stack.places) * stack.step
            notes.append(
                Notice(
                    f"The slices are unevenly spaced ({gaps.min():.2f} to {gaps.max():.2f} mm "
                    f"apart), so they were resampled to {stack.step:.2f} mm."
                )
            )
    return notes
