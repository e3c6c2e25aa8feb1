"""The chords of closed lines in a plane."""

import numpy as np

from ..compute.jit import kernel
from ..core.volume import Array


@kernel
def longest_chords(xs: Array, ys: Array, widths: Array) -> None:
    """For each row of corners, the longest chord and the longest one at right angles to it."""
    size = xs.shape[1]
    along, across = np.empty(2 * size), np.empty(2 * size)  # Twice round, from the longest chord
    for line in range(len(xs)):
        longest, u, v = 1e-30, 1e-15, 0.0
        for m in range(size):
            for n in range(m):
                dx, dy = xs[line, m] - xs[line, n], ys[line, m] - ys[line, n]
                if dx * dx + dy * dy > longest:
                    longest, u, v = dx * dx + dy * dy, dx, dy
        longest = longest**0.5
        u, v, widest = u / longest, v / longest, 0.0
        for m in range(size):
            along[m] = along[m + size] = xs[line, m] * u + ys[line, m] * v
            across[m] = across[m + size] = ys[line, m] * u - xs[line, m] * v
        for m in range(size):
            low = high = before = below = 0.0
            for n in range(np.uint64(m + 1), np.uint64(m + size)):
                after, above = along[n] - along[m], across[n] - across[m]
                if before * after < 0:
                    place = below + (above - below) * before / (before - after)
                    low, high = min(low, place), max(high, place)
                before, below = after, above
            widest = max(widest, high - low)
        widths[line, 0], widths[line, 1] = longest, widest
