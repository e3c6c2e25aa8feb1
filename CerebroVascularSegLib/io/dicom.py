"""Building a volume from a DICOM series. Every slice is placed by its position."""

import warnings
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pydicom

from ..core.errors import InputError
from ..core.progress import Progress, part
from ..core.settings import DICOM_MODALITIES
from ..core.volume import Array, Volume, triple
from .dicom_series import DicomFile, find_series
from .formats import damaged, require_one_volume

_WIDEST_GAP_MM = 4.0
_MOST_MISSING = 0.25
_POSITION_TOLERANCE = 0.1  # of a slice step


@dataclass(frozen=True)
class _Frame:
    position: Array
    orientation: Array
    pixel_spacing: Array
    slope: float
    intercept: float


def read_dicom(path: Path, series: str | None, progress: Progress) -> Volume:
    """Read a folder, a multi-frame file, or the series that a single slice belongs to."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pydicom reports every malformed tag, used or not.
        files = find_series(path, series, part(progress, 0, 0.3))
        header = files[0].header
        count = sum(int(file.header.get("NumberOfFrames") or 1) for file in files)
        palette = header.get("PhotometricInterpretation") == "PALETTE COLOR"
        channels = 3 if palette else header.get("SamplesPerPixel", 1)
        require_one_volume(path, (header.Columns, header.Rows, count), channels)
        per_file = [_frames(file) for file in files]
        frames = [frame for group in per_file for frame in group]
        direction = _direction(path, files, frames)
        places, step, origin = _places(path, frames, direction[:, 2])

        whole = all(f.slope.is_integer() and f.intercept.is_integer() for f in frames)
        array = np.empty((places.max() + 1, header.Rows, header.Columns), np.float32)
        done = 0
        for file, group in zip(files, per_file, strict=True):
            progress(0.3 + 0.7 * done / count, "Reading DICOM slices")
            array[places[done : done + len(group)]] = _pixels(file, group)
            done += len(group)

    notes = _fill_gaps(array, np.sort(places), step)
    if whole and not notes and array.min() >= -(2**15) and array.max() < 2**15:
        array = array.astype(np.int16)
    between_rows, between_columns = frames[0].pixel_spacing
    modality = DICOM_MODALITIES.get(header.get("Modality", ""), "auto")
    spacing = (between_columns, between_rows, step)
    return Volume(array, spacing, triple(origin), direction, modality=modality, warnings=notes)


def _frames(file: DicomFile) -> list[_Frame]:
    header = file.header
    count = int(header.get("NumberOfFrames") or 1)
    groups = header.get("PerFrameFunctionalGroupsSequence") or [pydicom.Dataset()]
    shared = header.get("SharedFunctionalGroupsSequence") or []
    if len(groups) != count:
        raise InputError(f"{file.path} has {count} frames but does not say where each one lies.")

    def find(group: pydicom.Dataset, sequence: str, tag: str, default: Any = None) -> Any:
        holders = [item[sequence][0] for item in (group, *shared) if item.get(sequence)]
        values = (holder.get(tag) for holder in (*holders, header))
        return next((value for value in values if value not in (None, "")), default)

    def numbers(group: pydicom.Dataset, sequence: str, tag: str, length: int) -> Array:
        try:
            return np.array(find(group, sequence, tag), dtype=float).reshape(length)
        except ValueError:
            raise InputError(f"{file.path} has no valid {tag}, so it cannot be placed.") from None

    return [
        _Frame(
            numbers(group, "PlanePositionSequence", "ImagePositionPatient", 3),
            numbers(group, "PlaneOrientationSequence", "ImageOrientationPatient", 6),
            numbers(group, "PixelMeasuresSequence", "PixelSpacing", 2),
            float(find(group, "PixelValueTransformationSequence", "RescaleSlope", 1)),
            float(find(group, "PixelValueTransformationSequence", "RescaleIntercept", 0)),
        )
        for group in groups
    ]


def _direction(path: Path, files: list[DicomFile], frames: list[_Frame]) -> Array:
    if np.ptp([frame.orientation for frame in frames], axis=0).max() > 1e-3:
        raise InputError(f"{path} mixes slices of different orientations, so it is not one volume.")
    sizes = {(file.header.Rows, file.header.Columns) for file in files}
    if len(sizes) > 1 or np.ptp([frame.pixel_spacing for frame in frames], axis=0).max() > 1e-3:
        raise InputError(f"{path} mixes slices of different sizes, so it is not one volume.")
    along_row, along_column = frames[0].orientation.reshape(2, 3)
    axes = np.column_stack([along_row, along_column, np.cross(along_row, along_column)])
    if not np.allclose(axes.T @ axes, np.eye(3), atol=0.01):
        raise InputError(f"{path} has no valid ImageOrientationPatient, so it cannot be placed.")
    left, _, right = np.linalg.svd(axes)
    return left @ right


def _places(path: Path, frames: list[_Frame], normal: Array) -> tuple[Array, float, Array]:
    """The slice number of each frame, the slice step, and the position of slice 0."""
    positions = np.array([frame.position for frame in frames])
    origin = positions[np.argmin(positions @ normal)]
    heights = (positions - origin) @ normal
    gaps = np.diff(np.sort(heights))
    if gaps.min() < 1e-3:
        raise InputError(
            f"{path} has several slices at one position (duplicates, echoes, time points or "
            "overlapping slabs), so it is not one volume."
        )
    sideways = np.linalg.norm(positions - origin - np.outer(heights, normal), axis=1)
    if sideways.max() > 0.5 * frames[0].pixel_spacing.min():
        raise InputError(f"{path} has tilted or shifted slices (gantry tilt), which do not stack.")
    jumps = np.rint(gaps / np.quantile(gaps, 0.25, method="lower")).astype(int)
    places = np.empty(len(frames), int)
    places[np.argsort(heights)] = np.concatenate([[0], np.cumsum(jumps)])
    step = float(heights.max() / places.max())
    if jumps.min() < 1 or np.abs(heights / step - places).max() > _POSITION_TOLERANCE:
        raise InputError(
            f"{path} has unevenly spaced slices ({gaps.min():.2f} to {gaps.max():.2f} mm apart)."
        )
    missing, widest = places.max() + 1 - len(frames), (jumps.max() - 1) * step
    if widest > _WIDEST_GAP_MM or missing > _MOST_MISSING * (places.max() + 1):
        raise InputError(
            f"{path} is missing {missing} of {places.max() + 1} slices, with a gap of "
            f"{widest:.1f} mm, which is too much to fill."
        )
    return places, step, origin


def _pixels(file: DicomFile, frames: list[_Frame]) -> Array:
    """The rescaled frames of one file."""
    header = file.header
    shape = (len(frames), header.Rows, header.Columns)
    syntax = header.file_meta.setdefault("TransferSyntaxUID", pydicom.uid.ImplicitVRLittleEndian)
    rescale = np.array([(frame.slope, frame.intercept) for frame in frames], np.float32)
    slopes, intercepts = rescale.T[..., None, None]
    if syntax.value.is_compressed:
        if np.ptp(slopes) or np.ptp(intercepts):
            raise InputError(f"{file.path} rescales each compressed frame apart; decompress it.")
        from .itk import decode_dicom

        return decode_dicom(file.path).reshape(shape)
    try:
        stored = pydicom.pixels.pixel_array(header).reshape(shape)
    except (ValueError, AttributeError, EOFError):
        raise damaged(file.path, "its pixels are incomplete") from None
    del header.PixelData
    return stored * slopes + intercepts


def _fill_gaps(array: Array, present: Array, step: float) -> tuple[str, ...]:
    """Interpolate the absent slices in place, and describe them."""
    gaps = [(a, b) for a, b in pairwise(present) if b - a > 1]
    for below, above in gaps:
        for k in range(below + 1, above):
            share = (k - below) / (above - below)
            array[k] = array[below] + share * (array[above] - array[below])
    if not gaps:
        return ()
    missing = len(array) - len(present)
    where = ", ".join(f"{a + 2}" if b - a == 2 else f"{a + 2} to {b}" for a, b in gaps)
    return (
        f"{missing} of {len(array)} slices are missing from the series ({where}; "
        f"{missing * step:.1f} mm) and were interpolated, so check the vessels there.",
    )
