"""Resampling between grids that cover the same box with other voxel counts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.threads import as_floats, by_slabs, in_parallel, voxelwise
from ..core.volume import Array, Box, FlatIndices, Image, Mask, Triple, triple
from . import _regrid

_ALL = (slice(None),) * 3


def shape_for(
    shape: Sequence[int], spacing: Sequence[float], step_mm: float | Array
) -> tuple[int, ...]:
    """The voxel counts of a grid of about `step_mm` that is nowhere finer than the given one."""
    counts = np.rint(np.multiply(shape, spacing) / step_mm)
    return tuple(np.clip(counts, 1, shape).astype(int).tolist())


def spacing_for(shape: Sequence[int], spacing: Sequence[float], new_shape: Sequence[int]) -> Triple:
    """The voxel size after resizing to `new_shape`."""
    return triple(np.multiply(shape, spacing) / new_shape)


class Resampled:
    """An image on a grid of `shape`: averaged where that is coarser, linear where finer.

    Only the part of the new grid that `box` selects counts, and it is computed on request.
    """

    def __init__(self, array: Array, shape: Sequence[int], box: Box = _ALL) -> None:
        self._source = as_floats(array)
        self._tables = [
            np.ascontiguousarray(table[side])
            for old, new, side in zip(array.shape, shape, box, strict=True)
            for table in _weights(old, new)
        ]
        self.shape = tuple(len(table) for table in self._tables[::2])

    def whole(self) -> Image:
        """All the voxels."""
        result = np.empty(self.shape, np.float32)
        in_parallel(_regrid.resize, len(result), *self._arguments(slice(None), result))
        return result

    def slab(self, slices: slice) -> Image:
        """Some of the slices, computed on this thread."""
        result = np.empty((len(self._tables[0][slices]), *self.shape[1:]), np.float32)
        _regrid.resize(0, len(result), *self._arguments(slices, result))
        return result

    def at(self, sites: FlatIndices) -> Array:
        """The values at some flat indices."""
        order, plane = np.argsort(sites, kind="stable"), self.shape[1] * self.shape[2]
        ascending, values = sites[order], np.empty(len(sites), np.float32)

        def fill(slices: slice) -> None:
            first, last = np.searchsorted(ascending, (slices.start * plane, slices.stop * plane))
            if first < last:
                within = ascending[first:last] - slices.start * plane
                values[order[first:last]] = self.slab(slices).ravel()[within]

        by_slabs(fill, self.shape)
        return values

    def _arguments(self, slices: slice, result: Image) -> list[Any]:
        index_k, weight_k, *others = self._tables
        source = self._source.ravel(), *self._source.shape[1:]
        return [*source, index_k[slices], weight_k[slices], *others, result.ravel()]


def resize(array: Array, shape: Sequence[int], box: Box = _ALL) -> Array:
    """All of `Resampled`, as float32."""
    return Resampled(array, shape, box).whole()


def resize_mask(mask: Mask, shape: Sequence[int], box: Box = _ALL) -> Mask:
    """Where `resize` gives over a half, without its whole volume of floats."""
    shares = Resampled(mask, shape, box)
    result = np.empty(shares.shape, bool)
    by_slabs(lambda slab: np.greater(shares.slab(slab), 0.5, out=result[slab]), shares.shape)
    return result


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
