"""Choosing edge collapses that are sound and do not touch each other."""

from ...compute.jit import kernel
from ...core.volume import Array
from .._topology import following
from .._vectors import cosine, dot, minus, normal, row

LEAST_TURN = 0.3  # Cosine between a triangle's normals before and after.


@kernel
def choose_collapses(
    points: Array,
    corners: Array,
    starts: Array,
    fans: Array,
    pairs: Array,
    goals: Array,
    longest: Array,
    degree: Array,
    busy: Array,
    seen: Array,
    chosen: Array,
) -> None:
    """Take each pair in turn if it keeps the topology, and no triangle turns over or grows long."""
    for n in range(len(pairs)):
        a, b, goal = pairs[n, 0], pairs[n, 1], row(goals, n)
        if busy[a] or busy[b]:
            continue
        sound, common, left, right = degree[a] + degree[b] > 6, 0, a, a
        for point in (a, b):
            for m in range(starts[point], starts[point + 1]):
                p, q = corners[following(fans[m])], corners[following(following(fans[m]))]
                if seen[p] == n:
                    common, left, right = common + 1, right, p
                seen[p] = n
                if (p != a) & (p != b) & (q != a) & (q != b):
                    u, v = row(points, p), row(points, q)
                    turn = cosine(normal(row(points, point), u, v), normal(goal, u, v))
                    sound &= turn > LEAST_TURN
                    sound &= dot(minus(u, goal), minus(u, goal)) < longest[n] * longest[n]
        if sound and common == 2 and min(degree[left], degree[right]) > 3:
            chosen[n] = True
            degree[left] -= 1
            degree[right] -= 1
            for point in (a, b):
                for m in range(starts[point], starts[point + 1]):
                    busy[corners[following(fans[m])]] = True
