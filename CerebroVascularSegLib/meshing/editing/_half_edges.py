"""Edge edits of a closed manifold, made in place, one after another.

`corners` and `twins` are as in `topology`, and `outgoing` holds an edge that leaves each point. A
removed triangle has corners of -1, and a removed point has no outgoing edge.
"""

from ...compute.jit import helper, kernel
from ...core.volume import Array, Triple
from .._topology import following
from .._vectors import along, cosine, dot, minus, normal, row
from ._edits import LEAST_TURN

LONG = 4 / 3  # Of the wanted length. A longer edge is split,
SHORT = 0.78  # and a shorter one collapsed.
_SLIVER_GAIN = 1.5  # Times `LONG`: a sliver must go, even where that makes a long edge.
_FLAT_ENOUGH = 0.7  # Cosine between the two triangles that a flip makes.
_LEAST_GAIN = 0.02  # Of a flip, in the cosines of the opposite angles. Less could flip to and fro.
_RELAXATION = 0.7  # Of the way to the middle. With all of it, neighbours overshoot each other.


@helper
def _edge_between(corners: Array, twins: Array, outgoing: Array, a: int, b: int) -> int:
    """The edge from `a` to `b`, or -1."""
    edge = outgoing[a]
    while edge >= 0 and corners[following(edge)] != b:
        edge = following(twins[edge])
        if edge == outgoing[a]:
            return -1
    return int(edge)


@helper
def _join(twins: Array, one: int, other: int) -> None:
    twins[one], twins[other] = other, one


@helper
def _share(points: Array, sizes: Array, a: int, b: int) -> float:
    """An edge's length over the wanted one."""
    side = minus(row(points, a), row(points, b))
    return float(2 * dot(side, side) ** 0.5 / (sizes[a] + sizes[b]))


@kernel
def measure_edges(
    start: int, stop: int, points: Array, corners: Array, sizes: Array, shares: Array
) -> None:
    """Fill in each edge's length over the wanted one, and 1 for its twin."""
    for edge in range(start, stop):
        a, b = corners[edge], corners[following(edge)]
        shares[edge] = _share(points, sizes, a, b) if a < b else 1


@kernel
def measure_corners(start: int, stop: int, points: Array, triangles: Array, cosines: Array) -> None:
    """Fill in the cosine of each triangle's smallest angle, which faces its shortest side."""
    for t in range(start, stop):
        a, b = row(points, triangles[t, 0]), row(points, triangles[t, 1])
        c = row(points, triangles[t, 2])
        u, v, w = (
            dot(minus(a, b), minus(a, b)),
            dot(minus(b, c), minus(b, c)),
            dot(minus(c, a), minus(c, a)),
        )
        least = min(u, v, w) + 1e-100
        cosines[t] = (u + v + w - 2 * least) / (2 * (u * v * w / least + 1e-100) ** 0.5)


