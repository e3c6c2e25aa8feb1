"""Dropping the separate components that are too short or too lumpy to be vessels."""

from collections.abc import Sequence

import numpy as np

from ...compute.max_tree import MaxTree
from ...core.volume import Array
from .ratios import Ratios

_CLEAR = 1.3  # A tube or lumen ratio. A component that never reaches it is a faint one,
_FAINT_LENGTH = 1.7  # and must be this many times as long as others.
_LINE_SEED = 1.4  # A line ratio. A long component that reaches it needs no even shape.
_CUT_GAIN = 3.0  # A component at the image's edge is taken to be this many times as long.
_LUMPIEST = 0.25  # Curvature along a component over that across it. Noise and fat have more.
_SURE = 0.7  # A component that reaches this score may have any shape, as an aneurysm does.


def remove_small_components(
    score: Array,
    ratios: Ratios,
    shape: Sequence[int],
    spacing: Sequence[float],
    length_mm: float,
    coarseness: float,
) -> Array:
    """Keep, at every level, the components that are long and either even, sure or a clear line.

    Args:
        score: The score at each of `ratios.sites`.
        ratios: The evidence there.
        shape, spacing: The image's, along k, j and i, in voxels and mm.
        length_mm: The least diagonal of a component's box.
        coarseness: As for `compute_ratios`. In coarse voxels a vessel's own bends look like lumps.
    """
    tree = MaxTree(score, ratios.sites, shape)
    indices = tree.sites
    at_edge = ((indices == 0) | (indices == np.subtract(shape, 1))).any(axis=1)
    length = tree.length_mm(spacing) * np.where(tree.highest(at_edge), _CUT_GAIN, 1)
    even = tree.total((_LUMPIEST * coarseness * ratios.across - ratios.along)[tree.order]) > 0
    sure = tree.highest(tree.levels) >= _SURE
    clear = tree.highest(np.maximum(ratios.tube, ratios.lumen)[tree.order]) >= _CLEAR
    tracked = tree.highest(ratios.line[tree.order]) >= _LINE_SEED
    keep = clear & (even | sure) & (length >= length_mm)
    keep |= (tracked | even) & (length >= _FAINT_LENGTH * length_mm)
    # Unsaturated blood and fat light up the first and the last slice, in streaks that stay there.
    keep &= sure | (tree.highest((indices[:, 0] > 0) & (indices[:, 0] < shape[0] - 1)) > 0)
    kept = np.zeros_like(score)
    kept[tree.order] = tree.filter_levels(keep)
    return kept
