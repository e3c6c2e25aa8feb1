"""Adjacency. Corner `3 * t + k` also names the edge from that corner to the triangle's next."""

import numpy as np

from ..compute.jit import helper, kernel
from ..core.volume import Array


@helper
def following(corner: int) -> int:
    last = np.uint64(corner) % np.uint64(3) == np.uint64(2)  # A signed remainder is slower.
    return corner - 2 if last else corner + 1


@kernel
def bucket(keys: Array, cursor: Array, order: Array) -> None:
    """A counting sort. `cursor` starts at each key's first place."""
    for n in range(len(keys)):
        order[cursor[keys[n]]] = n
        cursor[keys[n]] += 1


@kernel
def pair(start: int, stop: int, corners: Array, starts: Array, fans: Array, twins: Array) -> None:
    """For each edge, the one that runs the other way."""
    for edge in range(start, stop):
        head = corners[following(edge)]
        for n in range(starts[head], starts[head + 1]):
            if corners[following(fans[n])] == corners[edge]:
                twins[edge] = fans[n]


@kernel
def gather_normals(points: Array, triangles: Array, normals: Array) -> None:
    """Add to each point the gradient of the enclosed volume."""
    for t in range(len(triangles)):
        a, b, c = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        for axis in range(3):
            u, v = (axis + 1) % 3, (axis + 2) % 3
            share = (
                (points[b, u] - points[a, u]) * (points[c, v] - points[a, v])
                - (points[b, v] - points[a, v]) * (points[c, u] - points[a, u])
            ) / 6
            normals[a, axis] += share
            normals[b, axis] += share
            normals[c, axis] += share


@kernel
def relax(starts: Array, others: Array, weights: Array, shares: Array, values: Array) -> None:
    """For each share in turn, move every row of three that far to its neighbours' weighted sum."""
    source, target = values, np.empty_like(values)
    for share in shares:
        for n in range(np.uint64(len(values))):
            x = y = z = 0.0
            for entry in range(np.uint64(starts[n]), np.uint64(starts[n + np.uint64(1)])):
                other, weight = np.uint64(others[entry]), weights[entry]
                x += weight * source[other, 0]
                y += weight * source[other, 1]
                z += weight * source[other, 2]
            target[n, 0] = source[n, 0] + share * (x - source[n, 0])
            target[n, 1] = source[n, 1] + share * (y - source[n, 1])
            target[n, 2] = source[n, 2] + share * (z - source[n, 2])
        source, target = target, source
    for n in range(len(values) * (len(shares) % 2)):
        values[n, 0], values[n, 1], values[n, 2] = source[n, 0], source[n, 1], source[n, 2]
