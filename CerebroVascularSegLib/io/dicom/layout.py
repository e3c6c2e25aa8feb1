"""The grid that the slices of a series make, from the headers alone."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.errors import InputError
from ...core.volume import Array, Volume, triple
from ..formats import require_one_volume
from ..shear import extent_of_shifted
from .files import DicomFile
from .frames import DicomFrame, frames_of
from .kinds import side_type

POSITION_TOLERANCE = 0.1  # Of a slice step; positions are often rounded to 0.01 mm.
_WIDEST_GAP_MM = 4.0  # A wider hole could hide a whole carotid.
_MOST_MISSING = 0.25  # Of the slices. More is a broken transfer.
_HOLE = 1.75  # Times the usual gap around it; one missing slice gives 2.
_RUN = 3  # Wide gaps in a row, from which they are thicker slices and no holes.
_MOST_GROWTH = 4  # Resampled slices for each of an uneven series, so that memory is bounded.
_MOST_SHIFT = 0.5  # Pixels by which slices may stray sideways and still be stacked as they are.
_MOST_TILT = 1.0  # The tangent of 45 degrees. Gantries tilt by up to 30.
_SAME_VALUE = 1e-3  # Millimetres or cosines, by which two headers may round differently.
_MOST_SKEW = 0.01  # The error in the cosines between the axes that rounding can explain.
_FEWEST_IN_SLAB = 3  # Slices; fewer have no spacing to compare.
_MOST_OVERLAP = 0.6  # Of a slab; more is a repeat of the same slices.


@dataclass(frozen=True)
class Slab:
    """Slices that follow each other, from the lowest up.

    Attributes:
        places: Each frame's slice number in the slab, from 0. Some may be missing. They are
            fractional if the frames are unevenly spaced.
        height, step: Where slice 0 lies along the normal, and the distance between slices.
        holes: The frames after which slices are missing, by their index.
        start: Where slice 0 lies in the volume. It is whole if the slab is on the volume's grid.
    """

    frames: list[DicomFrame]
    places: Array
    height: float
    step: float
    holes: Array
    start: float = 0.0

    @property
    def is_even(self) -> bool:
        """Whether each frame is a slice as it stands."""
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


@dataclass(frozen=True)
class Layout:
    """The slabs of a series, and their common grid, whose array holds no voxels.

    Attributes:
        tilted: The slices are shifted within their planes, so the grid is wider than they are.
    """

    grid: Volume
    slabs: list[Slab]
    tilted: bool = False

    @property
    def frames(self) -> list[DicomFrame]:
        """Every slice."""
        return [frame for slab in self.slabs for frame in slab.frames]


def lay_out(name: str, files: list[DicomFile]) -> Layout:
    """Place every slice by its position.

    Args:
        name: What a message calls the series.
        files: Its images, in any order.

    Raises:
        InputError: They are not one volume.
    """
    header = files[0].header
    palette = header.get("PhotometricInterpretation") == "PALETTE COLOR"
    channels = 3 if palette else header.get("SamplesPerPixel", 1)
    count = sum(file.frame_count for file in files)
    require_one_volume(name, (header.Columns, header.Rows, count), channels)
    frames = [frame for file in files for frame in frames_of(file)]
    slices = [frame for frame in frames if not side_type(frame.kind)]
    frames = slices if len(slices) > 1 else frames
    direction = common_direction(name, frames)
    normal = direction[:, 2]
    if not (slabs := _find_slabs(name, frames, normal)):
        _require_one_phase(name, frames, normal)
        slabs = [_stack_slab(name, frames, normal)]
    first = slabs[0].frames[0]
    between_rows, between_columns = first.pixel_spacing
    spacing = (between_columns, between_rows, slabs[0].step)
    shape = (int(slabs[-1].end) + 1, header.Rows, header.Columns)
    grid = Volume(np.broadcast_to(np.uint8(0), shape), spacing, triple(first.position), direction)

    shifts = grid.to_index([frame.position for frame in frames])[:, 1:]
    tilted = bool(np.abs(shifts).max() > _MOST_SHIFT)
    if tilted:
        sideways_mm = np.hypot(*np.ptp(shifts, axis=0) * first.pixel_spacing)
        height_mm = shape[0] * spacing[2]
        if sideways_mm > _MOST_TILT * height_mm:
            raise InputError(f"{name} has slices that lie side by side, so it is not one volume.")
        corner, size = extent_of_shifted(shifts, shape[1:])
        nothing = np.broadcast_to(np.uint8(0), (shape[0], *size))
        grid = replace(grid, array=nothing, origin=triple(grid.to_point((0, *corner))))
    require_one_volume(name, grid.array.shape[::-1])
    return Layout(grid, slabs, tilted)


def usual_gaps(gaps: Array) -> Array:
    """The spacing around each gap between slices: a grey opening, which removes lone wide gaps."""
    if len(gaps) < _RUN:
        return np.full(len(gaps), gaps.min())
    lowest = sliding_window_view(gaps, _RUN).min(axis=1)
    return sliding_window_view(np.pad(lowest, _RUN - 1), _RUN).max(axis=1)


def find_holes(gaps: Array) -> Array:
    """The indices of the gaps in which slices are missing."""
    return np.flatnonzero(gaps > _HOLE * usual_gaps(gaps))


def common_direction(name: str, frames: list[DicomFrame]) -> Array:
    """The axes along the rows, the columns and the normal, if all frames have the same."""
    if np.ptp([frame.orientation for frame in frames], axis=0).max() > _SAME_VALUE:
        raise InputError(f"{name} mixes slices of different orientations, so it is not one volume.")
    sizes = {(frame.file.header.Rows, frame.file.header.Columns) for frame in frames}
    if (
        len(sizes) > 1
        or np.ptp([frame.pixel_spacing for frame in frames], axis=0).max() > _SAME_VALUE
    ):
        raise InputError(f"{name} mixes slices of different sizes, so it is not one volume.")
    along_row, along_column = frames[0].orientation.reshape(2, 3)
    axes = np.column_stack([along_row, along_column, np.cross(along_row, along_column)])
    if not np.allclose(axes.T @ axes, np.eye(3), atol=_MOST_SKEW):
        raise InputError(f"{name} has no valid ImageOrientationPatient, so it cannot be placed.")
    left, _, right = np.linalg.svd(axes)
    return left @ right


def _stack_slab(name: str, frames: list[DicomFrame], normal: Array) -> Slab:
    frames = sorted(frames, key=lambda frame: frame.position @ normal)
    heights = np.array([frame.position @ normal for frame in frames])
    gaps = np.diff(heights)
    if gaps.min() < _SAME_VALUE:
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
    slab = Slab(frames, places, float(frames[0].position @ normal), step, holes)
    missing_mm = (gaps - usual)[holes]
    missing, widest = round(missing_mm.sum() / step), missing_mm.max(initial=0)
    if widest > _WIDEST_GAP_MM + _SAME_VALUE or missing > _MOST_MISSING * slab.count:
        raise InputError(
            f"{name} is missing {missing} of {slab.count} slices, with a gap of "
            f"{widest:.1f} mm, which is too much to fill."
        )
    return slab


def _require_one_phase(name: str, frames: list[DicomFrame], normal: Array) -> None:
    """Refuse acquisitions that cover the same stretch, unless they are MR's interleaved slices."""
    heights = defaultdict(list)
    for frame in frames:
        heights[frame.file.text("AcquisitionNumber") or "0"].append(frame.position @ normal)
    spans = sorted((min(h), max(h)) for h in heights.values() if len(h) >= _FEWEST_IN_SLAB)
    if not any(
        min(top, end) - start > _MOST_OVERLAP * min(top - bottom, end - start)
        for (bottom, top), (start, end) in pairwise(spans)
    ):
        return
    gaps, file = np.diff(np.sort(np.concatenate(list(heights.values())))), frames[0].file
    is_even = gaps.min() > (1 - POSITION_TOLERANCE) * np.median(gaps) > 0
    if is_even and file.text("Modality") == "MR":
        return
    series = file.header.get("SeriesNumber")
    series = "UID" if series in (None, "") else series
    raise InputError(
        f"{name} holds {len(heights)} acquisitions at one position ({', '.join(heights)}), such "
        "as the phases of an injection, so it is not one volume. Choose one from its folder with "
        f"--series {series}:{min(heights)}."
    )


