"""Named centrelines, in which each artery is a directed path with its side branches left off."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arteries import NUMBERS, VESSELS, daughters, next_segments, opposite, parents
from ...core.mesh import lengths
from ...core.volume import Array, Mask, Points
from .. import curves
from .network import NO_NODES, Network, Nodes, sum_from_root

_THINNEST = 0.62  # Of an artery's usual radius. What stays thinner to its tip is a twig.
_FULL_GAIN = 0.35  # In e-folds above that. A wider stretch is no more of a trunk for it.
_DETOUR = 6.0  # A millimetre of gap or of another vessel costs as much as this many of its own.
_DETOUR_LOSS = 0.15  # What each such node takes from a path's gain
_ARRIVAL = 8.0  # The gain of a path that ends where the next artery begins
_FARTHEST = 600.0  # The cost at which a search stops
_FORK_NODES = 5
_ORIGINS = 3  # Of the widest places at which an artery touches its parent


@dataclass(frozen=True, eq=False)
class Trunk:
    """The way of one artery, from its origin to its end.

    Attributes:
        nodes: Of the network. The first and the last are of its neighbours, where it has them.
        points, radii, in_gap: Of those nodes.
        is_fed, goes_on: Whether it begins at its parent, and whether it ends at the next artery.
    """

    nodes: Nodes
    points: Points
    radii: Array
    in_gap: Mask
    is_fed: bool
    goes_on: bool

    @cached_property
    def along(self) -> Array:
        """The distance from the origin to each node, in millimetres."""
        return curves.arc(self.points)

    @property
    def length_mm(self) -> float:
        """With any gaps."""
        return float(self.along[-1])

    @property
    def tortuosity(self) -> float | None:
        """Its length over the distance between its ends."""
        chord = float(lengths(self.points[-1] - self.points[0]))
        return max(self.length_mm / chord, 1.0) if chord > 1e-6 else None

    def part(self, start: int, stop: int) -> Trunk:
        """The stretch from one place along it up to another, both included."""
        at = np.s_[start : stop + 1]
        is_fed, goes_on = self.is_fed or start > 0, self.goes_on or stop < len(self.nodes) - 1
        return Trunk(
            self.nodes[at], self.points[at], self.radii[at], self.in_gap[at], is_fed, goes_on
        )


class ArteryTree:
    """The centrelines of a head with their names, whoever gave those.

    Args:
        network: The centrelines, with bridges over the mask's gaps.
        labels: For each node, the number of its vessel in `core.arteries`, or 0.
    """

    def __init__(self, network: Network, labels: Array) -> None:
        self.network, self.labels = network, np.where(network.in_gap, 0, labels)

    @cached_property
    def trunks(self) -> dict[int, Trunk]:
        """By number, for every vessel with a centreline that is no fan of branches."""
        numbers = [n for n in np.unique(self.labels).tolist() if n and not VESSELS[n].is_tree]
        found = {number: self._find_trunk(number) for number in numbers}
        return {number: trunk for number, trunk in found.items() if len(trunk.nodes) > 1}

    def trunk(self, name: str) -> Trunk | None:
        """That of the artery with this abbreviation."""
        return self.trunks.get(NUMBERS[name])

    def nodes_of(self, *numbers: int) -> Nodes:
        """The nodes that have any of these labels."""
        return np.flatnonzero(np.isin(self.labels, numbers))

    def touching(self, nodes: Nodes, *numbers: int) -> Mask:
        """Which of the nodes have a neighbour with one of these labels."""
        return (self.network.links @ np.isin(self.labels, numbers) > 0)[nodes]

    def length_mm(self, *numbers: int) -> float:
        """Of all centrelines with these labels. An edge that leaves them counts by half."""
        own = np.isin(self.labels, numbers)[self.network.tails]
        return float(self.network.links.data[own].sum() / 2)

    def branch_count(self, number: int) -> int:
        """The number of stretches between junctions and ends that have this label."""
        network, own = self.network, self.labels == number
        inner = own[network.tails] & own[network.links.indices]
        degrees = np.bincount(network.tails[inner], minlength=len(network))[own]
        return max(int(degrees[degrees != 2].sum()) // 2, 1)

    def usual_radius(self, number: int) -> float:
        """The radius that half of a vessel's volume exceeds, which twigs hardly lower."""
        radii = np.sort(self.network.radii[self.labels == number])
        volumes = np.cumsum(radii**2)
        return float(radii[np.searchsorted(volumes, volumes[-1] / 2)])

    def _find_trunk(self, number: int) -> Trunk:
        """The way through the label that stays wide for longest, from parent to daughter."""
        network, own = self.network, self.nodes_of(number)
        upstream, onward = parents(number), daughters(number)
        origins, ends = (own[self.touching(own, *each)] for each in (upstream, onward))
        if len(origins):
            widest = origins[np.argsort(-network.radii[origins], kind="stable")[:_ORIGINS]]
            path = max(
                (self._sweep(number, each, ends) for each in widest), key=lambda way: way[0]
            )[1]
        else:
            anchors = ends if len(ends) else own
            start = anchors[network.radii[anchors].argmax()]
            path = self._sweep(number, start, NO_NODES)[1][::-1]
            path = self._sweep(number, path[0], ends)[1]
            path = path if path[-1] in ends or self._runs_downstream(path, number) else path[::-1]
        before, after = self._neighbour(path[0], upstream), self._neighbour(path[-1], onward)
        path = np.concatenate([before, path, after])
        # A parent's label reaches into its branches, but its trunk ends where their lines meet.
        name = VESSELS[number].abbreviation
        path = self._up_to_fork(path) if len(after) and name.endswith(("ICA", "BA")) else path
        path = self._up_to_fork(path[::-1])[::-1] if len(before) and name == "BA" else path
        points, radii, in_gap = network.points[path], network.radii[path], network.in_gap[path]
        return Trunk(path, points, radii, in_gap, bool(len(before)), bool(len(after)))

    def _up_to_fork(self, path: Nodes) -> Nodes:
        last = path[-_FORK_NODES:][::-1]
        forks = np.flatnonzero(self.network.degrees[last] > 2)
        return path[: len(path) - forks[0]] if len(forks) and len(path) > 2 * _FORK_NODES else path

    def _sweep(self, number: int, start: int, ends: Nodes) -> tuple[float, Nodes]:
        """The best path from a node, and its gain."""
        network, usual = self.network, self.usual_radius(number)
        is_own = self.labels == number
        # Where the two ACAs have merged, each has half the voxels and either may have the line.
        is_shared = np.isin(self.labels, [opposite(number), NUMBERS["Acom"]])
        is_passable = is_own | (is_shared & VESSELS[number].abbreviation.endswith("A1A2"))
        thinness = (usual / network.radii).clip(1) ** 2
        costs = np.where(is_own, thinness, np.where(is_passable, 2.0, _DETOUR))
        ways = network.search(np.array([start]), costs, _FARTHEST)
        gains = np.log(network.radii / (_THINNEST * usual)).clip(-_FULL_GAIN, _FULL_GAIN)
        losses = np.where(is_passable, 0, np.where(network.in_gap, _DETOUR_LOSS, _FULL_GAIN * 2))
        totals = sum_from_root(ways.before, np.where(is_own, gains, -losses))
        totals[ends] += _ARRIVAL
        totals[~is_own | np.isinf(ways.costs)] = -np.inf
        return float(totals.max()), ways.path_to(int(totals.argmax()))

    def _runs_downstream(self, path: Nodes, number: int) -> bool:
        """Of a trunk that touches nothing: it begins nearer its parent, or else at the bottom."""
        tips = self.network.points[path[[0, -1]]]
        for numbers, sign in (
            (parents(number), 1),
            (next_segments(number)[1:] or daughters(number), -1),
        ):
            if len(others := self.network.points[self.nodes_of(*numbers)]):
                first, last = lengths(tips[:, None] - others).min(axis=1)
                return bool(sign * (last - first) >= 0)
        return bool(tips[0, 2] <= tips[1, 2])

    def _neighbour(self, node: int, numbers: list[int]) -> Nodes:
        """The widest neighbour that has one of these labels, or none."""
        links = self.network.links
        around = links.indices[links.indptr[node] : links.indptr[node + 1]]
        around = around[np.isin(self.labels[around], numbers)]
        return around[np.argsort(-self.network.radii[around], kind="stable")[:1]]
