"""Separable resampling from tables of source indices and weights.

Rows are unsigned offsets into flat arrays, as in `_filters`.
"""

from typing import Any

import numpy as np

from ..core.volume import Array
from .jit import helper, kernel

_U = np.uint64


@helper
def _blend(
    rows: Array, width: int, index: Array, weight: Array, number: int, out: Array, place: int
) -> None:
    """The weighted sum of whole rows that entry `number` of the tables describes."""
    to = _U(place)
    for tap in range(index.shape[1]):
        share, row = weight[number, tap], _U(index[number, tap] * width)
        for i in range(_U(width)):
            out[to + i] = (out[to + i] if tap else np.float32(0)) + share * rows[row + i]


@helper
def _along(rows: Array, start: int, index: Array, weight: Array, out: Array, place: int) -> None:
    """Resample one row."""
    for i in range(_U(len(index))):
        total = np.float32(0)
        for tap in range(_U(index.shape[1])):
            total += weight[i, tap] * rows[_U(start + index[i, tap])]
        out[_U(place) + i] = total


@kernel
def resize(
    start: int,
    stop: int,
    voxels: Array,
    height: int,
    width: int,
    index_k: Array,
    weight_k: Array,
    index_j: Array,
    weight_j: Array,
    index_i: Array,
    weight_i: Array,
    out: Array,
) -> None:
    """Resample each new slice. The pass along i cannot vectorise, so it gets the fewer rows."""
    new_height, new_width = len(index_j), len(index_i)
    plane = np.empty(height * width, np.float32)
    rows = np.empty(height * new_width + width, np.float32)
    zero: Any = np.intp(0)  # For a literal, the helpers would be compiled again.
    for k in range(start, stop):
        _blend(voxels, height * width, index_k, weight_k, k, plane, zero)
        for j in range(height if new_height > height else 0):
            _along(plane, j * width, index_i, weight_i, rows, j * new_width)
        for j in range(new_height):
            place = (k * new_height + j) * new_width
            if new_height > height:
                _blend(rows, new_width, index_j, weight_j, j, out, place)
            else:
                _blend(plane, width, index_j, weight_j, j, rows, zero)
                _along(rows, zero, index_i, weight_i, out, place)