def _find_slabs(name: str, frames: list[DicomFrame], normal: Array) -> list[Slab]:
    """The slabs, if the slices are a chain of them and no plain stack. Else none."""
    if len({frame.file.text("EchoTime") for frame in frames}) > 1:
        return []
    for groups in _partitions(frames, normal):
        if len(groups) > 1 and min(map(len, groups)) >= _FEWEST_IN_SLAB:
            with suppress(InputError):
                if chain := _chain_slabs([_stack_slab(name, group, normal) for group in groups]):
                    return chain
    return []


def _partitions(frames: list[DicomFrame], normal: Array) -> Iterator[list[list[DicomFrame]]]:
    """Scanners mark a slab by a tag, or only by stepping back as the slice numbers go on."""
    tagged = defaultdict(list)
    for frame in frames:
        tagged[frame.acquisition].append(frame)
    yield list(tagged.values())
    with suppress(TypeError, ValueError):  # The slices have no numbers.
        ordered = sorted(frames, key=lambda f: (int(f.file.header.get("InstanceNumber")), f.index))
        steps = np.diff([frame.position @ normal for frame in ordered])
        usual = np.median(steps)
        turns = np.flatnonzero(steps * usual < (1 - POSITION_TOLERANCE) * usual**2) + 1
        yield [ordered[first:last] for first, last in pairwise([0, *turns, len(ordered)])]


def _chain_slabs(slabs: list[Slab]) -> list[Slab]:
    """Each slab placed on the lowest one's grid, if each continues the one before."""
    first, *_ = slabs = sorted(slabs, key=lambda slab: slab.height)
    if not all(slab.is_even for slab in slabs):
        return []
    if any(abs(slab.step / first.step - 1) * slab.count > POSITION_TOLERANCE for slab in slabs):
        return []
    starts = np.array([(slab.height - first.height) / first.step for slab in slabs])
    aligned = np.abs(starts - starts.round()) <= POSITION_TOLERANCE
    starts = np.where(aligned, starts.round(), starts)
    slabs = [replace(slab, start=float(start)) for slab, start in zip(slabs, starts, strict=True)]
    overlaps = [lower.end - upper.start + 1 for lower, upper in pairwise(slabs)]
    for overlap, pair in zip(overlaps, pairwise(slabs), strict=True):
        if not -1 < overlap <= _MOST_OVERLAP * min(slab.count for slab in pair):
            return []
    return slabs if any(overlaps) else []
