"""Lowering a plane through a mesh, and measuring the part above it that holds one point."""

import heapq

from ..compute.jit import helper, kernel
from ..core.volume import Array, Triple
from ._topology import following
from ._vectors import along, dot, minus, row


@helper
def _on_plane(a: Triple, b: Triple, up: Triple, level: float) -> Triple:
    return along(a, minus(b, a), (level - dot(a, up)) / dot(minus(b, a), up))


@kernel
def sweep(
    points: Array,
    normals: Array,
    corners: Array,
    starts: Array,
    fans: Array,
    barred: Array,
    seed: int,
    ups: Array,
    drops: Array,
    marks: Array,
    table: Array,
) -> None:
    """For each direction and drop below the seed: volume, area, cut length and the cut's centre.

    The highest point on the shore is always flooded next, so a part that runs into a vessel reaches
    a barred point soon. The rest of that direction's row stays zero.
    """
    for d in range(len(ups)):
        up, shore_mark, flooded = row(ups, d), 2 * d + 1, 2 * d + 2
        top = dot(row(points, seed), up)
        shore, marks[seed] = [(-top, seed)], shore_mark
        moment, shadow, area, k = 0.0, 0.0, 0.0, 0
        while len(shore) and k < len(drops):
            level = top - drops[k]
            if -shore[0][0] > level:
                depth, point = heapq.heappop(shore)
                if barred[point]:
                    break
                outward, marks[point] = row(normals, point), flooded
                moment, shadow = moment - depth * dot(outward, up), shadow + dot(outward, up)
                area += dot(outward, outward) ** 0.5
                for m in range(starts[point], starts[point + 1]):
                    other = corners[following(fans[m])]
                    if marks[other] < shore_mark:
                        marks[other] = shore_mark
                        heapq.heappush(shore, (-dot(row(points, other), up), other))
                continue
            length, centre = 1e-30, (0.0, 0.0, 0.0)
            for _, point in shore:
                for m in range(starts[point], starts[point + 1]):
                    high = corners[following(fans[m])]
                    if marks[high] == flooded:
                        third = corners[following(following(fans[m]))]
                        across = point if marks[third] == flooded else high
                        here = _on_plane(row(points, point), row(points, high), up, level)
                        there = _on_plane(row(points, across), row(points, third), up, level)
                        step = dot(minus(there, here), minus(there, here)) ** 0.5
                        length, centre = length + step, along(centre, here, step)
            table[d, k, 0], table[d, k, 1], table[d, k, 2] = moment - level * shadow, area, length
            for axis in range(3):
                table[d, k, 3 + axis] = centre[axis] / length
            k += 1
