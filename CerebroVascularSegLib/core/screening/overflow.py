"""Integers that were saved with the wrong sign, so that one end of their range wrapped around."""

import numpy as np

from ..threads import value_range
from ..volume import Array, Mask

_SAMPLE = 50_000  # Voxels
_LEAST_SPAN = 0.75  # Of the type's range. A wrapped image has values near both of its ends.
_MOST_WRAPPED = 0.2  # Of the voxels: vessels and fat
_MOST_MIDDLE = 1e-3  # Of the voxels. A signed scan leaves the middle of an unsigned range empty...
_LEAST_NEGATIVE = 0.02  # ...and much of it is air, where the vessels of a drawing would be few.
_FEWEST_LEVELS = 16  # Among the wrapped voxels. Padding and labels have one.


def unwrap(array: Array) -> tuple[Array, str] | None:
    """The values that were meant, and what they were; None if nothing has wrapped."""
    if array.itemsize == 1 and array.dtype != np.int8:
        return None
    period = 2**8 if array.dtype == np.int8 else 2**16
    low, high = map(float, value_range(array))
    if not _LEAST_SPAN * period < high - low < period:
        return None
    if -period / 2 <= low < 0 < high < period / 2 and _jumps_by_period(array, array < 0, period):
        return np.where(array < 0, array + np.float32(period), array), "unsigned"
    if low >= 0 and _is_signed(array.ravel()[:: array.size // _SAMPLE + 1], period):
        return np.where(array >= period / 2, array - np.float32(period), array), "signed"
    return None


def _jumps_by_period(array: Array, negative: Mask, period: int) -> bool:
    """Whether the negative voxels are few, and the image would be smoother with them on top."""
    if negative.mean() > _MOST_WRAPPED or array[negative].max() == array.min():  # Air, or padding
        return False
    edges = np.flatnonzero((negative[..., 1:] != negative[..., :-1]).ravel())
    k, j, i = np.unravel_index(edges[:: len(edges) // _SAMPLE + 1], negative[..., 1:].shape)
    jumps = np.abs(array[k, j, i].astype(float) - array[k, j, i + 1])
    return bool(len(jumps) and np.median(jumps) > period / 2)


def _is_signed(values: Array, period: int) -> bool:
    negative = values[values > 0.75 * period]
    return bool(
        np.mean(np.abs(values - np.float32(period / 2)) < period / 4) < _MOST_MIDDLE
        and len(negative) > _LEAST_NEGATIVE * len(values)
        and len(np.unique(negative)) > _FEWEST_LEVELS
        and np.any(negative > period - _FEWEST_LEVELS)  # Its noise runs on through zero.
    )
