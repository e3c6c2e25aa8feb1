"""Kernels on the Hessian of a blurred image. They work a row at a time, so the loops vectorise.

Everything is in terms of -sigma^2 H, whose eigenvalues are positive across a bright vessel.
The image is flat, with a margin of one voxel. Each of the six entries is its `gain` times the sum
of two voxels less two others, at the offsets in its row of `stencil`. `spans[k, j]` is the part of
that row to compute.
"""

import numpy as np

from ..compute.jit import helper, inline, kernel
from ..core.volume import Array

_F = np.float32
_U = np.uint64  # An unsigned index needs no test of its sign, so its loop vectorises.
_BATCH = 256  # Voxels at a time, so that the work stays in the first-level cache.
_ZERO, _HALF, _ONE, _TWO, _THIRD = _F(0), _F(0.5), _F(1), _F(2), _F(1 / 3)
_SIXTH, _ROOT3, _TINY = _F(1 / 6), _F(3**0.5), _F(1e-20)

# cos(2/3 acos t) on 0..1 as a polynomial, highest power first: acos and cos would not vectorise.
_NODES = (1 + np.cos(np.linspace(0, np.pi, 64))) / 2
_FIT: Array = np.polyfit(_NODES, np.cos(np.arccos(_NODES) * 2 / 3), 6).astype(_F)
_C6, _C5, _C4, _C3, _C2, _C1, _C0 = _FIT


@helper
def _matrices(image: Array, at: int, stencil: Array, gain: Array, count: int, h: Array) -> None:
    """Fill h[0:6] with the Hessians of `count` voxels in a row, from the flat index `at` on."""
    for entry in range(6):
        a, b = _U(at + stencil[entry, 0]), _U(at + stencil[entry, 1])
        c, d = _U(at + stencil[entry, 2]), _U(at + stencil[entry, 3])
        weight = gain[entry]
        for i in range(_U(count)):
            h[entry, i] = (image[a + i] + image[b + i] - image[c + i] - image[d + i]) * weight


@helper
def _solve(h: Array, count: int) -> None:
    """Fill h[6:9] with the ascending eigenvalues, by the trigonometric solution of the cubic."""
    kk, jj, ii, kj, ki, ji = h[0], h[1], h[2], h[3], h[4], h[5]
    lowest, middle, highest = h[6], h[7], h[8]
    for i in range(count):
        mean = (kk[i] + jj[i] + ii[i]) * _THIRD
        a, b, c, d, e, f = kk[i] - mean, jj[i] - mean, ii[i] - mean, kj[i], ki[i], ji[i]
        size = np.sqrt((a * a + b * b + c * c + _TWO * (d * d + e * e + f * f)) * _SIXTH)
        det = a * (b * c - f * f) - d * (d * c - f * e) + e * (d * f - b * e)
        t = np.sqrt(
            min(max(_HALF + _HALF * _HALF * det / (size * size * size + _TINY), _ZERO), _ONE)
        )
        cos = (((((_C6 * t + _C5) * t + _C4) * t + _C3) * t + _C2) * t + _C1) * t + _C0
        sin = np.sqrt(max(_ONE - cos * cos, _ZERO)) * _ROOT3
        lowest[i] = mean - size * (cos + sin)
        middle[i] = mean - size * (cos - sin)
        highest[i] = mean + size * (cos + cos)


@kernel
def tubes(
    start: int,
    stop: int,
    image: Array,
    stencil: Array,
    gain: Array,
    spans: Array,
    weight: float,
    best: Array,
) -> None:
    """Raise `best` to `weight` times the tube strength."""
    _, height, width = best.shape
    work = np.empty((9, width), np.float32)
    for k in range(start, stop):
        for j in range(height):
            first, count = spans[k, j, 0], spans[k, j, 1] - spans[k, j, 0]
            at = ((k + 1) * (height + 2) + j + 1) * (width + 2) + first + 1
            _matrices(image, at, stencil, gain, count, work)
            _solve(work, count)
            for i in range(_U(count)):
                strength = weight * (work[7, i] - _HALF * abs(work[6, i]))
                old = best[k, j, _U(first) + i]
                best[k, j, _U(first) + i] = strength if strength > old else old


@kernel
def eigenvalues_at(
    start: int, stop: int, image: Array, stencil: Array, gain: Array, sites: Array, result: Array
) -> None:
    """The ascending eigenvalues at some flat indices, solved a batch at a time."""
    work = np.empty((9, _BATCH), np.float32)
    for first in range(start, stop, _BATCH):
        count = min(_BATCH, stop - first)
        for entry in range(6):
            a, b, c, d = stencil[entry, 0], stencil[entry, 1], stencil[entry, 2], stencil[entry, 3]
            for n in range(count):
                at = sites[first + n]
                total = image[at + a] + image[at + b] - image[at + c] - image[at + d]
                work[entry, n] = total * gain[entry]
        _solve(work, count)
        for n in range(count):
            for column in range(3):
                result[first + n, column] = work[6 + column, n]


@inline
def _axis(work: Array, i: int, out: Array) -> None:
    """The eigenvector of the lowest eigenvalue, as 127 times a unit vector.

    It is the longest column of the adjugate of the matrix less that eigenvalue.
    """
    a, b, c = work[0, i] - work[6, i], work[1, i] - work[6, i], work[2, i] - work[6, i]
    d, e, f = work[3, i], work[4, i], work[5, i]
    kk, jj, ii = b * c - f * f, a * c - e * e, a * b - d * d
    kj, ki, ji = e * f - d * c, d * f - e * b, d * e - a * f
    if kk >= jj and kk >= ii:
        x, y, z = kk, kj, ki
    elif jj >= ii:
        x, y, z = kj, jj, ji
    else:
        x, y, z = ki, ji, ii
    scale = 127 / (np.sqrt(float(x) ** 2 + float(y) ** 2 + float(z) ** 2) + 1e-60)
    out[0], out[1], out[2] = round(x * scale), round(y * scale), round(z * scale)


@kernel
def jerman(
    start: int,
    stop: int,
    image: Array,
    stencil: Array,
    gain: Array,
    spans: Array,
    cutoff: float,
    best: Array,
    direction: Array,
) -> None:
    """Raise `best` to Jerman's response, and note the vessel's axis wherever it rises."""
    _, height, width = best.shape
    work, response = np.empty((9, width), np.float32), np.empty(width, np.float32)
    lowest, middle, highest = work[6], work[7], work[8]
    for k in range(start, stop):
        for j in range(height):
            first, last = spans[k, j, 0], spans[k, j, 1]
            at = ((k + 1) * (height + 2) + j + 1) * (width + 2) + first + 1
            _matrices(image, at, stencil, gain, last - first, work)
            _solve(work, last - first)
            for i in range(last - first):
                rho = max(highest[i], cutoff)
                second = min(middle[i], _HALF * rho)  # The formula peaks there, at exactly 1.
                total = (second + rho) * _THIRD
                value = min(second * second * (rho - second) / (total * total * total), _ONE)
                # By magnitude, the two largest are positive only if this holds.
                response[i] = value if middle[i] > max(-lowest[i], _ZERO) else _ZERO
            for i in range(last - first):
                if response[i] > best[k, j, first + i]:
                    best[k, j, first + i] = response[i]
                    _axis(work, i, direction[k, j, first + i])
