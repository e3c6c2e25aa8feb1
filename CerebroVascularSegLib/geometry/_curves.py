"""Loops along one line. A head has a thousand lines, and each is resampled many times."""

import numpy as np

from ..compute.jit import brief_kernel
from ..core.volume import Array, Points


@brief_kernel
def arc(points: Points, along: Array) -> None:
    total = 0.0
    for n in range(len(points)):
        squared = 0.0
        for axis in range(points.shape[1]):
            squared += (points[n, axis] - points[max(n - 1, 0), axis]) ** 2
        along[n] = total = total + squared**0.5


@brief_kernel
def interpolate(along: Array, rows: Array, distances: Array, found: Array) -> None:
    """`np.interp` of every column."""
    for n in range(len(distances)):
        low, high = 0, len(along) - 1
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if along[middle] <= distances[n] else (low, middle)
        share = 0.0
        if distances[n] >= along[high]:
            low = high
        elif distances[n] > along[low]:
            share = (distances[n] - along[low]) / (along[high] - along[low])
        for column in range(rows.shape[1]):
            found[n, column] = rows[low, column] + share * (rows[high, column] - rows[low, column])


@brief_kernel
def blur(rows: Array, sigma: float, blurred: Array) -> None:
    """Add a Gaussian filter down the columns to `blurred`, with zeros beyond the ends."""
    reach, total = int(3 * sigma + 0.5), 0.0
    for shift in range(-reach, reach + 1):
        total += np.exp(-0.5 * (shift / sigma) ** 2)
    for shift in range(-reach, reach + 1):
        weight = np.exp(-0.5 * (shift / sigma) ** 2) / total
        for n in range(max(-shift, 0), min(len(rows) - shift, len(rows))):
            for column in range(rows.shape[1]):
                blurred[n, column] += weight * rows[n + shift, column]
