"""Building a volume from a DICOM series. Every slice is placed by its position."""

from collections import defaultdict
from dataclasses import replace
from math import ceil
from pathlib import Path

import numpy as np
import pydicom

from ...core.checks import Notice
from ...core.progress import Progress, part
from ...core.settings import DICOM_MODALITIES
from ...core.threads import by_slabs
from ...core.volume import Array
from ..request import Loaded, Request
from .files import ignore_malformed_tags
from .frames import DicomFrame
from .layout import Layout, Slab
from .pixels import stored_pixels
from .series import Series, find_series
from .stacking import fill_gaps, gap_notes, resample_planes, resampling_notes

_BYTES_PER_VOXEL = 8  # Floats, beside the stored pixels or the final integers.
_AIR_HU = -1000
_ASSUMED = (
    "The frames' positions are missing, so they were stacked at the stated slice spacing; "
    "check that the scan is not mirrored."
)
_INVERTED = (
    "The series is meant to be shown inverted (MONOCHROME1). Its values were kept, "
    "so check that its vessels have the high ones."
)


def read_dicom(path: Path, request: Request, progress: Progress) -> Loaded:
    """Read an export, a multi-frame file, or the series that a single slice belongs to."""
    with ignore_malformed_tags():
        series = find_series(path, request, part(progress, 0, 0.3))
        if series.files[0].is_segmentation:
            from .seg_reader import read_seg

            return read_seg(path, series, request)
        layout = series.layout(path)
        request.admit(path, layout.grid.array.shape, _BYTES_PER_VOXEL)
        array = _join_slabs(layout, part(progress, 0.3, 1))
        if _has_whole_values(layout) and array.min() >= -(2**15) and array.max() < 2**15:
            array = array.astype(np.int16)
        modality = DICOM_MODALITIES.get(series.text("Modality"), "auto")
        notes = _notes(series, layout)
    return Loaded(replace(layout.grid, array=array, modality=modality, warnings=notes), {}, layout)


def _has_whole_values(layout: Layout) -> bool:
    """Whether integers were stored, scaled by integers, and none was interpolated."""
    return (
        not layout.tilted
        and all(slab.start.is_integer() and slab.is_complete for slab in layout.slabs)
        and all(f.slope.is_integer() and f.intercept.is_integer() for f in layout.frames)
        and all(frame.file.header.get("BitsStored") for frame in layout.frames)
    )


def _join_slabs(layout: Layout, progress: Progress) -> Array:
    """Signal fades towards a slab's ends, so overlaps take the maximum, as scanners' MOTSA does."""
    slabs = layout.slabs
    if len(slabs) == 1:
        return _stack(slabs[0], layout, progress)
    array = np.full(layout.grid.array.shape, -np.inf, np.float32)
    for number, slab in enumerate(slabs):
        voxels = _stack(
            slab, layout, part(progress, number / len(slabs), (number + 1) / len(slabs))
        )
        for k in range(ceil(slab.start), int(slab.end) + 1):
            below, share = divmod(k - slab.start, 1)
            lower, upper = voxels[int(below)], voxels[ceil(k - slab.start)]
            np.maximum(array[k], lower + share * (upper - lower), out=array[k])
    fill_gaps(array, np.flatnonzero(array[:, 0, 0] > -np.inf))
    return array


def _stack(slab: Slab, layout: Layout, progress: Progress) -> Array:
    """One slab in float32, at its own even spacing, on the rows and columns of the grid."""
    if slab.is_even and not layout.tilted:
        array = _decode(slab.frames, slab.places, progress)
        fill_gaps(array, slab.places)
        return array
    planes = _decode(slab.frames, np.arange(len(slab.frames)), progress)
    positions = np.array([frame.position for frame in slab.frames]) if layout.tilted else None
    return resample_planes(planes, slab, layout.grid, positions)


def _decode(frames: list[DicomFrame], places: Array, progress: Progress) -> Array:
    """The real values of each frame at its place. The slices between them are 0."""
    by_file = defaultdict(list)
    for frame, place in zip(frames, places, strict=True):
        by_file[frame.file].append((frame, place))
    header = frames[0].file.header
    array = np.empty((places[-1] + 1, header.Rows, header.Columns), np.float32)
    by_slabs(lambda slab: array[slab].fill(0), array.shape)  # First use of memory is the slow part.
    for done, (file, placed) in enumerate(by_file.items()):
        progress(done / len(by_file), "Reading DICOM slices")
        stored = stored_pixels(file)
        if file.header.get("ModalityLUTSequence"):  # It stands in place of a slope and intercept.
            stored = pydicom.pixels.apply_modality_lut(stored, file.header)
        for frame, place in placed:
            np.multiply(stored[frame.index], np.float32(frame.slope), out=array[place])
            if frame.intercept:
                array[place] += np.float32(frame.intercept)
            _blank_padding(array[place], frame)
    return array


def _blank_padding(plane: Array, frame: DicomFrame) -> None:
    """Set the padding of a slice to no signal, unless it is that low already.

    Only runs from the slice's edge count, as a padding value of 0 is also the density of water.
    """
    header = frame.file.header
    ends = [header.get(tag) for tag in ("PixelPaddingValue", "PixelPaddingRangeLimit")]
    if not isinstance(ends[0], int) or not (bits := header.get("BitsStored")):
        return
    # Writers mix up the tag's two value representations, so its bits are read as the pixels' are.
    sign = 1 << (bits - 1) if header.get("PixelRepresentation") else 0
    stored = np.array([(end + sign) % (1 << bits) - sign for end in ends if isinstance(end, int)])
    real = stored.astype(np.float32) * np.float32(frame.slope) + np.float32(frame.intercept)
    nothing = _AIR_HU if frame.file.text("Modality") == "CT" else 0
    if real.max() <= nothing:
        return
    padded = (plane >= real.min()) & (plane <= real.max())
    for view in (np.s_[:, :], np.s_[:, ::-1]):
        for rows, flags in ((plane, padded), (plane.T, padded.T)):
            rows[view][np.logical_and.accumulate(flags[view], axis=1)] = nothing


def _notes(series: Series, layout: Layout) -> tuple[str, ...]:
    """What was left out, interpolated or assumed."""
    notes, frames = [*series.notes, *gap_notes(layout.grid, layout.slabs)], layout.frames
    if left_out := sum(file.frame_count for file in series.files) - len(frames):
        notes.append(Notice(f"The series' localizers or projections ({left_out}) were left out."))
    positions = np.array([frame.position for frame in frames])
    notes += resampling_notes(layout.grid, layout.slabs, positions, layout.tilted)
    if (count := len(layout.slabs)) > 1:
        notes.append(Notice(f"{count} slabs were joined, by the brighter voxel in overlaps."))
    if frames[0].assumed:
        notes.append(_ASSUMED)
    if series.text("PhotometricInterpretation") == "MONOCHROME1":
        notes.append(_INVERTED)
    return tuple(notes)
