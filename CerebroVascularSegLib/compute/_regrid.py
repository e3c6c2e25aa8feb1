"""Separable resampling from tables of source indices and weights."""

import numpy as np

from ..core.volume import Array
from .jit import kernel


@kernel
def _blend(rows: Array, index: Array, weight: Array, out: Array) -> None:
    """A weighted sum of whole rows."""
    out.fill(0)
    for tap in range(len(index)):
        share, row = weight[tap], rows[index[tap]]
        for i in range(len(out)):
            out[i] += share * row[i]


@kernel
def _along(row: Array, index: Array, weight: Array, out: Array) -> None:
    """Resample one row."""
    for i in range(len(out)):
        total = np.float32(0)
        for tap in range(index.shape[1]):
            total += weight[i, tap] * row[np.uint64(index[i, tap])]
        out[i] = total


@kernel
def resize(
    start: int,
    stop: int,
    source: Array,
    index_k: Array,
    weight_k: Array,
    index_j: Array,
    weight_j: Array,
    index_i: Array,
    weight_i: Array,
    result: Array,
) -> None:
    """Resample each new slice. The pass along i cannot vectorise, so it gets the fewer rows."""
    depth, height, width = source.shape
    _, new_height, new_width = result.shape
    slices = source.reshape(depth, height * width)
    plane = np.empty((height, width), np.float32)
    row = np.empty(width, np.float32)
    stretched = np.empty((height, new_width), np.float32)
    for k in range(start, stop):
        _blend(slices, index_k[k], weight_k[k], plane.reshape(height * width))
        if new_height > height:
            for j in range(height):
                _along(plane[j], index_i, weight_i, stretched[j])
            for j in range(new_height):
                _blend(stretched, index_j[j], weight_j[j], result[k, j])
        else:
            for j in range(new_height):
                _blend(plane, index_j[j], weight_j[j], row)
                _along(row, index_i, weight_i, result[k, j])
