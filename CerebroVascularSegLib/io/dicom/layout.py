"""The grid that the slices of a series make, from the headers alone."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...core.errors import InputError
from ...core.volume import Array, Volume, triple
from ..formats import require_one_volume
from .files import DicomFile
from .frames import DicomFrame, frames_of
from .kinds import side_type
from .stacking import POSITION_TOLERANCE, SAME_VALUE, Stack, space_slices, widen_for_tilt

_MOST_SKEW = 0.01  # The error in the cosines between the axes that rounding can explain.
_FEWEST_IN_SLAB = 3  # Slices; fewer have no spacing to compare.
_MOST_OVERLAP = 0.6  # Of a slab; more is a repeat of the same slices.


@dataclass(frozen=True, kw_only=True)
class Slab(Stack):
    """A stack of frames. `height` is where the first lies along the normal."""

    frames: list[DicomFrame]
    height: float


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

    grid, tilted = widen_for_tilt(name, grid, np.array([frame.position for frame in frames]))
    require_one_volume(name, grid.array.shape[::-1])
    return Layout(grid, slabs, tilted)


def common_direction(name: str, frames: list[DicomFrame]) -> Array:
    """The axes along the rows, the columns and the normal, if all frames have the same."""
    if np.ptp([frame.orientation for frame in frames], axis=0).max() > SAME_VALUE:
        raise InputError(f"{name} mixes slices of different orientations, so it is not one volume.")
    sizes = {(frame.file.header.Rows, frame.file.header.Columns) for frame in frames}
    if (
        len(sizes) > 1
        or np.ptp([frame.pixel_spacing for frame in frames], axis=0).max() > SAME_VALUE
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
    return Slab(**vars(space_slices(name, heights)), frames=frames, height=float(heights[0]))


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
