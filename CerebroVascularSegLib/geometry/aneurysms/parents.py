"""The vessels as they would be without aneurysms: a row of balls along the skeleton.

A sac is a short dead end of the skeleton, or a short stretch where it is wide. So short side
branches are pruned, and the radius is opened along the remaining paths: a width that does not last
for a few diameters is cut down to that of the vessel on either side.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csgraph, csr_array
from scipy.spatial import KDTree

from ...compute.max_tree import adjacent_pairs
from ...core.mesh import lengths, unit
from ...core.volume import Array, Mask, Points, Volume
from ...meshing.topology import links
from ..centrelines.skeleton import skeleton
from . import _kernels
from .wall_graph import WallGraph

# A dead end is a vessel if it is longer than this for its greatest radius. Thin vessels fade out
# anywhere, but a thick one that ends soon is more likely a long sac.
_TWIG_RADII_MM = (0.0, 1.0, 2.0, 20.0)
_TWIG_LENGTHS_MM = (4.0, 8.0, 17.0, 89.0)
_UNSEEN_MM = 20.0  # A vessel that the scan or the mesh cuts off is taken to go on for this far.
_OPENING_MM = 4.0  # A width is normal if it lasts for this far,
_OPENING_RADII = 4.0  # plus this many radii.
_PARTS = 8  # Positions of the opening's window around each node.
_MOST_STEP = 1.6  # A trunk's radius over that of its larger branch.
_SMOOTHING_PASSES = 3  # Of the axis and the radius, against the steps of the voxels.
_LEAST_SLACK_MM = 0.15  # Less is the noise of the radius.
_TAUT_PASSES = 300  # Enough to straighten the axis under a large sac, some 30 nodes.
_BALLS = (3, 32)  # Nearest balls tried for a point of the wall: first few, then many.
_PAIRS_AT_ONCE = 2**16  # Of a point and a ball, which bounds the memory
_ON_WALL_MM = 0.4  # A point as low as this over one of the first few needs no more tries.


@dataclass(frozen=True, eq=False)
class Parents:
    """Balls whose union is the healthy lumen.

    Attributes:
        centres: Their positions.
        radii: The healthy radius at each, in millimetres.
        actual_radii: The lumen's mean radius there.
        forest: Symmetric, with the distance between neighbouring balls.
        cut_off: Which balls end a vessel where the scan or the mesh ends.
        wall_depths: For each point of the wall, the lumen's radius at the nearest skeleton voxel.
    """

    centres: Points
    radii: Array
    actual_radii: Array
    forest: csr_array
    cut_off: Mask
    wall_depths: Array

    def tangents(self, rows: Array) -> Array:
        """The axis's direction at some balls, either way."""
        first = self.forest.indices[self.forest.indptr[rows].clip(max=self.forest.nnz - 1)]
        return unit(self.centres[first] - self.centres[rows] + 1e-9)

    @cached_property
    def carried_mm3(self) -> Array:
        """For each ball, the volume of its tree without the largest part that leads away from it.

        It is small near a free end and on a loose piece, and large on an artery that feeds others.
        """
        trees = csgraph.connected_components(self.forest)[1]
        roots = np.unique(trees, return_index=True)[1]
        ways, parents, _ = csgraph.dijkstra(self.forest, True, roots, True, min_only=True)
        lengths_mm = self.forest.sum(axis=1) / 2 + _UNSEEN_MM * self.cut_off
        volumes = np.pi * self.radii**2 * lengths_mm
        below, largest_child = _kernels.sum_subtrees(np.argsort(ways), parents, volumes)
        total = below[roots][trees]
        return total - np.maximum(largest_child, total - below)


def reconstruct_parents(mask: Volume, wall: WallGraph) -> Parents | None:
    """The healthy vessels of a boolean volume with this wall. None if nothing is a tube."""
    sites = np.flatnonzero(skeleton(mask.array))
    centres = mask.to_point(np.column_stack(np.unravel_index(sites, mask.array.shape)))
    first, second, _ = adjacent_pairs(sites, mask.array.shape, mask.spacing_kji)
    if not len(first):
        return None
    # Each loop is opened where it is thinnest, which is where a vessel touches a sac.
    depths = wall.tree.query(centres)[0]
    thinness = 1 / (np.minimum(depths[first], depths[second]) + 0.1)
    forest = csgraph.minimum_spanning_tree(links(first, second, len(sites), thinness))
    first, second = forest.nonzero()
    first, second = np.concatenate([first, second]), np.concatenate([second, first])

    distances, owners = KDTree(centres).query(wall.points)
    leaves = np.bincount(first, minlength=len(sites)) == 1
    leaving = leaves & (np.bincount(owners, wall.cut, len(sites)) > 0)
    kept = _prune(_with_lengths(first, second, centres), depths, leaving)
    if not kept.any():
        return None
    around = links(first, second, len(sites))
    wall_depths = depths[owners]
    sums = np.column_stack(
        [np.bincount(owners, wall.areas * each, len(sites)) for each in (distances, 1)]
    )
    around = around[kept][:, kept]
    centres, depths, sums = centres[kept], depths[kept], sums[kept]
    share = 1 / (1 + np.diff(around.indptr))[:, None]
    for _ in range(_SMOOTHING_PASSES):
        centres, sums = (share * (each + around @ each) for each in (centres, sums))
    radii = np.maximum(
        np.minimum(sums[:, 0] / np.maximum(sums[:, 1], 1e-9), 1.3 * depths + 0.2), depths
    )
    first, second = around.nonzero()
    forest = _with_lengths(first, second, centres)
    healthy = _open_radii(forest, radii)
    axis = _straighten(centres, around, radii - healthy)
    return Parents(axis, healthy, radii, forest, leaving[kept], wall_depths)


