"""A quick wall around a mask, as a graph of points. It serves to search, and is never measured."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csgraph, csr_array
from scipy.spatial import KDTree

from ...core.mesh import distances, lengths, unit
from ...core.volume import Array, Mask, Points, Volume
from ...meshing.topology import links, neighbour_mean, point_normals, relaxed
from ...meshing.voxels import voxel_faces

_TAUBIN = (0.6, -0.5)  # Smooths, then inflates.
_PASSES = 5  # Enough to take out the voxels' steps.
_CROFTON = 5.1  # 16 / pi, from Crofton's formula for a lattice with eight neighbours.


@dataclass(frozen=True, eq=False)
class WallGraph:
    """The smoothed corners of a mask's faces.

    Attributes:
        points: Their positions.
        normals: Outward, of unit length.
        areas: The area in mm² that each point stands for.
        cut: Which points lie where the grid ends.
        adjacency: Symmetric, with the distance between the points of each face.
        triangles: Two for each face, as rows of `points`.
    """

    points: Points
    normals: Array
    areas: Array
    cut: Mask
    adjacency: csr_array
    triangles: Array

    @cached_property
    def tree(self) -> KDTree:
        """For finding the nearest points."""
        return KDTree(self.points, balanced_tree=False, compact_nodes=False)

    def pieces(self, rows: Array) -> list[Array]:
        """The connected patches among some points, each as ascending rows."""
        if not len(rows):
            return []
        labels = csgraph.connected_components(self.adjacency[rows][:, rows], directed=False)[1]
        order = np.argsort(labels, kind="stable")
        return np.split(rows[order], np.flatnonzero(np.diff(labels[order])) + 1)

    def near(self, centre: Array, radius_mm: float) -> Array:
        """The ascending rows of the points in a ball."""
        return np.array(self.tree.query_ball_point(centre, radius_mm, return_sorted=True), int)

    def bends(self, first: Array, second: Array) -> Array:
        """The curvature from each first point to its second, per mm: negative across a crease."""
        steps = self.points[first] - self.points[second]
        turns = self.normals[first] - self.normals[second]
        return np.einsum("ij,ij->i", turns, steps) / (lengths(steps) ** 2 + 1e-9)

    def borders(self, first: Array, second: Array) -> Array:
        """The length of boundary, in mm, that parting each pair of neighbours stands for."""
        apart = distances(self.points, first, second) + 1e-6
        return (self.areas[first] + self.areas[second]) / (_CROFTON * apart)


def make_wall_graph(mask: Volume) -> WallGraph:
    """The wall of a boolean volume that is not empty."""
    faces = voxel_faces(np.pad(mask.array, 1))
    corners, quads, count = faces.corners - 1, faces.quads, len(faces.corners)
    points = mask.to_point(corners)
    tails, heads = quads.ravel(), np.roll(quads, -1, axis=1).ravel()
    mean = neighbour_mean(tails, heads, count, 1 / distances(points, tails, heads))
    points = relaxed(points, mean, _TAUBIN * _PASSES)
    handedness = -1 if np.linalg.det(mask.direction) > 0 else 1  # k, j, i is i, j, k mirrored.
    triangles = np.ascontiguousarray(quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)[:, ::handedness])
    normals = point_normals(points, triangles)
    tails, heads = np.tile(tails, 2), np.concatenate([heads, np.roll(quads, 2, axis=1).ravel()])
    adjacency = links(tails, heads, count)
    rows = np.repeat(np.arange(count), np.diff(adjacency.indptr))
    adjacency.data = distances(points, rows, adjacency.indices) + 1e-6
    cut = np.minimum(corners, np.subtract(mask.array.shape, 1) - corners).min(axis=1) < 0
    return WallGraph(
        points, unit(normals + mean @ normals), lengths(normals), cut, adjacency, triangles
    )
