"""The centrelines of a domain: what it must hold, and the branches that are large enough."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.sparse import csgraph

from ...core.mesh import lengths, unit
from ...core.volume import Array, Mask
from ...geometry.tree.network import Network, Nodes, downstream, sum_beyond
from ...meshing.topology import links

_SLENDER = 2.0  # Diameters by which a branch must stand out from its parent, to be opened
_AT_EDGE = 0.75  # Likewise, for a trunk, or where the scan or the region cuts it
_WIDE_NODES = 3  # In a row, for a vessel to count as that wide
_THROAT = 0.7  # Of the least diameter. Among named arteries, a thinner place is a false bridge.
_TRUE_LOOP = 1.5  # Times the least diameter. Without names, a loop this wide throughout is kept.
_HEADING_NODES, _PROLONGED_RADII = 5, 4.0
_POUCH_MM = 0.9  # In radius. A blind stub this wide may be a sac, and stays as wall.


@dataclass(frozen=True, eq=False)
class Skeleton:
    """Part of a network.

    Attributes:
        network: All its nodes, with only the edges of the domain.
        pouches: The nodes of sacs and wide stubs, which are wall.
    """

    network: Network
    pouches: Mask

    def heading(self, tip: Nodes) -> Array:
        """The direction in which a line from a tip inwards would go on."""
        last = self.network.points[tip[: _HEADING_NODES + 1]]
        return unit(last[0] - last[-1])

    def prolonged(self, tips: Sequence[tuple[Nodes, Array]]) -> "Skeleton":
        """With each tip led on through a gap, along an offset and beyond, for room to cut it."""
        network = self.network
        points, radii, edges = list(network.points), list(network.radii), network.edges.tolist()
        for line, offset in tips:
            radius = float(np.percentile(network.radii[line[: 2 * _HEADING_NODES]], 75))
            steps = np.arange(1, 1 + round(float(lengths(offset))) + int(_PROLONGED_RADII * radius))
            edges += pairwise([line[0], *range(len(points), len(points) + len(steps))])
            points += list(network.points[line[0]] + steps[:, None] * unit(offset))
            radii += [radius] * len(steps)
        added = (0, len(points) - len(network))
        in_gap = np.pad(network.in_gap, added, constant_values=True)
        longer = Network(np.array(points), np.array(radii), np.array(edges), in_gap)
        return Skeleton(longer, np.pad(self.pouches, added))

    @cached_property
    def tips(self) -> list[Nodes]:
        """From each free end of a vessel inwards, up to the first junction."""
        edges = self.network.edges[~self.pouches[self.network.edges].any(axis=1)]
        return _tip_lines(_with_edges(self.network, edges))


def grow(
    network: Network,
    core: Sequence[Nodes],
    allowed: Mask,
    at_edge: Mask,
    least_mm: float,
    reach_mm: float,
    is_named: bool,
) -> Skeleton:
    """Add side branches to some paths. Each loop that they would close is opened where thinnest.

    Args:
        network: The centrelines.
        core: The paths that the domain must hold. Without names, a single node.
        allowed: The nodes that side branches may take.
        at_edge: The nodes at which the scan or the region ends.
        least_mm: The diameter of the thinnest side branch.
        reach_mm: How far from the core they go.
        is_named: Whether the core holds every true loop and stenosis.
    """
    is_core, widths = network.mask(*core), 2 * network.radii
    held = np.vstack([np.column_stack([path[:-1], path[1:]]) for path in core])
    allowed = is_core | (allowed & ~network.in_gap & (widths >= is_named * _THROAT * least_mm))
    edges = network.edges[allowed[network.edges].all(axis=1) & ~is_core[network.edges].all(axis=1)]
    forest, closing = _widest_forest(network, edges, is_core)
    ways = _with_edges(network, forest).search(np.flatnonzero(is_core), np.ones(len(network)))
    wide, behind = np.isfinite(ways.costs), np.arange(len(network))
    for _ in range(_WIDE_NODES):
        wide &= widths[behind] >= least_mm
        behind = np.where(ways.before[behind] >= 0, ways.before[behind], behind)
    loops = closing[(widths[closing] >= _TRUE_LOOP * least_mm).all(axis=1) & (not is_named)]
    opened = network.mask(closing.ravel()) & ~network.mask(loops.ravel())
    opened |= network.links @ opened > 0
    within = ways.costs <= reach_mm
    kept = is_core | (sum_beyond(ways.before, 1.0 * (wide & within & ~opened)) > 0)
    edges = np.vstack([forest, loops])
    edges = np.vstack([held, edges[kept[edges].all(axis=1)]])
    edges = _without_stubs(
        network, np.unique(np.sort(edges, axis=1), axis=0), is_core & is_named, at_edge
    )
    kept = network.mask(edges.ravel())
    pouches = _pouches(
        network, ways.before, kept, np.isfinite(ways.costs), wide & ~within | at_edge
    )
    hanging = forest[pouches[forest].any(axis=1) & (pouches | kept)[forest].all(axis=1)]
    return Skeleton(_with_edges(network, np.vstack([edges, hanging])), pouches)


def _with_edges(network: Network, edges: Array) -> Network:
    return Network(network.points, network.radii, edges, network.in_gap)


def _widest_forest(network: Network, edges: Array, is_core: Mask) -> tuple[Array, Array]:
    """A maximum spanning forest by width, in which the core is one node; and the edges left out."""
    ends = np.sort(np.where(is_core[edges], is_core.argmax(), edges), axis=1)
    order = np.argsort(-network.radii[edges].min(axis=1), kind="stable")
    rows = order[np.sort(np.unique(ends[order], axis=0, return_index=True)[1])]
    ranks = links(ends[rows, 0], ends[rows, 1], len(network), np.arange(len(rows)) + 1.0)
    chosen = rows[csgraph.minimum_spanning_tree(ranks).data.astype(int) - 1]
    return edges[chosen], np.delete(edges, chosen, axis=0)


def _without_stubs(network: Network, edges: Array, held: Mask, at_edge: Mask) -> Array:
    """At a fork of stubs the shortest goes first, and the longest may then be a vessel's end."""
    while True:
        part, shortest = _with_edges(network, edges), dict[int, tuple[float, Nodes]]()
        for line in _tip_lines(part):
            junction, own = int(line[-1]), line[:-1]
            standing = part.arc(line)[-1] - network.radii[junction]
            needed = _AT_EDGE if at_edge[line[0]] or held[line[0]] else _SLENDER
            outer = network.radii[line[: len(line) // 2 + 1]]
            is_stub = part.degrees[junction] > 2 and standing < needed * 2 * outer.max()
            if is_stub and standing < shortest.get(junction, (np.inf,))[0]:
                shortest[junction] = standing, own
        if not shortest:
            return edges
        edges = edges[~network.mask(*(own for _, own in shortest.values()))[edges].any(axis=1)]


def _pouches(network: Network, before: Nodes, kept: Mask, reached: Mask, goes_on: Mask) -> Mask:
    """What hangs from the domain, is wide, and leads nowhere."""
    wide = sum_beyond(before, 1.0 * (network.radii >= _POUCH_MM)) > 0
    blind = sum_beyond(before, 1.0 * goes_on) == 0
    left_out = reached & ~kept
    return left_out & wide & ~downstream(before, left_out & ~blind)


def _tip_lines(network: Network) -> list[Nodes]:
    starts, neighbours, lines = network.links.indptr, network.links.indices, []
    for tip in np.flatnonzero(network.degrees == 1).tolist():
        line = [tip, neighbours[starts[tip]]]
        while network.degrees[line[-1]] == 2:
            first, second = neighbours[starts[line[-1]] : starts[line[-1] + 1]]
            line.append(second if first == line[-2] else first)
        lines.append(np.array(line))
    return lines
