"""Reading a DICOM SEG: binary, fractional or a label map."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from pydicom import Dataset

from ...core.checks import Notice
from ...core.errors import InputError
from ...core.terms import Term
from ...core.volume import Array, Volume, triple
from ..formats import damage_error, require_one_volume
from ..request import Loaded, Request
from ..segments import PROVENANCE_FIELD, flatten_segments, read_header, term_fields
from ..shear import extent_of_shifted
from .files import DicomFile
from .frames import DicomFrame, frames_of, shared_value
from .layout import common_direction
from .pixels import binary_frames, stored_pixels
from .seg_terms import PROVENANCE_TAG, SOFTWARE, term_of, to_long_string
from .series import Series
from .stacking import POSITION_TOLERANCE, find_holes, usual_gaps

_SAME_PLANE_MM = 0.01  # Frames of two segments at one slice differ by their rounding.
_BYTES_PER_VOXEL = 4  # The labels, and the mask of their overlaps.
_THICKER = 1.5  # Times the least gap. A run of such gaps is of thicker slices.
_MOST_MISSTATED = 3  # Times the stated spacing. Frames further apart have empty ones between.


def read_seg(path: Path, series: Series, request: Request) -> Loaded:
    """A label map over the slices that the file has frames for, with the terms of its segments.

    A segment's label is its number, or in a file of ours the value that it had before.
    """
    if len(series.files) > 1:
        raise InputError(f"{path} is a DICOM SEG in several files; give one of them.")
    (file,) = series.files
    frames = frames_of(file)
    grid, slices, notes = _grid(path, file, frames)
    request.admit(path, grid.array.shape, _BYTES_PER_VOXEL)
    provenance = _provenance(file.header)
    terms = _terms(file.header, provenance)
    # Later segments go on top, whatever the order of the frames.
    pieces = sorted(_segment_pixels(path, file, frames, terms), key=lambda piece: piece[0])
    corners = np.rint(grid.to_index([frame.position for frame in frames])[:, 1:]).astype(int)
    placed = (
        (terms[number].label, (k, rows + corners[index, 0], columns + corners[index, 1]))
        for number, index, (rows, columns) in pieces
        for k in slices[index]
    )
    array, overlaps = flatten_segments(path, placed, grid.array.shape, request.on_top)
    if file.text("SegmentationType") == "FRACTIONAL":
        notes.append(Notice(f"{path} is a fractional DICOM SEG, so it was cut at half."))
    volume = replace(grid, array=array, warnings=(*series.notes, *notes, *overlaps))
    return Loaded(volume, {PROVENANCE_FIELD: provenance} | term_fields(terms.values()))


def _grid(
    path: Path, file: DicomFile, frames: list[DicomFrame]
) -> tuple[Volume, list[Array], list[str]]:
    """The grid by the frames' positions, the slices that each frame fills, and any notices."""
    direction = common_direction(str(path), frames)
    along_column, along_row = frames[0].pixel_spacing
    ijk = (np.array([frame.position for frame in frames]) - frames[0].position) @ direction
    heights = ijk[:, 2] - ijk[:, 2].min()
    planes = np.sort(heights)
    planes = planes[np.diff(planes, prepend=-1) > _SAME_PLANE_MM]
    stated = _stated_spacing(file)
    step, even = _slice_spacing(np.diff(planes), stated)
    notes: list[str] = []
    if abs(step / stated - 1) > POSITION_TOLERANCE or not even:
        lie = f"lie {step:.2f} mm apart, and not {stated:g} as stated" if even else "are uneven"
        notes.append(Notice(f"The frames of {path} {lie}; they were placed by their positions."))

    shifts = np.rint(ijk[:, 1::-1] / (along_column, along_row))
    first, size = extent_of_shifted(shifts, (file.header.Rows, file.header.Columns))
    shape = (round(planes[-1] / step) + 1, *size)
    require_one_volume(path, (*size[::-1], max(shape[0], 2)))
    corner = (first[1] * along_row, first[0] * along_column, ijk[:, 2].min())
    origin = triple(frames[0].position + direction @ corner)
    grid = Volume(
        np.broadcast_to(np.uint8(0), shape), (along_row, along_column, step), origin, direction
    )
    owners = _nearest_planes(planes, np.arange(shape[0]) * step, step if even else None)
    own = np.searchsorted(planes, heights + _SAME_PLANE_MM) - 1
    return grid, [np.flatnonzero(owners == plane) for plane in own], notes


