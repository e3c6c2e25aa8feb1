"""Labelled vessels as branches that can be pointed at."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from ..core.volume import Array, Volume, bounding_box
from ..geometry.centrelines.branches import VoxelGraph
from ..geometry.centrelines.skeleton import skeleton
from .places import corner, indices, sites_of

_SPUR_RADII = 1.5  # A twig within this many radii of its junction is a bump on the wall.
_WIDER = 1.25  # No edit cuts into a lumen that is this much wider than the vessel at the click.
_HEAD_START = 1.1  # Above 1, so that a trunk wins its whole wall from a twig that starts inside it.


def find_connected(mask: Volume, seeds: Array) -> tuple[Array, Array]:
    """The voxels of a mask as rows `k, j, i`, and whether each is joined to one of `seeds`."""
    box = bounding_box(mask.array)
    graph = VoxelGraph(np.ascontiguousarray(mask.array[box]), mask.spacing_kji)
    component = graph.groups(np.ones(len(graph.first), bool))
    seeded = component[np.searchsorted(graph.sites, sites_of(seeds - corner(box), graph.shape))]
    return indices(graph.sites, graph.shape) + corner(box), np.isin(component, seeded)


def select_extent(mask: Volume, seed: Array, extent: str) -> Array:
    """Rows `k, j, i` of a voxel's "branch", all "beyond" it, or its "tree". Changes the mask."""
    index, joined = find_connected(mask, seed[None])
    if extent == "tree":
        return index[joined]
    mask.array[tuple(index[~joined].T)] = False
    tree = BranchTree(mask)
    node = tree.node_at(seed)
    chosen = tree.branch(node) if extent == "branch" else tree.beyond(node)
    depth = tree.graph.depth
    clear = chosen & ~tree.in_balls(~chosen & (depth > _WIDER * depth[tree.centre[node]]))
    return tree.index[clear if clear.any() else chosen]


