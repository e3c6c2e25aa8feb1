"""Triangles that pass through each other, found in a hashed grid."""

from ..compute.jit import kernel
from ..core.volume import Array, Triple
from ._vectors import cosine, dot, minus, normal, row

_FOLDED = -0.995  # Neighbours that lie within 6 degrees of each other.


@kernel
def boxes(points: Array, triangles: Array, low: Array, high: Array) -> None:
    for t in range(len(triangles)):
        for axis in range(3):
            a, b = points[triangles[t, 0], axis], points[triangles[t, 1], axis]
            c = points[triangles[t, 2], axis]
            low[t, axis], high[t, axis] = min(a, b, c), max(a, b, c)


@kernel
def _slot(i: int, j: int, k: int, size: int) -> int:
    return (i * 73856093 + j * 19349663 + k * 83492791) % size


@kernel
def enter(first: Array, last: Array, size: int, slots: Array, members: Array) -> None:
    """List each triangle under every cell that its box meets."""
    n = 0
    for t in range(len(first)):
        for i in range(first[t, 0], last[t, 0] + 1):
            for j in range(first[t, 1], last[t, 1] + 1):
                for k in range(first[t, 2], last[t, 2] + 1):
                    slots[n], members[n] = _slot(i, j, k, size), t
                    n += 1


@kernel
def _pierces(p: Triple, q: Triple, a: Triple, b: Triple, c: Triple) -> bool:
    across = normal(a, b, c)
    before, after = dot(across, minus(p, a)), dot(across, minus(q, a))
    if before * after > 0 or abs(before - after) < 1e-9 * dot(across, across) ** 0.75:
        return False
    step = minus(q, p)
    u, v, w = dot(step, normal(p, a, b)), dot(step, normal(p, b, c)), dot(step, normal(p, c, a))
    return min(u, v, w) >= 0 or max(u, v, w) <= 0


@kernel
def _enters(points: Array, triangles: Array, s: int, t: int) -> bool:
    """Whether an edge of `s` that has no end on `t` passes through `t`, or `s` folds onto `t`."""
    i, j, k = triangles[t, 0], triangles[t, 1], triangles[t, 2]
    a, b, c = row(points, i), row(points, j), row(points, k)
    for n in range(3):
        p, q = triangles[s, n], triangles[s, (n + 1) % 3]
        p_shared, q_shared = (p == i) | (p == j) | (p == k), (q == i) | (q == j) | (q == k)
        if p_shared and q_shared:
            third = row(points, triangles[s, (n + 2) % 3])
            return cosine(normal(a, b, c), normal(row(points, p), row(points, q), third)) < _FOLDED
        if not (p_shared or q_shared) and _pierces(row(points, p), row(points, q), a, b, c):
            return True
    return False


@kernel
def mark(
    start: int,
    stop: int,
    points: Array,
    triangles: Array,
    low: Array,
    high: Array,
    first: Array,
    starts: Array,
    members: Array,
    suspect: Array,
    found: Array,
) -> None:
    for slot in range(start, stop):
        for m in range(starts[slot], starts[slot + 1]):
            s = members[m]
            if not suspect[s]:
                continue
            for n in range(starts[slot], starts[slot + 1]):
                t = members[n]
                apart = suspect[t] & (t <= s)
                for axis in range(3):
                    apart |= (low[s, axis] > high[t, axis]) | (low[t, axis] > high[s, axis])
                if apart:
                    continue
                i, j = max(first[s, 0], first[t, 0]), max(first[s, 1], first[t, 1])
                if _slot(i, j, max(first[s, 2], first[t, 2]), len(starts) - 1) != slot:
                    continue  # A pair is tested in the first cell that holds both.
                if _enters(points, triangles, s, t) or _enters(points, triangles, t, s):
                    found[s] = found[t] = True
