"""The parts of a CT that hold no measurement: padding, a removed face or bone, or a clipped range.

Measured tissue always has noise. So a blank is known by being flat, whatever its value.
"""

from itertools import product

import numpy as np

from ...core.volume import Array, Mask

_SAMPLES = 60_000
_LEAST_SHARE = 0.002  # Of the samples, for one value
_LEAST_FLAT = 0.3  # Of the samples at that value. In smooth noise it is under 0.05.


def find_fill_values(array: Array) -> tuple[float, ...]:
    """The values that fill whole regions."""
    stride = max(round((array.size / _SAMPLES) ** (1 / 3)), 1)
    first, *others = _corners(array, stride)
    is_flat = np.logical_and.reduce([first == other for other in others])
    values, counts = np.unique(first[is_flat], return_counts=True)
    common = counts > _LEAST_SHARE * first.size
    return tuple(
        float(value)
        for value, count in zip(values[common], counts[common], strict=True)
        if count > _LEAST_FLAT * np.count_nonzero(first == value)
    )


def find_blank(array: Array, value: float) -> Mask:
    """The regions of one value, without the lone voxels that noise has put there."""
    equal, blank = array == value, np.zeros(array.shape, bool)
    cubes = np.ones_like(_corners(equal)[0])
    for corner in _corners(equal):
        cubes &= corner
    for corner in _corners(blank):
        corner |= cubes
    return blank


def _corners(array: Array, stride: int = 1) -> list[Array]:
    """Eight views: the corners of every cube of two voxels a side, or of evenly spread ones."""
    sides = [(np.s_[: size - 1 : stride], np.s_[1::stride]) for size in array.shape]
    return [array[corner] for corner in product(*sides)]
