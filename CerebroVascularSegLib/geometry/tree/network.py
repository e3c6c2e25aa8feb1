"""The centrelines as a graph of evenly spaced nodes, with bridges over the gaps of the mask."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.sparse import csgraph, csr_array
from scipy.spatial import KDTree

from ...core.mesh import lengths, unit
from ...core.volume import Array, Mask, Points
from .. import curves
from ..centrelines.graph import Ball, Branch

Nodes = Array  # Indices of nodes. A path lists them in order.
NO_NODES = np.zeros(0, int)
NODE_STEP_MM = 1.0  # Gives even a short Acom a node.
_THINNEST_MM = 0.25  # Radii are compared as ratios, so none may be zero.
_LONGEST_GAP_MM = 9.0  # TOF loses this much of a vessel that runs within a slice.
_BLOCKED_MM, _WIDE_MM = 16.0, 0.9  # A vessel of this radius may fill again beyond a clot that long.
_GAP_COSINE = 0.6  # A bridge leaves a free end within about 50 degrees of its heading...
_BLOCKED_COSINE, _ALIKE = 0.8, 1.7  # It then goes on straighter, and at about its own width.
_ANY_HEADING_MM = 1.5  # ...unless the gap is this short.
_DETOUR = 3.0  # No bridge joins nodes whose way along the vessels is under this many gaps.


@dataclass(frozen=True, eq=False)
class Network:
    """Nodes about a millimetre apart.

    Attributes:
        points: Their positions, in millimetres.
        radii: The vessel's radius at each.
        edges: Pairs of neighbours, each pair once.
        in_gap: Whether a node belongs to a bridge, where the mask has no vessel.
    """

    points: Points
    radii: Array
    edges: Array
    in_gap: Mask

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def links(self) -> csr_array:
        """The length of each edge, in both directions."""
        first, second = np.vstack([self.edges, self.edges[:, ::-1]]).astype(np.int32).T
        steps = lengths(self.points[first] - self.points[second]).clip(1e-3)
        return csr_array((steps, (first, second)), (len(self), len(self)))

    @cached_property
    def tails(self) -> Nodes:
        """The node that each entry of `links` leaves. `links.indices` has the one it reaches."""
        return np.repeat(np.arange(len(self)), self.degrees)

    @cached_property
    def degrees(self) -> Array:
        """The number of neighbours of each node."""
        return np.diff(self.links.indptr)

    @cached_property
    def tangents(self) -> Points:
        """The direction of the vessel at each node, of either sign."""
        first, last = self.links.indptr[:-1], self.links.indptr[1:] - 1
        ahead = np.where(self.degrees > 1, self.links.indices[last], np.arange(len(self)))
        return unit(self.points[ahead] - self.points[self.links.indices[first]])

    def mask(self, *groups: Nodes) -> Mask:
        """Which nodes are in any of the groups."""
        chosen = np.zeros(len(self), bool)
        for nodes in groups:
            chosen[nodes] = True
        return chosen

    def arc(self, path: Nodes) -> Array:
        """The distance along a path to each of its nodes."""
        return curves.arc(self.points[path])

    def following_edges(self, nodes: Nodes) -> tuple[Array, Array]:
        """Every edge that leaves the nodes: the row of its node, and its entry in `links`."""
        counts = self.degrees[nodes]
        rows = np.repeat(np.arange(len(nodes)), counts)
        within = np.arange(len(rows)) - (counts.cumsum() - counts)[rows]
        return rows, self.links.indptr[nodes][rows] + within

    def search(self, sources: Nodes, cost_per_mm: Array, limit: float = np.inf) -> Search:
        """The cheapest ways from any of the sources. Each node has its own `cost_per_mm`."""
        if not len(sources):
            return Search(np.full(len(self), np.inf), np.full(len(self), -1))
        links = self.links.copy()
        links.data *= cost_per_mm[links.indices]
        costs, before, _ = csgraph.dijkstra(
            links, indices=sources, return_predecessors=True, limit=limit, min_only=True
        )
        return Search(costs, before)


@dataclass(frozen=True)
class Search:
    """For each node, the cost of reaching it, and the node `before` it (negative for none)."""

    costs: Array
    before: Nodes

    def path_to(self, node: int) -> Nodes:
        """From its source to a node."""
        path = [node]
        while self.before[path[-1]] >= 0:
            path.append(self.before[path[-1]])
        return np.array(path[::-1])


def build_network(branches: Sequence[Branch], sacs: Sequence[Ball] = ()) -> Network:
    """Sample the branches, and bridge the gaps. The branches' own nodes come first, in order.

    Each sac gets a line too, as the stump of a carotid can look like one.
    """
    ends = {
        node: (*branch.points[end], branch.radii[end])
        for branch in branches
        for node, end in zip(branch.nodes, (0, -1), strict=True)
    }
    index = {node: place for place, node in enumerate(sorted(ends))}
    rows = [ends[node] for node in index]
    edges: list[tuple[int, int]] = []
    for branch in branches:
        count = max(round(branch.length_mm / NODE_STEP_MM), 2)
        along = np.linspace(0, branch.length_mm, count + 1)[1:-1]
        inner = range(len(rows), len(rows) + len(along))
        rows.extend(curves.at(branch.points, along, np.column_stack([branch.points, branch.radii])))
        edges += pairwise([index[branch.nodes[0]], *inner, index[branch.nodes[1]]])
    for sac in sacs:
        table = np.array(rows)
        start = int((lengths(table[:, :3] - sac.centre) - table[:, 3]).argmin())
        count = max(round(float(lengths(table[start, :3] - sac.centre)) / NODE_STEP_MM), 1)
        edges += pairwise([start, *range(len(rows), len(rows) + count)])
        rows.extend(np.linspace(table[start], (*sac.centre, sac.radius_mm), count + 1)[1:])
    table = np.array(rows)
    pairs = np.unique(np.sort(edges, axis=1), axis=0)
    radii = table[:, 3].clip(_THINNEST_MM)
    return _add_bridges(Network(table[:, :3], radii, pairs, np.zeros(len(table), bool)))


def _add_bridges(network: Network) -> Network:
    points, radii, edges = list(network.points), list(network.radii), network.edges.tolist()
    for pair in sorted({(min(pair), max(pair)) for pair in _find_gaps(network)}):
        first, last = network.points[list(pair)]
        count = max(round(float(lengths(last - first)) / NODE_STEP_MM), 2)
        inner = range(len(points), len(points) + count - 1)
        points.extend(np.linspace(first, last, count + 1)[1:-1])
        radii += [network.radii[list(pair)].min()] * len(inner)
        edges += pairwise([pair[0], *inner, pair[1]])
    in_gap = np.arange(len(points)) >= len(network)
    return Network(np.array(points), np.array(radii), np.array(edges), in_gap)


def _find_gaps(network: Network) -> list[tuple[int, int]]:
    """From each free end: the best other free end ahead of it, and the best node of any kind."""
    tree, gaps = KDTree(network.points), []
    for end in np.flatnonzero(network.degrees == 1):
        along = csgraph.dijkstra(network.links, indices=end, limit=_DETOUR * _BLOCKED_MM)
        behind = np.where(along <= 3 * NODE_STEP_MM, along, -1).argmax()
        heading = unit(network.points[end] - network.points[behind])
        radius = np.median(network.radii[along <= 3 * NODE_STEP_MM])
        reach_mm = _BLOCKED_MM if radius > _WIDE_MM else _LONGEST_GAP_MM
        close = np.sort(tree.query_ball_point(network.points[end], reach_mm))
        offsets = network.points[close] - network.points[end]
        distances, cosines = lengths(offsets), unit(offsets) @ heading
        is_short = distances - network.radii[close] < _ANY_HEADING_MM
        is_apart = along[close] > _DETOUR * distances.clip(2 * NODE_STEP_MM)
        allowed = is_apart & ((cosines > _GAP_COSINE) | is_short)
        is_alike = np.abs(np.log(network.radii[close] / radius)) < np.log(_ALIKE)
        allowed &= (distances <= _LONGEST_GAP_MM) | (is_alike & (cosines > _BLOCKED_COSINE))
        costs = distances * (2 - cosines)
        for among in (allowed, allowed & (network.degrees[close] == 1)):
            if among.any():
                gaps.append((int(end), int(close[among][costs[among].argmin()])))
    return gaps


def sum_from_root(before: Nodes, values: Array) -> Array:
    """For each node of a forest, the sum of its own value and all upstream, by pointer jumping."""
    root = len(before)
    sums, up = np.append(values, 0), np.append(np.where(before >= 0, before, root), root)
    for _ in range(root.bit_length()):
        if (up == root).all():
            break
        sums, up = sums + sums[up], up[up]
    return sums[:-1]


def sum_beyond(before: Nodes, values: Array) -> Array:
    """For each node of a forest, the sum of its own value and all downstream."""
    sums, up = values.copy(), before.copy()
    for _ in range(len(before).bit_length()):
        if not (has := up >= 0).any():
            break
        sums += np.bincount(up[has], sums[has], len(sums))
        up = np.where(has, up[up.clip(0)], -1)
    return sums


def downstream(before: Nodes, marked: Mask) -> Mask:
    """The marked nodes of a forest, and all that lie beyond one."""
    return sum_from_root(before, marked.astype(int)) > 0 if marked.any() else marked.copy()


def near(points: Points, others: Points, reach_mm: float) -> Mask:
    """Which points have one of the others within reach."""
    return np.isfinite(KDTree(others).query(points, distance_upper_bound=reach_mm)[0])


def shared_start(one: Nodes, other: Nodes) -> Nodes:
    """The nodes that two paths begin with alike."""
    count = min(len(one), len(other))
    return one[:count][np.cumsum(one[:count] != other[:count]) == 0]


def drop_loops(path: Nodes) -> Nodes:
    """A path without the stretches that come back to a node of it."""
    last_visit = {node: place for place, node in enumerate(path.tolist())}
    kept, place = [], 0
    while place < len(path):
        kept.append(path[place])
        place = last_visit[path[place]] + 1
    return np.array(kept, int)
