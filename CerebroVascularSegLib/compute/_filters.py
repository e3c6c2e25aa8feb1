"""One kernel for every symmetric separable filter. It reads and writes the volume once."""

import numpy as np

from ..core.volume import Array
from .jit import kernel

WEIGHTED_SUM = 0
HIGHEST_SUM = 1
HIGHEST_PRODUCT = 2


@kernel
def _add_pair(row: Array, before: Array, after: Array, tap: float, first: bool, mode: int) -> None:
    """Fold the two rows at one distance into `row`. With `first`, both are the centre row."""
    if first:
        for i in range(len(row)):
            row[i] = before[i] * tap if mode == WEIGHTED_SUM else before[i]
    elif mode == WEIGHTED_SUM:
        for i in range(len(row)):
            row[i] += (before[i] + after[i]) * tap
    elif mode == HIGHEST_SUM:
        for i in range(len(row)):
            row[i] = max(row[i], max(before[i], after[i]) + tap)
    else:
        for i in range(len(row)):
            row[i] = max(row[i], max(before[i], after[i]) * tap)


@kernel
def separable(
    start: int,
    stop: int,
    source: Array,
    along_k: Array,
    along_j: Array,
    along_i: Array,
    mode: int,
    result: Array,
) -> None:
    """Filter along k into one plane, which stays in the cache for the passes along j and i.

    `result` may be larger than `source` by the same margin on every side, which is left as it is.
    """
    depth, height, width = source.shape
    margin = (len(result) - depth) // 2
    reach = len(along_i) - 1
    plane = np.empty((height, width), np.float32)
    padded = np.empty(width + 2 * reach, np.float32)
    row = padded[reach : reach + width]
    for k in range(start, stop):
        for j in range(height):
            for d in range(len(along_k)):
                before, after = source[max(k - d, 0), j], source[min(k + d, depth - 1), j]
                _add_pair(plane[j], before, after, along_k[d], d == 0, mode)
        for j in range(height):
            for d in range(len(along_j)):
                before, after = plane[max(j - d, 0)], plane[min(j + d, height - 1)]
                _add_pair(row, before, after, along_j[d], d == 0, mode)
            for d in range(reach):
                padded[d] = row[0]
                padded[reach + width + d] = row[width - 1]
            out = result[k + margin, j + margin, margin : margin + width]
            for d in range(reach + 1):
                before, after = padded[reach - d :], padded[reach + d :]
                _add_pair(out, before, after, along_i[d], d == 0, mode)
