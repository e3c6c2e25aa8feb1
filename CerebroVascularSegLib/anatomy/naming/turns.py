"""Ways that blood could take: they seldom turn sharply or widen, as ways through contacts do."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from ...core.mesh import unit
from ...core.volume import Array
from ...geometry.tree.network import Network, Nodes

_TURN = 1.5  # For a right angle at a junction.
_WIDENING = 3.0  # Per factor e, at a junction.
_LOOK_EDGES = 3  # Direction and calibre are read this far to each side of a junction.


class Turns:
    """The graph whose nodes are the network's directed edges, so that a turn can have a cost."""

    def __init__(self, network: Network) -> None:
        self._network = network
        tails, heads = network.tails, network.links.indices
        first, second = network.following_edges(heads)
        onward = heads[second] != tails[first]
        self._first, self._second = first[onward], second[onward]
        at = heads[self._first]
        plain = network.degrees[at] == 2
        ahead, behind = np.arange(len(tails)), np.arange(len(tails))
        ahead[self._first[plain]], behind[self._second[plain]] = (
            self._second[plain],
            self._first[plain],
        )
        came, goes = self._first, self._second
        for _ in range(_LOOK_EDGES - 1):
            came, goes = behind[came], ahead[goes]
        came, goes, points = tails[came], heads[goes], network.points
        cosines = (unit(points[at] - points[came]) * unit(points[goes] - points[at])).sum(axis=1)
        widening = np.log(network.radii[goes] / network.radii[came]).clip(0)
        self._costs = ~plain * (_TURN * (1 - cosines) ** 2 + _WIDENING * widening)
        rows = np.searchsorted(self._first, np.arange(len(tails) + 1))
        self._layout = self._second.astype(np.int32), rows.astype(np.int32)
        self._arriving = np.argsort(heads, kind="stable")

    def search(self, sources: Array, per_mm: Array, limit: float) -> tuple[Array, Nodes, Nodes]:
        """For each node: the least cost from a source, the node before it, and that source."""
        network = self._network
        tails, heads = network.tails, network.links.indices
        steps = network.links.data * per_mm[heads]
        graph = csr_array((self._costs + steps[self._second], *self._layout), (len(tails),) * 2)
        starts = np.flatnonzero(
            sources[heads]
            & (sources[tails] | (network.degrees[heads] < 3) | ~self._has_neighbour(sources)[heads])
        )
        costs, _, origins = csgraph.dijkstra(
            graph, indices=starts, return_predecessors=True, limit=limit, min_only=True
        )
        # As many edges arrive at a node as leave it, so they are grouped alike.
        arriving, groups = costs[self._arriving], network.links.indptr[:-1]
        cheapest = np.flatnonzero(arriving == np.minimum.reduceat(arriving, groups)[tails])
        best = self._arriving[cheapest[np.searchsorted(cheapest, groups)]]
        return costs[best], tails[best], heads[origins[best].clip(0)]

    def _has_neighbour(self, sources: Array) -> Array:
        return self._network.links @ sources > 0
