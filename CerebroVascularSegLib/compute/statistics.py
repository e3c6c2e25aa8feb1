"""Robust statistics of large arrays."""

from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.threads import by_slabs
from ..core.volume import Array, Box

_SAMPLES = 500_000  # Voxels. They give a median to about 0.2% of the spread.


def lattice(shape: tuple[int, ...]) -> Box:
    """Slices that pick evenly spread voxels, enough for a percentile or a histogram."""
    stride = max(round((np.prod(shape) / _SAMPLES) ** (1 / 3)), 1)
    return (slice(None, None, stride),) * 3


def sample(array: Array, region: Array | None = None) -> Array:
    """Evenly spread voxels of the array, or of a region; all of a region that is small."""
    picked = lattice(array.shape)
    if region is None:
        return array[picked].ravel()
    values = array[picked][region[picked]]
    return values if len(values) > _SAMPLES // 50 else array[region]


def window_median(array: Array, size: int, mode: Literal["reflect", "symmetric"]) -> Array:
    """The median of the cube of odd `size` around each element. `mode` is that of `np.pad`.

    numpy's vectorised sort and the threads make it faster than `scipy.ndimage.median_filter`, and
    that module is slow to import.
    """
    windows = sliding_window_view(np.pad(array, size // 2, mode), (size,) * array.ndim)
    count = size**array.ndim

    def middle(slab: slice) -> Array:
        return np.sort(windows[slab].reshape(-1, count))[:, count // 2].copy()

    return np.concatenate(by_slabs(middle, windows.shape)).reshape(array.shape)


def robust_sigma(values: Array) -> float:
    """The standard deviation that the median absolute deviation implies; 0 for no values."""
    return 1.4826 * float(np.median(np.abs(values - np.median(values)))) if len(values) else 0.0
