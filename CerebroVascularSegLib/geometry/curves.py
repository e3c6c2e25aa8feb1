"""Lines through space, as rows of points."""

import numpy as np
from scipy import ndimage

from ..core.mesh import lengths, unit
from ..core.volume import Array


def arc(points: Array) -> Array:
    """The distance along the line to each point."""
    return np.concatenate([[0], lengths(np.diff(points, axis=0)).cumsum()])


def at(points: Array, distances: Array, values: Array | None = None) -> Array:
    """The line's points, or the `values` that go with them, at distances along it."""
    along, rows = arc(points), points if values is None else values
    return np.column_stack([np.interp(distances, along, column) for column in rows.T])


def evenly(points: Array, step_mm: float) -> Array:
    """The same line with equal steps of at most `step_mm`, and at least three points."""
    length = arc(points)[-1]
    return at(points, np.linspace(0, length, max(int(np.ceil(length / step_mm)), 2) + 1))


def smoothed(points: Array, sigma_mm: float) -> Array:
    """An evenly spaced line with its ends kept. Smoothing the remainder too keeps bends wide."""
    sigma = min(sigma_mm / max(arc(points)[-1] / (len(points) - 1), 1e-9), len(points) / 2)
    pad = int(6 * sigma) + 2
    padded = np.pad(points, ((pad, pad), (0, 0)), "reflect", reflect_type="odd")
    once = ndimage.gaussian_filter1d(padded, sigma, axis=0, truncate=3)
    return (once + ndimage.gaussian_filter1d(padded - once, sigma, axis=0, truncate=3))[pad:-pad]


def tangents(points: Array) -> Array:
    """The unit direction at each point."""
    return unit(np.gradient(points, axis=0))


def curvatures(points: Array) -> Array:
    """One over the radius of the bend, at each inner point."""
    steps = np.diff(points, axis=0)
    spans = (lengths(steps[1:]) + lengths(steps[:-1])) / 2
    return lengths(np.diff(unit(steps), axis=0)) / np.maximum(spans, 1e-9)
