"""The inner loops of the course matcher and of the search for the head's frame."""

import numpy as np

from ...compute.jit import kernel
from ...core.volume import Array, Points


@kernel
def walks_along(
    points: Points, course: Array, gate: float, firsts: Array, lasts: Array
) -> tuple[Array, Array, Array, Array]:
    """The walks that can lead from each station of a course to the next.

    Args:
        points: The nodes.
        course: Its rows: position and standard deviations.
        gate: In standard deviations, within which both ends of a walk must lie.
        firsts: The walks from node `n` are `firsts[n]` up to `firsts[n + 1]`.
        lasts: The node on which each walk ends.

    Returns:
        Where each station's entries start; and for each entry its walk, the mean squared deviate
        of its ends, and the cosine between it and the course.
    """
    squared, room = np.empty((len(course), len(points))), 0
    for s in range(len(course)):
        for n in range(len(points)):
            x = (points[n, 0] - course[s, 0]) / course[s, 3]
            y = (points[n, 1] - course[s, 1]) / course[s, 4]
            z = (points[n, 2] - course[s, 2]) / course[s, 5]
            squared[s, n] = x * x + y * y + z * z
            room += (firsts[n + 1] - firsts[n]) * (squared[s, n] < gate * gate)
    starts, walks = np.empty(len(course), np.int64), np.empty(room, np.int64)
    deviates, cosines = np.empty(room), np.empty(room)
    starts[0] = count = 0
    for s in range(len(course) - 1):
        u, v = course[s + 1, 0] - course[s, 0], course[s + 1, 1] - course[s, 1]
        w = course[s + 1, 2] - course[s, 2]
        for n in range(len(points)):
            for walk in range(firsts[n], firsts[n + 1] if squared[s, n] < gate * gate else 0):
                m = lasts[walk]
                if squared[s + 1, m] < gate * gate:
                    x, y = points[m, 0] - points[n, 0], points[m, 1] - points[n, 1]
                    z = points[m, 2] - points[n, 2]
                    sizes = ((x * x + y * y + z * z) * (u * u + v * v + w * w)) ** 0.5
                    walks[count], deviates[count] = walk, (squared[s, n] + squared[s + 1, m]) / 2
                    cosines[count] = (x * u + y * v + z * w) / max(sizes, 1e-30)
                    count += 1
        starts[s + 1] = count
    return starts, walks[:count], deviates[:count], cosines[:count]


@kernel
def best_onward(
    starts: Array,
    walks: Array,
    gains: Array,
    nodes: Array,
    taken: Array,
    onward: Array,
    chosen: Array,
) -> None:
    """Backwards through the stations: the best total from each node, and the walk that begins it.

    `onward` starts as zeros, which is the total of a path that ends there.
    """
    hops = nodes.shape[1] - 1
    for s in range(len(starts) - 2, -1, -1):
        for entry in range(starts[s], starts[s + 1]):
            walk = walks[entry]
            tail = nodes[walk, 0]
            total = gains[entry] + onward[s + 1, nodes[walk, hops]]
            if total > onward[s, tail]:
                penalty = 0.0
                for hop in range(1, hops + 1):
                    penalty += taken[nodes[walk, hop]]
                if total - penalty / hops > onward[s, tail]:
                    onward[s, tail], chosen[s, tail] = total - penalty / hops, walk


@kernel
def stamp(field: Array, sites: Array, weights: Array, offsets: Array, fading: Array) -> None:
    """Raise each cell at an offset from a site to that site's faded `weights`, one a direction."""
    for n in range(len(sites)):
        for m in range(len(offsets)):
            cell = np.uint64(sites[n] + offsets[m])
            for way in range(np.uint64(field.shape[1])):
                field[cell, way] = max(field[cell, way], weights[n, way] * fading[m])


@kernel
def best_anchors(field: Array, sites: Array, poses: Array, scores: Array, chosen: Array) -> None:
    """For each row of offsets, the highest sum of the flat field around a site, and that site."""
    for site in range(len(sites)):
        for pose in range(len(poses)):
            total = np.float32(0)
            for station in range(poses.shape[1]):
                total += field[np.uint64(sites[site] + poses[pose, station])]
            if total > scores[pose]:
                scores[pose], chosen[pose] = total, site
