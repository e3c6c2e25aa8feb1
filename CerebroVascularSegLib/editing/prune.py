"""Twigs and loose components that are too short or too thin."""

import numpy as np

from ..core.settings.editing import PruneParams
from ..core.volume import Array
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


def _short_twigs(tree: BranchTree, length_mm: float) -> Array:
    """Where a vessel ends in a fork of short twigs, the longest is its end, and stays."""
    short = tree.twig & (tree.length_mm < length_mm)
    links = tree.links
    for fork in np.flatnonzero(tree.junction & (links @ ~short <= 1)):
        arms = links.indices[links.indptr[fork] : links.indptr[fork + 1]]
        if len(arms := arms[short[arms]]):
            short[arms[tree.length_mm[arms].argmax()]] = False
    return short
