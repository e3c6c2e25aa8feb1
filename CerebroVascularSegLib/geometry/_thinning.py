"""Topology-preserving removal of voxels from a flat mask that has a margin of one voxel."""

from ..compute.jit import kernel
from ..core.volume import Array


@kernel
def _one_piece(members: int, wanted: int, adjacent: Array) -> bool:
    """Whether the `wanted` bits of `members` exist and are all joined within `members`."""
    wanted &= members
    reached, before = wanted & -wanted, 0
    while reached != before:
        before = reached
        for n in range(27):
            if (reached >> n) & 1:
                reached |= adjacent[n] & members
    return wanted != 0 and wanted & ~reached == 0


@kernel
def peel(
    mask: Array, sites: Array, offsets: Array, by_corner: Array, by_face: Array, near: int
) -> int:
    """Remove each site in turn unless it ends a line or changes the topology; count removals.

    The 3x3x3 block is the bits of one number. `by_corner` and `by_face` give each position's 26
    and 6 neighbours in the block, and `near` marks the centre's 18 neighbours.
    """
    removed = 0
    for site in sites:
        block, count = 0, 0
        for n in range(27):
            if n != 13 and mask[site + offsets[n]]:
                block |= 1 << n
                count += 1
        if (
            count > 1
            and _one_piece(block, block, by_corner)
            and _one_piece(near & ~block, by_face[13], by_face)
        ):
            mask[site] = False
            removed += 1
    return removed
