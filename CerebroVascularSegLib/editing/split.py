"""Parting two vessels that touch, along the watershed between their axes."""

import numpy as np
from scipy.sparse import csgraph

from ..compute.filters import gaussian
from ..core.errors import InputError
from ..core.volume import Array, Volume, cropped
from .places import box_around, corner
from .tree import Tree

_MARGIN_MM = 15.0


def contact(scan: Volume, labels: Volume, ends: Array) -> Array:
    """Rows `k, j, i` of the fewest and dimmest voxels that join two labelled voxels nearby."""
    box = box_around(labels, ends, _MARGIN_MM)
    near = cropped(labels, box)
    tree = Tree(near.with_array(near.array != 0))
    graph = tree.graph
    one, other = tree.centre[[tree.node_at(each - corner(box)) for each in ends]]
    pieces = tree.pieces()[tree.owner]
    if one == other:
        raise InputError("Both points lie at one place of one vessel; put one on each vessel.")
    if pieces[one] != pieces[other]:
        raise InputError(f"The two vessels do not touch within {_MARGIN_MM:g} mm of the points.")

    # A contact is both narrower and dimmer than the axes on either side of it.
    fullness = gaussian(near.array != 0, 0.75 * graph.depth[[one, other]].min(), labels.steps)
    at = tuple(tree.index.T)
    brightness = gaussian(scan.array[box], min(scan.steps), scan.steps)[at]
    height = fullness[at] + (brightness - brightness.min()) / max(np.ptp(brightness), 1e-30)
    low, high = np.sort(height[[graph.first, graph.second]], axis=0)
    saddles = graph.matrix(np.ones(len(low), bool), 4 - low - 0.01 * high).tolil()
    saddles[one, other] = saddles[other, one] = 1e-6  # Joined first, so no other way joins them.
    forest = csgraph.minimum_spanning_tree(saddles.tocsr())
    side = csgraph.connected_components(forest > 1e-3, directed=False)[1]

    across = side[graph.first] != side[graph.second]
    first, second = graph.first[across], graph.second[across]
    gone = np.unique(np.where(height[first] < height[second], first, second))
    return tree.index[gone] + corner(box)
