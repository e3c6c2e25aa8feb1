"""Lines through space, as rows of points. Distances are in millimetres along the line."""

import math
from collections.abc import Sequence

import numpy as np

from ..core.mesh import lengths, unit
from ..core.volume import Array, Points
from . import _curves


def arc(points: Points) -> Array:
    """The distance along the line to each point."""
    along = np.empty(len(points))
    _curves.arc(np.array(points, float, order="C"), along)
    return along


def at(points: Points, distances: Array, values: Array | None = None) -> Array:
    """The line's points, or the rows of `values` that go with them, at distances along it."""
    rows = np.array(points if values is None else values, float, order="C")
    found = np.empty((len(distances), rows.shape[1]))
    _curves.interpolate(arc(points), rows, np.array(distances, float), found)
    return found


def between(points: Points, first_mm: float, last_mm: float) -> Points:
    """The part of the line between two distances along it."""
    along = arc(points)
    first, last = at(points, np.array([first_mm, last_mm]))
    return np.vstack([first, points[(along > first_mm) & (along < last_mm)], last])


def resample(points: Points, step_mm: float) -> Points:
    """The same line with equal steps of at most `step_mm`, and at least three points."""
    length = arc(points)[-1]
    steps = max(math.ceil(length / step_mm), 2)
    return at(points, np.arange(steps + 1) / steps * length)


def blur(rows: Array, sigma: float) -> Array:
    """A Gaussian filter down the columns, with `sigma` in rows and zeros beyond the ends."""
    blurred = np.zeros(rows.shape)
    _curves.blur(np.array(rows, float, order="C"), float(sigma), blurred)
    return blurred


def smooth(points: Points, sigma_mm: float) -> Points:
    """Smooth an evenly spaced line, and keep its ends. Tukey's twicing keeps bends wide."""
    last = len(points) - 1
    sigma = min(sigma_mm / max(arc(points)[-1] / last, 1e-9), len(points) / 2)
    pad = 2 * int(3 * sigma + 0.5) + 1
    # Less its chord, a line that is mirrored through both its ends is odd and periodic.
    chord = points[0] + np.arange(last + 1)[:, None] / last * (points[-1] - points[0])
    rest = points - chord
    padded = np.concatenate([rest, -rest[-2:0:-1]])[np.arange(-pad, last + pad + 1) % (2 * last)]
    once = blur(padded, sigma)
    result = chord + (once + blur(padded - once, sigma))[pad:-pad]
    result[0], result[-1] = points[0], points[-1]
    return result


def tangents(points: Points) -> Array:
    """The unit direction at each point."""
    padded = np.concatenate([points[:1], points, points[-1:]])
    return unit(padded[2:] - padded[:-2])


def curvatures(points: Points) -> Array:
    """One over the radius of the bend, at each inner point."""
    steps = np.diff(points, axis=0)
    spans = (lengths(steps[1:]) + lengths(steps[:-1])) / 2
    return lengths(np.diff(unit(steps), axis=0)) / np.maximum(spans, 1e-9)


def split_like(rows: Array, lines: Sequence[Array]) -> list[Array]:
    """Deal out the rows of several lines, which were stacked, as the lines have them."""
    return np.split(rows, np.cumsum([len(line) for line in lines])[:-1])