def excess_heights(wall: WallGraph, parents: Parents) -> tuple[Array, Array]:
    """How far each point of the wall lies outside the healthy lumen, in mm; and from which ball.

    A ball in front of the wall belongs to a vessel that passes by, and does not count.
    """
    tree = KDTree(parents.centres)
    heights, balls = np.zeros(len(wall.points)), np.zeros(len(wall.points), int)
    rows = np.arange(len(wall.points))
    for count in _BALLS:
        for some in np.array_split(rows, len(rows) * count // _PAIRS_AT_ONCE + 1):
            heights[some], balls[some] = _least_height(wall, parents, tree, some, count)
        rows = rows[heights[rows] > _ON_WALL_MM]
    return heights, balls


def _least_height(
    wall: WallGraph, parents: Parents, tree: KDTree, rows: Array, count: int
) -> tuple[Array, Array]:
    points = wall.points.take(rows, axis=0)
    distances, near = tree.query(points, np.arange(min(count, tree.n)) + 1)
    offsets, radii = points[:, None] - parents.centres.take(near, axis=0), parents.radii[near]
    facing = np.einsum("ijk,ik->ij", offsets, wall.normals[rows]) / (distances + 1e-9)
    gaps = distances - radii + (0.5 - facing).clip(0) * 2 * radii
    best = np.arange(len(rows)), gaps.argmin(axis=1)
    return gaps[best], near[best]


def _straighten(centres: Points, neighbours: csr_array, slack: Array) -> Points:
    """Pull the axis taut where a sac has drawn it aside. No ball moves by more than its `slack`."""
    degrees = np.diff(neighbours.indptr)
    free = np.flatnonzero((slack > _LEAST_SLACK_MM) & (degrees > 1))
    around, limit, moved = neighbours[free], slack[free], centres.copy()
    for _ in range(_TAUT_PASSES):
        shifts = (around @ moved + moved[free]) / (degrees[free, None] + 1) - centres[free]
        moved[free] = centres[free] + shifts * (limit / np.maximum(lengths(shifts), limit))[:, None]
    return moved


def _with_lengths(first: Array, second: Array, centres: Points) -> csr_array:
    return links(first, second, len(centres), lengths(centres[first] - centres[second]) + 1e-6)


def _prune(forest: csr_array, radii: Array, leaving: Array) -> Array:
    """Which nodes are on no short side branch. A tree is rooted at an end of its longest path."""
    trees = csgraph.connected_components(forest)[1]
    roots = np.unique(trees, return_index=True)[1]
    order = np.lexsort((-csgraph.dijkstra(forest, indices=roots, min_only=True), trees))
    roots = order[np.unique(trees[order], return_index=True)[1]]
    ways, parents, _ = csgraph.dijkstra(forest, True, roots, True, min_only=True)
    steps = ways - ways[parents.clip(0)]
    steps[leaving] += _UNSEEN_MM
    least = np.interp(radii, _TWIG_RADII_MM, _TWIG_LENGTHS_MM)
    return _kernels.prune_twigs(np.argsort(ways), parents, steps, least)


def _open_radii(forest: csr_array, radii: Array) -> Array:
    """The grey-scale opening of the radius along every path through each node."""
    table = np.zeros((forest.nnz, _PARTS + 1))
    reach = _OPENING_MM + _OPENING_RADII * radii
    _kernels.bottlenecks(forest.indptr, forest.indices, forest.data, radii, reach, table)
    degrees = np.diff(forest.indptr)
    nodes = np.repeat(np.arange(len(radii)), degrees)
    ways = np.zeros((len(radii), max(degrees.max(), 2), _PARTS + 1))
    ways[:, :, 0] = radii[:, None]
    ways[nodes, np.arange(forest.nnz) - forest.indptr[nodes]] = table
    one, other = np.triu_indices(ways.shape[1], 1)
    opened = np.minimum(ways[:, one], ways[:, other, ::-1]).max(axis=(1, 2))
    onward = np.sort(ways[:, :, -1], axis=1)[:, -2]
    opened = np.where(opened > 0, opened, radii)
    return np.where(onward > 0, np.minimum(opened, _MOST_STEP * onward), opened)
