"""Sums along lines through listed voxels. Indices are unsigned, which spares a test of the sign."""

import numpy as np

from ..compute.jit import kernel
from ..core.volume import Array, FlatIndices

TAPS = 8  # Of a line.
_BATCH = 256  # Sites that take a line's offsets in turn, while their voxels are in the cache.


@kernel
def best_line(
    start: int,
    stop: int,
    voxels: Array,
    sites: FlatIndices,
    lines: Array,
    highest: Array,
    chosen: Array,
) -> None:
    """Raise `highest` to each site's best sum over the rows of flat offsets, and note which."""
    for first in range(start, stop, _BATCH):
        for number in range(len(lines)):
            a, b, c, d = lines[number, 0], lines[number, 1], lines[number, 2], lines[number, 3]
            e, f, g, h = lines[number, 4], lines[number, 5], lines[number, 6], lines[number, 7]
            for row in range(np.uint64(first), np.uint64(min(first + _BATCH, stop))):
                at, old = sites[row], highest[row]
                total = voxels[at + a] + voxels[at + c] + voxels[at + e] + voxels[at + g]
                total += voxels[at + b] + voxels[at + d] + voxels[at + f] + voxels[at + h]
                chosen[row] = number if total > old else chosen[row]
                highest[row] = total if total > old else old


@kernel
def highest_sum(
    start: int,
    stop: int,
    voxels: Array,
    sites: FlatIndices,
    group: Array,
    offsets: Array,
    highest: Array,
) -> None:
    """For each site, the highest sum over the stencils `offsets[group[site]]`.

    A stencil is a row of flat offsets. Two sums run side by side, so its length is even.
    """
    for row in range(start, stop):
        site, own = sites[row], group[row]
        best = np.float32(-np.inf)
        for stencil in range(offsets.shape[1]):
            even = odd = np.float32(0)
            for tap in range(0, offsets.shape[2], 2):
                even += voxels[site + offsets[own, stencil, tap]]
                odd += voxels[site + offsets[own, stencil, tap + 1]]
            best = even + odd if even + odd > best else best
        highest[row] = best


@kernel
def highest_voxel(
    start: int, stop: int, voxels: Array, centres: FlatIndices, offsets: Array, found: FlatIndices
) -> None:
    """The first of the highest voxels at the flat `offsets` from each centre."""
    for row in range(start, stop):
        best, place = np.float32(-np.inf), centres[row]
        for tap in range(len(offsets)):
            at = centres[row] + offsets[tap]
            place = at if voxels[at] > best else place
            best = voxels[at] if voxels[at] > best else best
        found[row] = place
