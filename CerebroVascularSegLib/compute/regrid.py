"""Resampling between grids that cover the same box with other voxel counts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.threads import as_floats, by_slabs, in_parallel, voxelwise
from ..core.volume import Array, Box, Image, Mask, Triple, triple
from . import _regrid


def shape_for(
    shape: Sequence[int], spacing: Sequence[float], step_mm: float | Array
) -> tuple[int, ...]:
    """The voxel counts of a grid of about `step_mm` that is nowhere finer than the given one."""
    counts = np.rint(np.multiply(shape, spacing) / step_mm)
    return tuple(np.clip(counts, 1, shape).astype(int).tolist())


def spacing_for(shape: Sequence[int], spacing: Sequence[float], new_shape: Sequence[int]) -> Triple:
    """The voxel size after resizing to `new_shape`."""
    return triple(np.multiply(shape, spacing) / new_shape)


def resize(array: Array, shape: Sequence[int], box: Box = (slice(None),) * 3) -> Array:
    """Float32 on a grid of `shape`: averaged where the grid is coarser, linear where finer.

    Only the part of the new grid that `box` selects is computed and returned.
    """
    source, tables, size = _resampling(array, shape, box)
    result = np.empty(size, np.float32)
    in_parallel(_regrid.resize, len(result), *source, *tables, result.ravel())
    return result


def resize_mask(mask: Mask, shape: Sequence[int], box: Box = (slice(None),) * 3) -> Mask:
    """Where `resize` gives over a half, without its whole volume of floats."""
    source, (index_k, weight_k, *tables), size = _resampling(mask, shape, box)
    result = np.empty(size, bool)

    def fill(slab: slice) -> None:
        shares = np.empty(result[slab].shape, np.float32)
        arguments: list[Any] = [*source, index_k[slab], weight_k[slab], *tables, shares.ravel()]
        _regrid.resize(0, len(shares), *arguments)
        np.greater(shares, 0.5, out=result[slab])

    by_slabs(fill, result.shape)
    return result


def _resampling(
    array: Array, shape: Sequence[int], box: Box
) -> tuple[tuple[Array, int, int], list[Array], list[int]]:
    """The kernel's source, its indices and weights for each axis, and the shape of its result."""
    source = as_floats(array)
    tables = [
        np.ascontiguousarray(table[side])
        for old, new, side in zip(source.shape, shape, box, strict=True)
        for table in _weights(old, new)
    ]
    return (
        (source.ravel(), source.shape[1], source.shape[2]),
        tables,
        [len(table) for table in tables[::2]],
    )


def nearest_values(coarse: Image, shape: Sequence[int], indices: Array) -> Array:
    """A smooth image at some voxels of a finer grid of `shape`, given as rows `k, j, i`."""
    _, height, width = coarse.shape
    k, j, i = (
        (2 * np.arange(new) + 1) * old // (2 * new) * stride
        for old, new, stride in zip(coarse.shape, shape, (height * width, width, 1), strict=True)
    )
    values = coarse.ravel()
    return voxelwise(lambda a, b, c: values[k[a] + j[b] + i[c]], coarse.dtype, *indices.T)


def _weights(old: int, new: int) -> tuple[Array, Array]:
    """For each new voxel, the old voxels under it and their shares.

    A window one old voxel wide is linear interpolation; a wider one is an area average.
    """
    half = max(old / new, 1.0) / 2
    centres = (np.arange(new)[:, None] + 0.5) * old / new
    taps = int(np.ceil(2 * half)) + (old != new)
    indices = np.floor(centres - half).astype(np.int64) + np.arange(taps)
    overlap = np.minimum(indices + 1, centres + half) - np.maximum(indices, centres - half)
    return indices.clip(0, old - 1), (overlap.clip(0) / (2 * half)).astype(np.float32)
