"""A max-tree over the voxels of a score, built by union-find from the highest voxel down."""

from ..core.volume import Array, FlatIndices
from .jit import kernel


@kernel
def earlier_neighbours(
    first: int,
    sites: FlatIndices,
    node: Array,
    rows: Array,
    cursors: Array,
    counts: Array,
    lists: Array,
) -> None:
    """List and count the neighbours with a lower `node` number, of each site from the `first`.

    `sites` ascend, and `rows` are the offsets to the middles of the nine rows around one. A cursor
    follows each row, which spares a volume of numbers and its cache misses.
    """
    count, found = len(sites), 0
    for site in range(first, first + len(counts)):
        before = found
        for row in range(len(rows)):
            middle, at = sites[site] + rows[row], cursors[row]
            while at < count and sites[at] < middle - 1:
                at += 1
            cursors[row] = at
            while at < count and sites[at] <= middle + 1:
                lists[found] = node[at]
                found += node[at] < node[site]
                at += 1
        counts[site - first] = found - before


@kernel
def link_parents(
    order: Array, starts: Array, lists: Array, parent: Array, root: Array, newest: Array
) -> None:
    """Fill in the parent of each node, which always comes later; a root is its own parent.

    Nodes are numbered in falling order of score, and `order` gives the site of each. `root` and
    `newest` are working space.
    """
    for node in range(len(order)):
        parent[node] = root[node] = own = node
        for at in range(starts[order[node]], starts[order[node] + 1]):
            other = lists[at]
            while root[other] != other:
                root[other] = root[root[other]]
                other = root[other]
            if other != own:
                parent[newest[other]] = node
                if other < own:  # The older set is the larger, so it stays the root.
                    own, other = other, own
                root[other] = own
        newest[own] = node


HIGHEST_BELOW = 0
TOTAL_BELOW = 1
HIGHEST_ABOVE = 2


@kernel
def accumulate(parent: Array, values: Array, mode: int) -> None:
    """Replace each value by the maximum or sum over its component, or over those that hold it."""
    count = len(parent)
    for step in range(count):
        source = step
        target = parent[source]
        if mode == HIGHEST_ABOVE:
            target = count - 1 - step
            source = parent[target]
        if mode == TOTAL_BELOW:
            if source != target:
                values[target] += values[source]
        elif values[source] > values[target]:
            values[target] = values[source]