def _stated_spacing(file: DicomFile) -> float:
    """What the header says lies between slices, or else 1 mm."""
    for tag in ("SpacingBetweenSlices", "SliceThickness"):
        if value := shared_value(file, "PixelMeasuresSequence", tag):
            return abs(float(value))
    return 1.0


def _slice_spacing(gaps: Array, stated: float) -> tuple[float, bool]:
    """The distance between slices, and whether all frames lie on such slices.

    Empty frames may be left out, so a gap can be any multiple of it. The header is believed only
    where the positions cannot tell.
    """
    if not len(gaps):
        return stated, True
    least = float(gaps.min())
    repeats = np.count_nonzero(gaps < (1 + POSITION_TOLERANCE) * least)
    positions_tell = repeats > 1 and least <= (_MOST_MISSTATED + POSITION_TOLERANCE) * stated
    for guess in (least, stated) if positions_tell else (stated, least):
        places = np.cumsum(np.rint(gaps / guess).clip(1))
        step = float(gaps.sum() / places[-1])
        fits = np.abs(np.cumsum(gaps) / step - places).max() <= POSITION_TOLERANCE
        thicker_slices = np.count_nonzero(usual_gaps(gaps) > _THICKER * least) and positions_tell
        if fits and abs(step / guess - 1) <= POSITION_TOLERANCE and not thicker_slices:
            return step, True
    return float(gaps.sum() / round(gaps.sum() / usual_gaps(gaps).min())), False


def _nearest_planes(planes: Array, heights: Array, even_step: float | None) -> Array:
    """The plane of frames that each height lies in, or -1 where empty frames were left out."""
    nearest = np.abs(heights[:, None] - planes).argmin(axis=1)
    distance = np.abs(heights - planes[nearest])
    if even_step:
        return np.where(distance < even_step / 2, nearest, -1)
    gaps = np.diff(planes)
    gap = (np.searchsorted(planes, heights) - 1).clip(0, len(gaps) - 1)
    empty = np.isin(gap, find_holes(gaps)) & (distance > usual_gaps(gaps)[gap] / 2)
    return np.where(empty, -1, nearest)


def _provenance(header: Dataset) -> str:
    """The text of our private element, which a transfer in implicit VR turns into bytes."""
    group, element = PROVENANCE_TAG
    try:
        text = header.private_block(group, SOFTWARE)[element].value or ""
    except KeyError:
        return ""
    return text.decode(errors="replace") if isinstance(text, bytes) else str(text)


def _terms(header: Dataset, provenance: str) -> dict[int, Term]:
    """By segment number. Our own record has the labels, and names longer than DICOM allows."""
    items = header.get("SegmentSequence") or []
    terms = {int(item.SegmentNumber): term_of(item) for item in items if item.get("SegmentNumber")}
    _, recorded = read_header({PROVENANCE_FIELD: provenance})
    pairs = zip(terms.values(), recorded, strict=False)
    if len(recorded) == len(terms) and all(
        to_long_string(own.name) == seen.name for seen, own in pairs
    ):
        return dict(zip(terms, recorded, strict=True))
    return terms


def _segment_pixels(
    path: Path, file: DicomFile, frames: list[DicomFrame], terms: dict[int, Term]
) -> Iterator[tuple[int, int, tuple[Array, ...]]]:
    """For each segment in each frame: its number, the frame's index, and its rows and columns."""
    header, kind = file.header, file.text("SegmentationType")
    packed = header.get("BitsAllocated") == 1 and not file.syntax.is_compressed
    pixels: Iterable[Array] = binary_frames(file) if packed else stored_pixels(file)
    half = float(header.get("MaximumFractionalValue") or 1) / 2
    groups = header.get("PerFrameFunctionalGroupsSequence") or [None] * len(frames)
    for index, (plane, group) in enumerate(zip(pixels, groups, strict=True)):
        if kind == "LABELMAP":
            masks = {n: plane == n for n in np.unique(plane).tolist() if n in terms}
        else:
            tags = ("SegmentIdentificationSequence", "ReferencedSegmentNumber")
            number = shared_value(file, *tags, group=group)
            if number not in terms:
                raise damage_error(path, f"its frame {index + 1} belongs to no segment")
            masks = {number: plane >= half}
        for number, mask in masks.items():
            yield number, index, np.divmod(np.flatnonzero(mask), header.Columns)
