"""Resampling between grids that cover the same box with other voxel counts."""

from collections.abc import Sequence

import numpy as np

from ..core.volume import Array
from . import _regrid
from .jit import in_parallel


def resize(array: Array, shape: Sequence[int]) -> Array:
    """Float32 on a grid of `shape`: averaged where the grid is coarser, linear where finer."""
    source = np.require(array, np.float32, ["C", "W"])
    result = np.empty(tuple(shape), np.float32)
    tables = [part for axis in zip(source.shape, shape, strict=True) for part in _weights(*axis)]
    in_parallel(_regrid.resize, len(result), source, *tables, result)
    return result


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
