"""Triangles that pass through each other, found in a hashed grid."""

import numpy as np

from ..compute.jit import helper, kernel
from ..core.volume import Array, Triple
from ._vectors import cosine, dot, minus, normal, row

_FOLDED = -0.995  # Neighbours that lie within 6 degrees of each other.


@kernel
def fill_boxes(start: int, stop: int, points: Array, triangles: Array, boxes: Array) -> None:
    """Each triangle's three lowest coordinates, and then its three highest."""
    for t in range(start, stop):
        for axis in range(3):
            a, b = points[triangles[t, 0], axis], points[triangles[t, 1], axis]
            c = points[triangles[t, 2], axis]
            boxes[t, axis], boxes[t, 3 + axis] = min(a, b, c), max(a, b, c)


@helper
def _slot(i: int, j: int, k: int, size: int) -> int:
    """`size` is a power of two. Cells in a row get slots in a row, and so share the cache."""
    return (i + j * 19349663 + k * 83492791) & (size - 1)


@helper
def _cells(boxes: Array, t: int, side: int, corner: float, scale: float) -> tuple[int, int, int]:
    """The cell of a box's low corner (`side` 0) or its high one (3)."""
    x, y, z = boxes[t, side] - corner, boxes[t, side + 1] - corner, boxes[t, side + 2] - corner
    return int(x * scale), int(y * scale), int(z * scale)


@kernel
def fill_grid(
    boxes: Array, corner: float, scale: float, suspect: Array, size: int
) -> tuple[Array, Array]:
    """List each triangle under every cell that its box meets, if a suspect's meets it too.

    The list of a slot is `members[starts[slot] : starts[slot + 1]]`.
    """
    starts, members = np.zeros(size + 1, np.uint32), np.zeros(0, np.uint32)
    wanted = np.zeros(size, np.uint32)
    for step in range(3):  # Count the suspects, count the others, and enter them all.
        if step == 2:
            for slot in range(size):
                starts[slot + 1] += starts[slot]
            members = np.zeros(starts[size], np.uint32)
        for t in range(len(boxes)):
            if step < 2 and suspect[t] == (step == 1):
                continue
            first, last = _cells(boxes, t, 0, corner, scale), _cells(boxes, t, 3, corner, scale)
            for k in range(first[2], last[2] + 1):
                for j in range(first[1], last[1] + 1):
                    for i in range(first[0], last[0] + 1):
                        slot = _slot(i, j, k, size)
                        wanted[slot] |= step == 0
                        if step < 2:
                            starts[slot] += wanted[slot]
                        elif wanted[slot]:
                            starts[slot] -= 1
                            members[starts[slot]] = t
    return starts, members


@helper
def _pierces(p: Triple, q: Triple, a: Triple, b: Triple, c: Triple) -> bool:
    across = normal(a, b, c)
    before, after = dot(across, minus(p, a)), dot(across, minus(q, a))
    if before * after > 0 or abs(before - after) < 1e-9 * dot(across, across) ** 0.75:
        return False
    step = minus(q, p)
    u, v, w = dot(step, normal(p, a, b)), dot(step, normal(p, b, c)), dot(step, normal(p, c, a))
    return min(u, v, w) >= 0 or max(u, v, w) <= 0


@helper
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


@helper
def _meet(points: Array, triangles: Array, s: int, t: int) -> bool:
    """Most pairs lie side by side, and so apart along the line between their middles."""
    i, j, k = triangles[s, 0], triangles[s, 1], triangles[s, 2]
    shared = 0
    for n in range(3):
        shared += (triangles[t, n] == i) | (triangles[t, n] == j) | (triangles[t, n] == k)
    a, b, c = row(points, i), row(points, j), row(points, k)
    p, q = row(points, triangles[t, 0]), row(points, triangles[t, 1])
    r = row(points, triangles[t, 2])
    if shared == 2:
        return _enters(points, triangles, s, t)
    axis = minus(minus(minus(p, a), minus(b, q)), minus(c, r))
    gap = min(dot(p, axis), dot(q, axis), dot(r, axis))
    gap -= max(dot(a, axis), dot(b, axis), dot(c, axis))
    if gap > 0 or (gap == 0 and shared == 1):
        return False
    return _enters(points, triangles, s, t) or _enters(points, triangles, t, s)


@kernel
def mark(
    start: int,
    stop: int,
    points: Array,
    triangles: Array,
    boxes: Array,
    corner: float,
    scale: float,
    starts: Array,
    members: Array,
    suspect: Array,
    found: Array,
) -> None:
    """Test the pairs in each slot that hold a suspect, and whose boxes overlap."""
    for slot in range(start, stop):
        for m in range(starts[slot], starts[slot + 1]):
            s = members[m]
            own, doubted = _cells(boxes, s, 0, corner, scale), suspect[s]
            x, y, z = boxes[s, 0], boxes[s, 1], boxes[s, 2]
            u, v, w = boxes[s, 3], boxes[s, 4], boxes[s, 5]
            for n in range(np.uint64(m + 1), np.uint64(starts[slot + 1])):
                t = members[n]
                near = (x <= boxes[t, 3]) & (y <= boxes[t, 4]) & (z <= boxes[t, 5])
                near &= (u >= boxes[t, 0]) & (v >= boxes[t, 1]) & (w >= boxes[t, 2])
                if not near & (s != t) & (doubted | suspect[t]):
                    continue
                i, j, k = _cells(boxes, t, 0, corner, scale)
                if _slot(max(i, own[0]), max(j, own[1]), max(k, own[2]), len(starts) - 1) != slot:
                    continue  # A pair is tested in the first cell that holds both.
                if _meet(points, triangles, s, t):
                    found[s] = found[t] = True
