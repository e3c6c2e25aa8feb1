"""What speaks for a vein at each vessel voxel in TOF: positive for vein, negative for artery.

Arteries enter at the middle of the skull base, bright, and taper as they spread through the brain.
The veins that TOF shows lie against the skull, or are wide where no artery still is.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..compute.filters import gaussian
from ..compute.max_tree import voxel_indices
from ..compute.regrid import resize, shape_for, spacing_for
from ..core.volume import Array, Points, Volume

_COARSE_MM = 2.0  # The grid on which depth is measured.
_SLICES_AT_ONCE = 8
_SPREAD_MM = 4.0  # Between the points that stand for a mask.
_BULK_MM = 2.0  # The blur that measures calibre, up to about twice this radius.

# The column through which the carotids and vertebrals enter, from the brain's centre, in an adult.
_BASE_HALF_WIDTH_MM = 40.0  # Inside the sigmoid sinuses.
_BASE_FRONT_MM = 45.0  # Holds the carotid siphons.
_BASE_BACK_MM = 38.0  # Holds the vertebral arteries' loops.
_BASE_TOP_MM = 12.0  # Holds the circle of Willis, even in a slab that ends above it.
_BASE_EDGE_MM = 4.0  # Over twice this, the column fades out.

# A pair is the two ends of a ramp. Depth counts from the brain mask's edge, 3 mm out in the skull.
_BEHIND_MM = (15.0, 30.0)  # Behind the brain stem.
_MIDLINE_MM = (-12.0, -7.0)  # Allows for a head that is turned a little.
_SHALLOW_MM = (-6.3, -3.0)  # Outside the cortex.
_NEAR_SKULL_MM = (-12.0, -8.0)  # The depth of a transverse sinus.
_SAGITTAL_DEPTH_MM = (-9.0, -5.0)  # The pericallosal arteries run deeper.
_SAGITTAL_RADIUS_MM = (0.7, 1.2)  # Wider than a cortical artery.
_WIDE_RADIUS_MM = (1.3, 2.0)  # Wider than any artery beyond the circle.
_BRIGHT = (0.3, 0.7)  # Of the brightest vessels. Fresh blood is bright in TOF.

# A vessel with no other sign has -1.
SINUS_WEIGHT = 3.0  # A sinus keeps its label where an artery touches it.
SAGITTAL_WEIGHT = 1.2  # Alone, it just makes a vein.
_SHALLOW_WEIGHT = 1.5  # Alone, it makes a weak vein, which the artery that feeds it can overrule.
_BRIGHT_WEIGHT = 2.0  # The carotids are wide and shallow too, and must stay arteries.
_AT_BASE = -0.5  # A dim vessel there is more often an artery than not.


@dataclass(frozen=True)
class Position:
    """Where some points lie in a head, each from 0 to 1.

    Attributes:
        base: In the column through which the carotids and vertebrals enter.
        behind: In the back of the head, where the deep veins drain.
        midline: Near the plane of the sagittal sinus.
    """

    base: Array
    behind: Array
    midline: Array


def place_in(brain: Volume, points: Points) -> Position:
    """Go by the brain's centre and the axes that the header gives."""
    return place_at(points - spread_points(brain).mean(axis=0))


def place_at(position: Points) -> Position:
    """From millimetres to the left, back and top of the brain's centre."""
    left, back, up = position.T
    outside = np.max(
        [
            np.abs(left) - _BASE_HALF_WIDTH_MM,
            -back - _BASE_FRONT_MM,
            back - _BASE_BACK_MM,
            up - _BASE_TOP_MM,
        ],
        axis=0,
    )
    return Position(
        base=rising(-outside, -_BASE_EDGE_MM, _BASE_EDGE_MM),
        behind=rising(back, *_BEHIND_MM),
        midline=rising(-np.abs(left), *_MIDLINE_MM),
    )


def spread_points(mask: Volume) -> Array:
    """LPS points about 4 mm apart, all over a mask."""
    strides = [max(int(_SPREAD_MM / step), 1) for step in mask.spacing_kji]
    index = np.argwhere(mask.array[:: strides[0], :: strides[1], :: strides[2]]) * strides
    return mask.to_point(index if len(index) else np.argwhere(mask.array))


