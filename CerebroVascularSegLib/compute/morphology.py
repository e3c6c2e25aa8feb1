"""Binary morphology with a true ball, in millimetres. The volume's edge is not background."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ..core.volume import Array
from .filters import squared_distance
from .labelling import label

FULL = np.ones((3, 3, 3), bool)


def dilate(mask: Array, radius_mm: float, spacing: Sequence[float]) -> Array:
    """All voxels within `radius_mm` of the mask."""
    radius = radius_mm * 1.001  # A voxel at exactly the radius is inside, whatever the rounding.
    return squared_distance(mask, radius, spacing) <= radius**2


def erode(mask: Array, radius_mm: float, spacing: Sequence[float]) -> Array:
    """All voxels farther than `radius_mm` from the background."""
    return ~dilate(~mask, radius_mm, spacing)


def erode_vessels(mask: Array, radius_mm: float, spacing: Sequence[float]) -> Array:
    """As `erode`, for a sparse mask. It looks only where a cross of the ball's size fits."""
    index = np.array(np.unravel_index(np.flatnonzero(mask), mask.shape))
    reach = [int(radius_mm / step) for step in spacing]
    for axis, way in product(range(3), (-1, 1)):
        tips = index.copy()
        tips[axis] = (tips[axis] + way * reach[axis]).clip(0, mask.shape[axis] - 1)
        index = index[:, mask[tuple(tips)]]
    cores = np.zeros(mask.shape, bool)
    if index.size:
        sides = zip(index, reach, strict=True)
        box = tuple(slice(max(at.min() - far - 1, 0), at.max() + far + 2) for at, far in sides)
        kept = index - [[side.start] for side in box]
        cores[tuple(index)] = erode(mask[box], radius_mm, spacing)[tuple(kept)]
    return cores


def close(mask: Array, radius_mm: float, spacing: Sequence[float]) -> Array:
    """Fill every cleft and hollow that a ball of `radius_mm` cannot enter."""
    pad = [int(radius_mm / step) + 1 for step in spacing]
    padded = np.pad(mask, [(side, side) for side in pad], mode="edge")
    closed = erode(dilate(padded, radius_mm, spacing), radius_mm, spacing)
    return closed[tuple(slice(side, -side) for side in pad)]


def components(mask: Array) -> tuple[Array, Array]:
    """The 26-connected pieces, numbered from 1, and the voxel count of each number (0 for 0)."""
    return label(mask)


def largest_components(mask: Array) -> Array:
    """The largest piece and its near equals, such as two hemispheres in a thin slab."""
    labels, sizes = components(mask)
    return (sizes > 0.2 * sizes.max())[labels]


def connected_to(mask: Array, seeds: Array) -> Array:
    """The pieces of the mask that hold a seed."""
    labels, sizes = components(mask)
    keep = np.zeros(len(sizes), bool)
    keep[labels[seeds & mask]] = True
    return keep[labels]


def fill_holes(mask: Array) -> Array:
    """Add the background that cannot reach the volume's edge."""
    outside, _ = label(np.pad(~mask, 1, constant_values=True), corners=False)
    return outside[1:-1, 1:-1, 1:-1] != outside[0, 0, 0]