class BranchTree:
    """A mask that is not empty, cut into branches and junctions. Its voxels are called nodes.

    Attributes:
        index: Each node as a row `k, j, i` of the mask's grid.
        on_line, tip: Whether each node is on the centreline, and whether it is a free end of it.
        line: The nodes of the centreline.
        centre: For each node, the node of the centreline that it belongs to.
        owner: The branch of each node.
        step_mm: The length of centreline that each node stands for.
        along: Which pairs of the graph lie on the centreline.
        junction, twig, length_mm, radius_mm: For each branch. A twig has a free end.
        links: Sparse and symmetric: 1 where the centrelines of two branches meet.
    """

    def __init__(self, mask: Volume) -> None:
        box = bounding_box(mask.array, (1, 1, 1))
        inside, self._corner = np.ascontiguousarray(mask.array[box]), corner(box)
        graph = self.graph = VoxelGraph(inside, mask.spacing_kji)
        self.index = indices(graph.sites, inside.shape) + self._corner
        self.on_line = self._remove_spurs(skeleton(inside))
        stretch, neighbours = graph.stretches(self.on_line)
        line = self.line = np.flatnonzero(self.on_line)
        self.centre = graph.spread(line, _HEAD_START * graph.depth[line])[1]
        self.centre[line] = line
        self.owner = np.unique(stretch[self.centre], return_inverse=True)[1]
        self.tip = self.on_line & (neighbours < 2)
        self.twig = np.bincount(self.owner, self.tip) > 0
        self.junction = np.bincount(self.owner, neighbours > 2) > 0
        self.along = self.on_line[graph.first] & self.on_line[graph.second]
        self.step_mm = self._steps_mm(self.on_line)
        self.length_mm = np.bincount(self.owner, self.step_mm).clip(min(mask.spacing_kji))
        self.radius_mm = np.sqrt(np.bincount(self.owner) * mask.voxel_mm3 / np.pi / self.length_mm)
        self.links = self._links()

    def node_at(self, index: Array) -> int:
        """The node that is a voxel of the mask."""
        site = sites_of(index - self._corner, self.graph.shape)
        return int(np.searchsorted(self.graph.sites, site))

    def components(self) -> Array:
        """For each branch, the number of the connected component that it is in."""
        return csgraph.connected_components(self.links, directed=False)[1]

    def branch(self, node: int) -> Array:
        """Which nodes lie between the same two junctions as this one."""
        component = self.components()[self.owner]
        others = np.flatnonzero(~self.junction[self.owner] & (component == component[node]))
        if len(others):  # A click on a junction means the branch next to it.
            offsets = (self.index[others] - self.index[node]) * self.graph.spacing_kji
            node = others[np.linalg.norm(offsets, axis=1).argmin()]
        return self.with_stranded(np.arange(len(self.junction)) == self.owner[node])[self.owner]

    def beyond(self, node: int) -> Array:
        """Which nodes lie on the lighter side of this one, where wide vessels weigh more.

        A loop is opened where the ways round it meet, and thin vessels make a long way.
        """
        graph, along, cut = self.graph, self.along, self.centre[node]
        width = graph.depth[graph.first[along]] + graph.depth[graph.second[along]]
        lines = graph.matrix(along, graph.length[along] / width**2)
        reached = np.isfinite(csgraph.dijkstra(lines, False, cut))
        root = np.argmax(np.where(reached, graph.depth, 0))
        parent = csgraph.dijkstra(lines, False, root, return_predecessors=True)[1]
        linked = (parent[graph.first] == graph.second) | (parent[graph.second] == graph.first)
        side = graph.groups(linked & (graph.first != cut) & (graph.second != cut))[self.centre]
        component = reached[self.centre]
        heaviest = np.bincount(side, graph.depth**2 * (component & (self.centre != cut))).argmax()
        return component & ((side != heaviest) | (self.centre == cut))

    def in_balls(self, centres: Array) -> Array:
        """Which nodes lie in the largest ball that fits around any of the marked ones."""
        sources, depth = np.flatnonzero(centres), self.graph.depth
        if not len(sources):
            return centres
        beyond = self.graph.spread(sources, depth[sources])[0] - depth[sources].max()
        return beyond < min(self.graph.spacing_kji) / 2

    def with_stranded(self, gone: Array) -> Array:
        """Some branches, and the junctions that would join nothing without them."""
        return gone | (self.junction & (self.links @ gone > 0) & (self.links @ ~gone == 0))

    def _links(self) -> csr_array:
        graph, along = self.graph, self.along
        ends = self.owner[[graph.first[along], graph.second[along]]].astype(np.int32)
        ends = ends[:, ends[0] != ends[1]]
        links = csr_array((np.ones(ends.shape[1]), tuple(ends)), (len(self.junction),) * 2)
        return (links + links.T > 0).astype(np.int32)

    def _steps_mm(self, on_line: Array) -> Array:
        graph = self.graph
        along = on_line[graph.first] & on_line[graph.second]
        ends = np.concatenate([graph.first[along], graph.second[along]])
        return np.bincount(ends, np.tile(graph.length[along] / 2, 2), len(on_line))

    def _remove_spurs(self, line: Array) -> Array:
        """Each spur would cut the branch that it sits on in two."""
        graph = self.graph
        on_line = line.ravel()[graph.sites]
        stretch, neighbours = graph.stretches(on_line)
        length, radius = np.bincount(stretch, self._steps_mm(on_line)), np.zeros(stretch.max() + 1)
        for one, other in ((graph.first, graph.second), (graph.second, graph.first)):
            joins = on_line[one] & (neighbours[other] > 2)
            radius[stretch[one[joins]]] = graph.depth[other[joins]]
        free = np.bincount(stretch, neighbours == 1) > 0
        spur = free & (radius > 0) & (length < _SPUR_RADII * radius + min(graph.spacing_kji))
        line = np.ascontiguousarray(line)
        line.ravel()[graph.sites[spur[stretch]]] = False
        return skeleton(line).ravel()[graph.sites]
