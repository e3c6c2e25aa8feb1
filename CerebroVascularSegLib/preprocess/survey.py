"""A first look at a scan: where its data lie, what "no signal" is, and whether tissue shows."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from ..compute.filters import gaussian
from ..compute.morphology import dilate, erode
from ..compute.regrid import resize, shape_for, spacing_for
from ..compute.statistics import sample
from ..core.threads import by_slabs, thread_map, value_range, voxelwise
from ..core.volume import Array, Box, Triple, Volume, triple

_COARSE_MM = 1.5  # Resolves the skull, and averages the noise away.
_WIDEST_VESSEL_MM = 15.0  # With its bends and its blur.
_PLANES_AT_ONCE = 16  # About a cache line of floats, where the planes run across the rows.
_LEAST_BODY = 0.03  # Of the voxels. Vessels alone fill less.
_DARK = (0.35, 0.03)  # Air and bone: their level over the tissue's, and their least share.
_DARK_IN_CROP = (0.45, 0.003)  # A crop may show no air, and only a thin piece of the skull.
_LARGEST_CROP_MM = 70.0  # Its middle side. From the circle of Willis, the scalp is 55 mm away.
_MOST_CUT_OFF = 0.07  # Of the tissue. With more zeros, it is only what a window has left.
_WIDEST_TISSUE = 0.3  # Half width of the tissue peak over its level, in a scan with a true zero.


class Content(Enum):
    """What surrounds the vessels."""

    HEAD = "head"
    """Tissue, with air, bone or blanked voxels beside it."""
    TISSUE = "tissue"
    """Tissue or an even background throughout, as in a crop or a raw 3DRA."""
    VESSELS = "vessels"
    """Nothing: the background was windowed or subtracted away."""


@dataclass(frozen=True)
class Survey:
    """A scan in units that do not depend on how it was scaled or shifted.

    Attributes:
        image: Float32 with no signal at 0 and tissue near 1. With `Content.VESSELS` the bright
            vessels are near 1 instead.
        coarse: `image` averaged to about 1.5 mm, for the stages that need no detail.
        floor, unit: The scan's own values are `floor + unit * image`.
        cut_off: Share of the tissue that a display window has set to no signal.
    """

    image: Volume
    coarse: Array
    coarse_steps: Triple
    content: Content
    floor: float
    unit: float
    cut_off: float


def survey(scan: Volume) -> Survey:
    """Normalise a scan and say what it shows."""
    array, shift, scale = _as_float32(scan.array)
    floor = _floor(array, scan.spacing_kji)
    lowest = np.float32(floor)
    voxelwise(lambda values: np.maximum(values, lowest) - lowest, np.float32, array, out=array)
    if offset := _window_offset(sample(array)):
        np.add(array, np.float32(offset), out=array, where=array > 0)
        floor -= offset
    shape = shape_for(array.shape, scan.spacing_kji, _COARSE_MM)
    coarse, spacing = resize(array, shape), spacing_for(array.shape, scan.spacing_kji, shape)
    content, unit, cut_off = _content(array, gaussian(coarse, _COARSE_MM, spacing), spacing)
    divisor = np.float32(unit)
    by_slabs(lambda slab: np.divide(array[slab], divisor, out=array[slab]), array.shape)
    coarse /= divisor
    floor, unit = shift + scale * floor, scale * unit
    return Survey(scan.with_array(array), coarse, spacing, content, floor, unit, cut_off)


def data_box(scan: Volume) -> Box:
    """The scan without its padding, which is the outer planes that hold a single value.

    Around something as narrow as one vessel, those planes are its background, and they stay.
    """
    array = scan.array
    stacks = (np.moveaxis(array, axis, 0) for axis in range(3))
    box = thread_map(lambda s: slice(_count_flat(s), len(s) - _count_flat(s[::-1])), stacks)
    sides = [
        (side.stop - side.start) * step for side, step in zip(box, scan.spacing_kji, strict=True)
    ]
    narrow = sorted(sides)[1] < _WIDEST_VESSEL_MM
    return tuple(slice(0, size) for size in array.shape) if narrow else tuple(box)


def _count_flat(planes: Array) -> int:
    """How many of the first planes hold a single value; 0 if all do. The rest are not read."""
    for start in range(0, len(planes), _PLANES_AT_ONCE):
        some = planes[start : start + _PLANES_AT_ONCE]
        if (varied := (some != some[:, :1, :1]).any(axis=(1, 2))).any():
            return start + int(varied.argmax())
    return 0


def is_crop(shape: Sequence[int], spacing: Sequence[float]) -> bool:
    """Whether an image is far smaller than a head in two directions, which a slab is not."""
    return bool(np.median(np.multiply(shape, spacing)) <= _LARGEST_CROP_MM)


def _as_float32(array: Array) -> tuple[Array, float, float]:
    """A copy, and the `shift` and `scale` in `array = shift + scale * copy`.

    They are 0 and 1 unless float32 would lose the contrast or overflow on its square.
    """
    if array.itemsize > 2:
        low, high = map(float, value_range(array))
        span = high - low
        if span and not (1e-6 < span < 1e9 and abs(low) < 100 * span):
            return voxelwise(lambda x: (x - np.float64(low)) / span, np.float32, array), low, span
    return voxelwise(np.asarray, np.float32, array), 0.0, 1.0


def _floor(array: Array, spacing: Triple) -> float:
    """The value of no signal. A blanked surround that has another value is set to it in place."""
    values = sample(array)
    corners, counts = np.unique(array[np.ix_([0, -1], [0, -1], [0, -1])], return_counts=True)
    fill = corners[counts.argmax()]
    rest = values[values != fill]
    if counts.max() < 4 or not 0 < len(rest) < 0.95 * len(values):
        return float(np.percentile(values, 0.01))
    low, dark, high = np.percentile(rest, [0.01, 10, 90])
    if fill <= low:
        # CT marks the outside of its field of view far below air. A stripped scan has no air.
        far_below_air = low - fill > high - low and dark - low < 0.15 * (high - low)
        return float(low if far_below_air else fill)
    reach = 1.8 * max(spacing)  # Data that merely equals the fill value is too scattered for this.
    blank = dilate(erode(array == fill, reach, spacing), 2 * reach, spacing) & (array == fill)
    array[blank] = low
    return float(low)


def _window_offset(values: Array) -> float:
    """How far a display window has moved the zero up towards the tissue, roughly.

    Such a scan has a pile of zeros, and tissue that varies too much for its level.
    """
    lit = values[values > 0]
    if not 0.15 * len(values) < len(lit) < 0.9 * len(values):
        return 0.0
    counts, edges = np.histogram(lit, 32, (0, np.percentile(lit, 95)))
    peak = int(counts.argmax())
    if peak < 4:  # The commonest value is the noise of air, or the foot of a cut-off tissue.
        return 0.0
    below = np.flatnonzero(counts[:peak] < counts[peak] / 2)
    half_width = edges[peak + 1] - (edges[below[-1] + 1] if len(below) else 0)
    is_air = counts[2 * peak + 2 :].sum() > 0.3 * counts.sum()
    return 0.0 if is_air else max(float(half_width / _WIDEST_TISSUE - edges[peak]), 0.0)


def _content(array: Array, smooth: Array, spacing: Triple) -> tuple[Content, float, float]:
    """What the scan shows, the level that becomes 1, and the share of tissue that is cut off."""
    values = sample(array)
    lit = values[values > 0]
    if len(lit) > _LEAST_BODY * len(values):
        dark, least_dark = _DARK_IN_CROP if is_crop(smooth.shape, spacing) else _DARK
        smooth = smooth[::2, ::2, ::2]
        body = _tissue_body(smooth, triple(np.multiply(spacing, 2)), float(array.max()))
        if body is not None:
            level = float(np.median(smooth[body]))
            if np.mean(smooth < dark * level) <= least_dark:
                return Content.TISSUE, level, 0.0
            # A window that starts within the tissue leaves only a patch of it, full of zeros.
            centres = (np.argwhere(body) + 0.5) * np.divide(array.shape, body.shape)
            cut_off = float(np.mean(array[tuple(centres.astype(int).T)] == 0))
            if cut_off < _MOST_CUT_OFF:
                return Content.HEAD, level, cut_off
    bright = float(np.percentile(lit, 99.9) if len(lit) else array.max())
    return Content.VESSELS, bright or 1.0, 0.0


def _tissue_body(smooth: Array, spacing: Triple, top: float) -> Array | None:
    """Tissue is a level that fills a thick body and has something brighter above it."""
    ordered = np.sort(smooth, axis=None)
    energy = np.cumsum(np.minimum(ordered, np.percentile(ordered, 99)) ** 2, dtype=float)
    # Most voxels of a head are air, so guesses and their merit go by signal energy.
    guesses = [*np.searchsorted(energy, energy[-1] * np.array([0.1, 0.3, 0.5])), energy.size // 2]
    best, merit = None, 0.0
    for guess in ordered[guesses]:
        body = erode(np.abs(smooth - guess) < 0.4 * guess, min(spacing), spacing)
        share = body.mean()
        if share > _LEAST_BODY and (top > 1.3 * guess or share > 0.5) and share * guess**2 > merit:
            best, merit = body, share * guess**2
    return best
