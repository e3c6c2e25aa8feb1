"""Three-vectors as tuples, which kernels keep in registers."""

from ..compute.jit import helper
from ..core.volume import Array, Triple


@helper
def row(points: Array, n: int) -> Triple:
    return points[n, 0], points[n, 1], points[n, 2]


@helper
def minus(a: Triple, b: Triple) -> Triple:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@helper
def along(start: Triple, step: Triple, times: float) -> Triple:
    return start[0] + times * step[0], start[1] + times * step[1], start[2] + times * step[2]


@helper
def dot(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@helper
def cross(a: Triple, b: Triple) -> Triple:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@helper
def normal(a: Triple, b: Triple, c: Triple) -> Triple:
    """Across the triangle, and twice as long as it is large."""
    return cross(minus(b, a), minus(c, a))


@helper
def cosine(a: Triple, b: Triple) -> float:
    return dot(a, b) / (dot(a, a) * dot(b, b) + 1e-300) ** 0.5
