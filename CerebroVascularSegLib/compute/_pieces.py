"""A max-tree over the voxels of a score, built by union-find from the highest voxel down."""

import numpy as np

from ..core.volume import Array
from .jit import kernel


@kernel
def max_tree(sites: Array, rank: Array, offsets: Array) -> Array:
    """The parent of each site, which always comes later in `sites`; a root is its own parent.

    `sites` are flat indices in falling order of score, and `rank` maps them back (-1 elsewhere).
    """
    parent = np.empty(len(sites), np.int32)
    root = np.empty(len(sites), np.int32)
    for node in range(len(sites)):
        parent[node] = root[node] = node
        for offset in offsets:
            other = rank[sites[node] + offset]
            if 0 <= other < node:
                while root[other] != other:
                    root[other] = root[root[other]]
                    other = root[other]
                parent[other] = root[other] = node
    return parent


@kernel
def highest_below(parent: Array, values: Array) -> None:
    """Raise each row of `values` to the maximum over the node's whole piece."""
    for node in range(len(parent)):
        for column in range(values.shape[1]):
            values[parent[node], column] = max(values[parent[node], column], values[node, column])


@kernel
def total_below(parent: Array, values: Array) -> None:
    """Replace each value by the sum over the node's whole piece."""
    for node in range(len(parent)):
        if parent[node] != node:
            values[parent[node]] += values[node]


@kernel
def highest_above(parent: Array, values: Array) -> None:
    """Raise each value to the maximum over the larger pieces that contain the node."""
    for node in range(len(parent) - 1, -1, -1):
        values[node] = max(values[node], values[parent[node]])