@kernel
def split_edges(corners: Array, twins: Array, outgoing: Array, faces: Array, pairs: Array) -> None:
    """Split each pair's edge. The arrays end in room for its one point and two triangles."""
    for n in range(len(pairs)):
        middle, new = len(outgoing) - len(pairs) + n, len(corners) - 6 * (len(pairs) - n)
        one = _edge_between(corners, twins, outgoing, pairs[n, 0], pairs[n, 1])
        other = twins[one]
        for edge, half in ((one, new), (other, new + 3)):
            onward = following(edge)
            head, apex = corners[onward], corners[following(onward)]
            corners[half], corners[half + 1], corners[half + 2] = middle, head, apex
            corners[onward], faces[half // 3] = middle, faces[edge // 3]
            _join(twins, half + 1, twins[onward])
            _join(twins, half + 2, onward)
            outgoing[head], outgoing[middle] = half + 1, half
        _join(twins, one, new + 3)
        _join(twins, other, new)


@helper
def _has_three_edges(twins: Array, edge: int) -> bool:
    """Whether the point that an edge leaves has no more."""
    return bool(following(twins[following(twins[following(twins[edge])])]) == edge)


@helper
def _may_merge(
    points: Array,
    corners: Array,
    twins: Array,
    one: int,
    goal: Triple,
    longest: float,
    seen: Array,
    stamp: int,
) -> bool:
    """Whether an edge's collapse keeps the topology, and no triangle turns over or grows long."""
    common = 0
    for first in (one, twins[one]):
        edge = following(twins[first])
        while edge != first:
            p = corners[following(edge)]
            if dot(minus(row(points, p), goal), minus(row(points, p), goal)) >= longest**2:
                return False
            common, seen[p], edge = common + (seen[p] == stamp), stamp, following(twins[edge])
    for first in (one, twins[one]):
        if common != 2 or _has_three_edges(twins, following(following(first))):
            return False
        here = row(points, corners[first])
        edge = following(twins[following(twins[first])])
        while edge != first:
            u = row(points, corners[following(edge)])
            v = row(points, corners[following(following(edge))])
            if cosine(normal(here, u, v), normal(goal, u, v)) <= LEAST_TURN:
                return False
            edge = following(twins[edge])
    return True


@kernel
def collapse_edges(
    points: Array,
    corners: Array,
    twins: Array,
    outgoing: Array,
    sizes: Array,
    pairs: Array,
    seen: Array,
) -> int:
    """Merge each pair that is still short at its middle, and count them. `seen` starts at -1."""
    merged = 0
    for n in range(len(pairs)):
        a, b = pairs[n, 0], pairs[n, 1]
        one, share = _edge_between(corners, twins, outgoing, a, b), _share(points, sizes, a, b)
        if one < 0 or share >= SHORT:
            continue
        other, goal = twins[one], along(row(points, a), minus(row(points, b), row(points, a)), 0.5)
        longest = (_SLIVER_GAIN if share < SHORT / 2 else 1) * LONG * (sizes[a] + sizes[b]) / 2
        if not _may_merge(points, corners, twins, one, goal, longest, seen, n):
            continue
        edge = following(twins[other])
        while edge != other:
            corners[edge], edge = a, following(twins[edge])
        for first in (one, other):
            from_apex, to_apex = twins[following(first)], twins[following(following(first))]
            _join(twins, from_apex, to_apex)
            outgoing[corners[from_apex]], outgoing[a] = from_apex, to_apex
            corners[first] = corners[following(first)] = corners[following(following(first))] = -1
        points[a, 0], points[a, 1], points[a, 2] = goal
        outgoing[b], merged = -1, merged + 1
    return merged


@kernel
def flip_edges(
    points: Array, corners: Array, twins: Array, outgoing: Array, locked: Array, held: Array
) -> None:
    """Flip each edge where that widens the smallest angle of its two triangles.

    A triangle stays if all its points are `locked`, or any is `held`.
    """
    for ab in range(len(corners)):
        a, b = corners[ab], corners[following(ab)]
        if a >= b:
            continue
        ba = twins[ab]
        bc, ad = following(ab), following(ba)
        ca, db = following(bc), following(ad)
        c, d = corners[ca], corners[db]
        p, q, r, s = row(points, a), row(points, b), row(points, c), row(points, d)
        # Delaunay's test: the two angles opposite the edge add up to more than a half turn.
        if -cosine(minus(p, r), minus(q, r)) - cosine(minus(p, s), minus(q, s)) <= _LEAST_GAIN:
            continue
        if locked[a] & locked[b] & (locked[c] | locked[d]) | held[a] | held[b] | held[c] | held[d]:
            continue
        before = cosine(normal(p, q, r), normal(q, p, s))
        after = cosine(normal(p, s, r), normal(q, r, s))
        if after <= min(before, _FLAT_ENOUGH) or _edge_between(corners, twins, outgoing, c, d) >= 0:
            continue
        corners[bc], corners[ad] = d, c  # The triangles become a, d, c and b, c, d.
        _join(twins, ab, twins[ad])
        _join(twins, ba, twins[bc])
        _join(twins, bc, ad)
        outgoing[a], outgoing[b] = ab, ba


@kernel
def relax_points(
    start: int,
    stop: int,
    points: Array,
    corners: Array,
    twins: Array,
    outgoing: Array,
    sizes: Array,
    locked: Array,
    normals: Array,
    moved: Array,
) -> None:
    """Slide each point across its normal, towards its neighbours. Finer ones pull harder."""
    for n in range(start, stop):
        if locked[n]:
            continue
        here, pull, total, edge = row(points, n), (0.0, 0.0, 0.0), 0.0, outgoing[n]
        while total == 0 or edge != outgoing[n]:
            other = corners[following(edge)]
            pull = along(pull, minus(row(points, other), here), 1 / sizes[other])
            total, edge = total + 1 / sizes[other], following(twins[edge])
        pull = along(pull, row(normals, n), -dot(pull, row(normals, n)))
        moved[n, 0], moved[n, 1], moved[n, 2] = along(here, pull, _RELAXATION / total)
