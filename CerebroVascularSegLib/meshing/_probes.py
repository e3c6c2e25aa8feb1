"""Nearest points on triangles, and walks along the line in which a plane cuts a mesh."""

from ..compute.jit import helper, kernel
from ..core.volume import Array, Triple
from ._topology import following
from ._vectors import along, cross, dot, minus, normal, row

_CLOSE = 0.01  # Of a triangle's side. No other foot could be nearer by enough to matter.


@helper
def _on_triangle(p: Triple, a: Triple, b: Triple, c: Triple) -> Triple:
    across = normal(a, b, c)
    best, least = along(p, across, dot(minus(a, p), across) / (dot(across, across) + 1e-300)), 1e300
    for start, end in ((a, b), (b, c), (c, a)):
        if dot(normal(start, end, p), across) <= 0:
            side = minus(end, start)
            share = dot(minus(p, start), side) / (dot(side, side) + 1e-300)
            foot = along(start, side, min(max(share, 0.0), 1.0))
            if dot(minus(foot, p), minus(foot, p)) < least:
                best, least = foot, dot(minus(foot, p), minus(foot, p))
    return best


@kernel
def nearest(
    points: Array, triangles: Array, queries: Array, candidates: Array, feet: Array, found: Array
) -> None:
    for n in range(len(queries)):
        p, least = row(queries, n), 1e300
        for m in range(candidates.shape[1]):
            t = candidates[n, m]
            a, b = row(points, triangles[t, 0]), row(points, triangles[t, 1])
            foot = _on_triangle(p, a, b, row(points, triangles[t, 2]))
            if dot(minus(foot, p), minus(foot, p)) < least:
                least, found[n] = dot(minus(foot, p), minus(foot, p)), t
                feet[n, 0], feet[n, 1], feet[n, 2] = foot


@kernel
def slide(
    start: int,
    stop: int,
    points: Array,
    corners: Array,
    twins: Array,
    queries: Array,
    feet: Array,
    homes: Array,
) -> None:
    """From each query's home triangle, walk to ever nearer ones, which become its home."""
    for n in range(start, stop):
        p, least, enough = row(queries, n), 1e300, 0.0
        first = edge = 3 * homes[n]
        fans = 0  # Of the home's three corners, those that have been gone round.
        while fans < 3 and least > enough:
            t = edge // 3
            a, b = row(points, corners[3 * t]), row(points, corners[3 * t + 1])
            c = row(points, corners[3 * t + 2])
            foot = _on_triangle(p, a, b, c)
            if dot(minus(foot, p), minus(foot, p)) < least:
                least, homes[n] = dot(minus(foot, p), minus(foot, p)), t
                feet[n, 0], feet[n, 1], feet[n, 2] = foot
                enough = _CLOSE**2 * dot(normal(a, b, c), normal(a, b, c)) ** 0.5
                first, fans = edge, 0
            edge = following(twins[edge])
            if edge == first:
                first, fans = following(first), fans + 1
                edge = following(twins[first])


@helper
def _descends(points: Array, corners: Array, edge: int, origin: Triple, up: Triple) -> bool:
    tail, head = row(points, corners[edge]), row(points, corners[following(edge)])
    return dot(minus(tail, origin), up) > 0 >= dot(minus(head, origin), up)


@kernel
def trace(
    points: Array,
    corners: Array,
    twins: Array,
    origins: Array,
    ups: Array,
    candidates: Array,
    reach: Array,
    places: Array,
    crossed: Array,
    counts: Array,
) -> None:
    """For each plane, the closed line around its origin: anticlockwise from above, within reach.

    `crossed` receives the edges, each from above to below. A count stays 0 if there is no line.
    """
    for n in range(len(origins)):
        origin, up, tries = row(origins, n), row(ups, n), 0
        for m in range(3 * candidates.shape[1]):
            first = 3 * candidates[n, m // 3] + m % 3
            if not _descends(points, corners, first, origin, up):
                continue
            edge, count, closed = first, 0, False
            while count < places.shape[1] and not closed:
                tail, head = row(points, corners[edge]), row(points, corners[following(edge)])
                side = minus(head, tail)
                place = along(tail, side, dot(minus(origin, tail), up) / dot(side, up))
                if dot(minus(place, origin), minus(place, origin)) > reach[n] * reach[n]:
                    break
                places[n, count, 0], places[n, count, 1], places[n, count, 2] = place
                crossed[n, count], count = edge, count + 1
                edge = following(edge)
                if not _descends(points, corners, twins[edge], origin, up):
                    edge = following(edge)
                edge = twins[edge]
                closed = edge == first
            if closed and _surrounds(places[n], count, origin, up):
                counts[n] = count
                break
            tries += 1
            if tries == 6:
                counts[n] = -1
                break


@helper
def _surrounds(places: Array, count: int, origin: Triple, up: Triple) -> bool:
    side, turns = cross(up, (0.31, 0.83, 0.47)), 0
    for n in range(count):
        a, b = minus(row(places, n), origin), minus(row(places, (n + 1) % count), origin)
        if (dot(a, side) > 0) != (dot(b, side) > 0):
            turns += 1 if dot(cross(a, b), up) > 0 else -1
    return turns > 0


@kernel
def flood(
    points: Array,
    corners: Array,
    twins: Array,
    barred: Array,
    origin: Triple,
    reach: float,
    places: Array,
    crossed: Array,
    stamp: int,
    stamps: Array,
    queue: Array,
) -> tuple[int, float, float, float]:
    """Fill the surface above a traced line: its whole triangles, volume, area and farthest point.

    The count is -1 if the filling meets a barred triangle, leaves the reach or comes round to the
    line from below.
    """
    volume, area, farthest, count, size = 0.0, 0.0, 0.0, 0, len(crossed)
    for n in range(size):
        stamps[crossed[n] // 3] = -stamp
    for n in range(size):
        edge, onward = crossed[n], twins[crossed[(n + 1) % size]]
        here, there = row(places, n), row(places, (n + 1) % size)
        top, next_top = row(points, corners[edge]), row(points, corners[following(onward)])
        for a, b, c in ((top, here, there), (top, there, next_top)):
            volume += dot(normal(a, b, c), minus(a, origin)) / 6
            area += dot(normal(a, b, c), normal(a, b, c)) ** 0.5 / 2
        above = twins[following(onward)] // 3
        if corners[edge] != corners[following(onward)] and abs(stamps[above]) != stamp:
            stamps[above], queue[count], count = stamp, above, count + 1
    done = 0
    while done < count:
        t, done = queue[done], done + 1
        a, b = row(points, corners[3 * t]), row(points, corners[3 * t + 1])
        across, offset = normal(a, b, row(points, corners[3 * t + 2])), minus(a, origin)
        volume += dot(across, offset) / 6
        area += dot(across, across) ** 0.5 / 2
        farthest = max(farthest, dot(offset, offset))
        if barred[t] or farthest > reach * reach:
            return -1, 0.0, 0.0, 0.0
        for edge in range(3 * t, 3 * t + 3):
            other = twins[edge] // 3
            if abs(stamps[other]) != stamp:
                stamps[other], queue[count], count = stamp, other, count + 1
    for n in range(size):
        onward = twins[crossed[(n + 1) % size]]
        if onward != following(crossed[n]) and stamps[twins[following(crossed[n])] // 3] == stamp:
            return -1, 0.0, 0.0, 0.0
    return count, volume, area, farthest**0.5
