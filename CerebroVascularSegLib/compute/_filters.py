"""One kernel for every symmetric separable filter. It reads and writes the volume once.

Rows are offsets into flat arrays, as making a view of each would cost more than filtering it. The
offsets are unsigned, or the test for a negative index would keep the loops from vectorising.
"""

from typing import Any

import numpy as np

from ..core.volume import Array
from .jit import helper, kernel

WEIGHTED_SUM = 0
HIGHEST_SUM = 1
HIGHEST_PRODUCT = 2
GROUP = 4  # Taps that are folded in at once, while the running value stays in a register.

_U = np.uint64
_LOWEST = np.float32(-np.inf)


@helper
def _higher(one: Any, other: Any) -> Any:
    return one if one > other else other


@helper
def _pair(start: int, stride: int, at: int, count: int, distance: int) -> tuple[_U, _U]:
    """Where the rows begin that lie `distance` before and after number `at` of `count`."""
    before = at - distance if at > distance else 0
    after = at + distance if at + distance < count else count - 1
    return _U(start + stride * before), _U(start + stride * after)


@helper
def _fold(
    source: Array,
    rows: tuple[int, int, int, int],
    taps: Array,
    mode: int,
    out: Array,
    place: int,
    width: int,
) -> None:
    """Filter across rows into `out[place : place + width]`.

    `rows` holds the first row's offset, the rows' stride, the centre row's number and their count.
    """
    start, stride, at, count = rows
    to = _U(place)
    for d in range(0, taps.shape[1], GROUP):
        a, b = _pair(start, stride, at, count, int(taps[0, d]))
        c, e = _pair(start, stride, at, count, int(taps[0, d + 1]))
        f, g = _pair(start, stride, at, count, int(taps[0, d + 2]))
        h, m = _pair(start, stride, at, count, int(taps[0, d + 3]))
        w, x, y, z = taps[1, d], taps[1, d + 1], taps[1, d + 2], taps[1, d + 3]
        if mode == WEIGHTED_SUM:
            for i in range(_U(width)):
                value = out[to + i] if d else np.float32(0)
                value += (source[a + i] + source[b + i]) * w
                value += (source[c + i] + source[e + i]) * x
                value += (source[f + i] + source[g + i]) * y
                out[to + i] = value + (source[h + i] + source[m + i]) * z
        elif mode == HIGHEST_SUM:
            for i in range(_U(width)):
                value = out[to + i] if d else _LOWEST
                value = _higher(value, _higher(source[a + i], source[b + i]) + w)
                value = _higher(value, _higher(source[c + i], source[e + i]) + x)
                value = _higher(value, _higher(source[f + i], source[g + i]) + y)
                out[to + i] = _higher(value, _higher(source[h + i], source[m + i]) + z)
        else:
            for i in range(_U(width)):
                value = out[to + i] if d else _LOWEST
                value = _higher(value, _higher(source[a + i], source[b + i]) * w)
                value = _higher(value, _higher(source[c + i], source[e + i]) * x)
                value = _higher(value, _higher(source[f + i], source[g + i]) * y)
                out[to + i] = _higher(value, _higher(source[h + i], source[m + i]) * z)


@kernel
def separable(
    start: int,
    stop: int,
    voxels: Array,
    shape: tuple[int, int, int],
    along_k: Array,
    along_j: Array,
    along_i: Array,
    mode: int,
    margin: int,
    out: Array,
) -> None:
    """Filter along k into one plane, which stays in the cache for the passes along j and i.

    Each axis has a row of distances and one of their taps, in whole groups. `voxels` and `out` are
    flat. `out` is larger by a `margin` on every side, which is left as it is.
    """
    depth, height, width = shape
    reach = int(along_i[0, -1])
    plane = np.empty(height * width, np.float32)
    row = np.empty(width + 2 * reach, np.float32)
    zero: Any = np.intp(0)  # For each set of literals, `_fold` would be compiled again.
    for k in range(start, stop):
        for place in range(0, height * width, width):
            _fold(voxels, (place, height * width, k, depth), along_k, mode, plane, place, width)
        for j in range(height):
            _fold(plane, (zero, width, j, height), along_j, mode, row, reach, width)
            for d in range(reach):
                row[d], row[reach + width + d] = row[reach], row[reach + width - 1]
            line = (k + margin) * (height + 2 * margin) + j + margin
            place = line * (width + 2 * margin) + margin
            _fold(row, (zero, zero + 1, reach, 2 * reach + 1), along_i, mode, out, place, width)
