"""Separable resampling from tables of source indices and weights."""

import numpy as np

from ..core.volume import Array
from .jit import kernel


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
    """Resample each new slice along k, then j, then i."""
    _, height, width = source.shape
    plane = np.empty((height, width), np.float32)
    row = np.empty(width, np.float32)
    for k in range(start, stop):
        plane.fill(0)
        for tap in range(index_k.shape[1]):
            weight, old = weight_k[k, tap], source[index_k[k, tap]]
            for j in range(height):
                for i in range(width):
                    plane[j, i] += weight * old[j, i]
        for j in range(result.shape[1]):
            row.fill(0)
            for tap in range(index_j.shape[1]):
                weight, line = weight_j[j, tap], plane[index_j[j, tap]]
                for i in range(width):
                    row[i] += weight * line[i]
            for i in range(result.shape[2]):
                total = np.float32(0)
                for tap in range(index_i.shape[1]):
                    total += weight_i[i, tap] * row[np.uint64(index_i[i, tap])]
                result[k, j, i] = total
