"""Twigs and loose components that are too short or too thin."""

import numpy as np
from scipy import ndimage

from ..core.settings.editing import PruneParams
from ..core.volume import Array, Volume
from .tree import BranchTree

_WIDE_MM = 1.0  # In radius. No ball of this size is cut into.
_MOSTLY = 0.7


def select_pruned(tree: BranchTree, params: PruneParams, corrected: Array) -> Array:
    """Which nodes go. A branch that holds a `corrected` node stays, and nothing is disconnected."""
    depth = tree.graph.depth
    wide = tree.in_balls(
        depth > max(_WIDE_MM, params.min_radius_mm, 1.5 * min(tree.graph.spacing_kji))
    )
    # Thinning leaves short twigs inside a sac or a wide vessel, which are none of their own.
    is_lumen = np.bincount(tree.owner, wide) > _MOSTLY * np.bincount(tree.owner)
    uncorrected = (np.bincount(tree.owner, corrected) == 0) & ~is_lumen
    component = tree.components()
    gone = (np.bincount(component, tree.length_mm) < params.min_length_mm)[component]
    gone &= (np.bincount(component, ~uncorrected) == 0)[component]
    gone |= uncorrected & _short_twigs(tree, params.min_length_mm)
    thin = uncorrected & (tree.radius_mm < params.min_radius_mm)
    while True:
        outermost = tree.links @ ~gone <= 1
        more = ~gone & ((thin & outermost) | (uncorrected & tree.with_stranded(gone)))
        if not more.any():
            return gone[tree.owner] & ~wide
        gone |= more


def leaving_the_scan(mask: Volume, index: Array) -> Array:
    """Which voxels are of a wide cut at the scan's edge. Their vessel is larger than it looks."""
    found = np.zeros(len(index), bool)
    for axis, size in enumerate(mask.array.shape):
        for end in (0, size - 1):
            rows, face = index[:, axis] == end, mask.array.take(end, axis) > 0
            depths = ndimage.distance_transform_edt(face, np.delete(mask.spacing_kji, axis))
            found[rows] |= depths[tuple(np.delete(index[rows], axis, 1).T)] > _WIDE_MM
    return found


def _short_twigs(tree: BranchTree, length_mm: float) -> Array:
    """Where a vessel ends in a fork of short twigs, the longest is its end, and stays."""
    short = tree.twig & (tree.length_mm < length_mm)
    links = tree.links
    for fork in np.flatnonzero(tree.junction & (links @ ~short <= 1)):
        arms = links.indices[links.indptr[fork] : links.indptr[fork + 1]]
        if len(arms := arms[short[arms]]):
            short[arms[tree.length_mm[arms].argmax()]] = False
    return short