def depth_mm(region: Volume, points: Points) -> Array:
    """Distance inside a mask. Where the scan ends, the mask does not."""
    shape = shape_for(region.array.shape, region.spacing_kji, _COARSE_MM)
    spacing = spacing_for(region.array.shape, region.spacing_kji, shape)
    inside = _shrunk(region.array, shape) > 0.5
    if inside.all():
        return np.full(len(points), np.inf)
    distance = ndimage.distance_transform_edt(inside, spacing)
    index = (region.to_index(points) + 0.5) * np.divide(shape, region.array.shape) - 0.5
    return ndimage.map_coordinates(distance, index.T, order=1, mode="nearest")


def _shrunk(mask: Array, shape: tuple[int, ...]) -> Array:
    """As `resize`, a few slices at a time, which spares a whole volume of floats."""
    slabs = np.array_split(mask, len(mask) // _SLICES_AT_ONCE + 1)
    return resize(np.concatenate([resize(s != 0, (len(s), *shape[1:])) for s in slabs]), shape)


def calibre_mm(mask: Volume, sites: Array) -> Array:
    """The radius of the tube that would put as much vessel close by. It suits a flat sinus too.

    `sites` are all the mask's voxels. They are pooled into cells of up to 1 mm before the blur.
    """
    shape, spacing = mask.array.shape, mask.spacing_kji
    strides = np.maximum(np.floor_divide(_BULK_MM / 2, spacing), 1).astype(int)
    index = voxel_indices(sites, shape)
    cells, counts = index // strides, -np.floor_divide(shape, -strides)
    filled = np.bincount(np.ravel_multi_index(tuple(cells.T), counts), minlength=counts.prod())
    shares = (filled.astype(np.float32) / strides.prod(dtype=np.float32)).reshape(counts)
    for axis, (size, stride) in enumerate(zip(shape, strides, strict=True)):
        np.moveaxis(shares, axis, 0)[-1] *= stride / ((size - 1) % stride + 1)  # A cut cell
    # Pooling and interpolating blur too, by a quarter of a cell's square.
    sigmas = np.sqrt((_BULK_MM / (strides * spacing)) ** 2 - (1 - 1 / strides**2) / 4)
    blurred = gaussian(shares, 1, 1 / sigmas)
    share = ndimage.map_coordinates(blurred, ((index + 0.5) / strides - 0.5).T, None, 1, "nearest")
    return _BULK_MM * np.sqrt(-2 * np.log(1 - share.clip(max=0.99)))


def signs_of_vein(place: Position, depth: Array, calibre: Array, brightness: Array) -> Array:
    """Weigh the signs. `brightness` is 0 for tissue and 1 for the brightest vessels."""
    sinus = is_wide(calibre) * np.maximum(is_near_skull(depth), place.behind)
    elsewhere = (
        SINUS_WEIGHT * sinus
        + SAGITTAL_WEIGHT * is_sagittal(place, depth, calibre)
        + _SHALLOW_WEIGHT * is_shallow(depth)
        - 1
    )
    at_base = _AT_BASE - _BRIGHT_WEIGHT * rising(brightness, *_BRIGHT)
    return elsewhere + place.base * (at_base - elsewhere)


def is_shallow(depth: Array) -> Array:
    """How surely, from 0 to 1, a depth in mm lies between the cortex and the skull."""
    return rising(-depth, *_SHALLOW_MM)


def is_near_skull(depth: Array) -> Array:
    """How surely, from 0 to 1, a depth in mm is one that a dural sinus may have."""
    return rising(-depth, *_NEAR_SKULL_MM)


def is_wide(calibre: Array) -> Array:
    """How surely, from 0 to 1, a radius in mm is too much for a distal artery."""
    return rising(calibre, *_WIDE_RADIUS_MM)


def is_sagittal(place: Position, depth: Array, calibre: Array) -> Array:
    """How surely, from 0 to 1, a voxel belongs to the superior sagittal sinus."""
    shallow = rising(-depth, *_SAGITTAL_DEPTH_MM)
    return place.midline * shallow * rising(calibre, *_SAGITTAL_RADIUS_MM)


def nearest_voxels(grid: Volume, points: Points) -> tuple[Array, ...]:
    """An index into an array on `grid`, with the voxel that is nearest to each LPS point."""
    index = np.rint(grid.to_index(points)).astype(int)
    return tuple(index.clip(0, np.subtract(grid.array.shape, 1)).T)


def rising(values: Array, low: float, high: float) -> Array:
    """0 up to `low`, 1 from `high`, and straight between."""
    return ((values - low) / (high - low)).clip(0, 1)
