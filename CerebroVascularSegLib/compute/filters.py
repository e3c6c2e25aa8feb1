"""Separable filters on float32 volumes. Lengths are millimetres; edges repeat the last voxel."""

from collections.abc import Sequence

import numpy as np

from ..core.threads import as_floats, in_parallel, voxelwise
from ..core.volume import Array
from . import _filters


def gaussian(
    array: Array,
    sigma_mm: float,
    spacing: Sequence[float],
    margin: int = 0,
    out: Array | None = None,
) -> Array:
    """Gaussian blur. A `margin` of voxels on every side repeats the result's edge.

    `out` may be an earlier result of the same shape, whose memory is then used again.
    """
    taps = [_gaussian_taps(sigma_mm / step) for step in spacing]
    result = _separable(array, taps, _filters.WEIGHTED_SUM, margin, out)
    repeat_edges(result, margin)
    return result


def repeat_edges(array: Array, margin: int) -> None:
    """Fill the outer `margin` voxels on every side, in place, with the nearest ones inside."""
    for axis in range(3 if margin else 0):
        planes = np.moveaxis(array, axis, 0)
        planes[:margin], planes[-margin:] = planes[margin].copy(), planes[-margin - 1].copy()


def _gaussian_taps(sigma: float) -> Array:
    """A normalised Gaussian of `sigma` voxels, from its centre out to three sigmas."""
    taps = np.exp(-0.5 * (np.arange(int(3 * sigma + 0.5) + 1) / max(sigma, 1e-3)) ** 2)
    return taps / (2 * taps.sum() - taps[0])


def weighted_dilation(
    array: Array, sigma_mm: float, spacing: Sequence[float], out: Array | None = None
) -> Array:
    """The highest positive value around each voxel, discounted by a Gaussian of its distance."""
    distances = [np.arange(int(1.5 * sigma_mm / step) + 1) * step for step in spacing]
    taps = [np.exp(-0.5 * (distance / sigma_mm) ** 2) for distance in distances]
    return _separable(array, taps, _filters.HIGHEST_PRODUCT, out=out)


def squared_distance(mask: Array, limit_mm: float, spacing: Sequence[float]) -> Array:
    """Squared Euclidean distance to the mask: exact up to `limit_mm`, and too large beyond it."""
    taps = [-((np.arange(int(limit_mm / step) + 1) * step) ** 2) for step in spacing]
    start = voxelwise(lambda inside: np.logical_not(inside) * np.float32(-1e12), np.float32, mask)
    result = _separable(start, taps, _filters.HIGHEST_SUM)
    return np.negative(result, out=result)


def _separable(
    array: Array, taps: Sequence[Array], mode: int, margin: int = 0, out: Array | None = None
) -> Array:
    source = as_floats(array)
    result = np.empty(np.add(source.shape, 2 * margin), np.float32) if out is None else out
    arguments = source.ravel(), source.shape, *(_grouped(axis, mode) for axis in taps), mode, margin
    in_parallel(_filters.separable, len(source), *arguments, result.ravel())
    return result


def _grouped(taps: Array, mode: int) -> Array:
    """Distances over taps, filled up to whole groups with entries that change nothing."""
    table = np.array([np.arange(len(taps)), taps], np.float32)
    table = np.pad(table, [(0, 0), (0, -len(taps) % _filters.GROUP)], mode="edge")
    if mode == _filters.WEIGHTED_SUM:
        table[1, len(taps) :] = 0
        table[1, 0] /= 2  # The centre is its own pair.
    return table
