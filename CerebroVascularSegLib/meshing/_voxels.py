"""Kernels between voxels and triangles."""

import math

import numpy as np

from ..compute.jit import helper, kernel
from ..core.volume import Array, Triple
from ._vectors import along, dot, minus, normal, row


@helper
def _ray_crossing(a: Triple, b: Triple, c: Triple, k: float, j: float) -> tuple[int, float]:
    """Whether a row along the last axis enters (1), leaves (-1) or misses a triangle, and where."""
    u = (b[0] - k) * (c[1] - j) - (b[1] - j) * (c[0] - k)
    v = (c[0] - k) * (a[1] - j) - (c[1] - j) * (a[0] - k)
    w = (a[0] - k) * (b[1] - j) - (a[1] - j) * (b[0] - k)
    if min(u, v, w) > 0 or max(u, v, w) < 0:
        return (1 if u < 0 else -1), (u * a[2] + v * b[2] + w * c[2]) / (u + v + w)
    return 0, 0.0


@kernel
def count_crossings(points: Array, triangles: Array, steps: Array) -> None:
    """Add 1 where a row of voxels enters the surface, and -1 where it leaves.

    `points` are k, j, i, which mirrors the triangles.
    """
    for t in range(len(triangles)):
        a, b = row(points, triangles[t, 0]), row(points, triangles[t, 1])
        c = row(points, triangles[t, 2])
        for k in range(math.ceil(min(a[0], b[0], c[0])), math.floor(max(a[0], b[0], c[0])) + 1):
            for j in range(math.ceil(min(a[1], b[1], c[1])), math.floor(max(a[1], b[1], c[1])) + 1):
                side, depth = _ray_crossing(a, b, c, float(k), float(j))
                steps[k, j, math.ceil(depth)] -= side


@kernel
def sweep(before: Array, after: Array, triangles: Array, volumes: Array) -> None:
    """Add to each point a third of the volume that its triangles sweep. Simpson's rule is exact."""
    for t in range(len(triangles)):
        i, j, k = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        a, b, c = row(before, i), row(before, j), row(before, k)
        da, db, dc = minus(row(after, i), a), minus(row(after, j), b), minus(row(after, k), c)
        total, swept = along(along(da, db, 1.0), dc, 1.0), 0.0
        for time, weight in ((0.0, 1.0), (0.5, 4.0), (1.0, 1.0)):
            across = normal(along(a, da, time), along(b, db, time), along(c, dc, time))
            swept += weight * dot(across, total) / 108
        volumes[i] += swept
        volumes[j] += swept
        volumes[k] += swept


@kernel
def count_windings(
    points: Array, triangles: Array, shell_of: Array, places: Array, owners: Array, windings: Array
) -> None:
    """For each place, in how many shells but its owner it lies. `places` ascend along axis 0."""
    heights = places[:, 0].copy()
    for t in range(len(triangles)):
        a, b = row(points, triangles[t, 0]), row(points, triangles[t, 1])
        c = row(points, triangles[t, 2])
        n = np.searchsorted(heights, min(a[0], b[0], c[0]))
        while n < len(places) and heights[n] <= max(a[0], b[0], c[0]):
            side, depth = _ray_crossing(a, b, c, places[n, 0], places[n, 1])
            if owners[n] != shell_of[t] and depth < places[n, 2]:
                windings[n] += side
            n += 1
