"""What touches what. Edge `3 * t + k` runs from corner `k` of triangle `t` to its next corner."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csgraph, csr_array

from ..core.mesh import Mesh
from ..core.threads import in_parallel
from ..core.volume import Array
from . import _topology


def edge_ends(triangles: Array) -> tuple[Array, Array]:
    """The point where each edge starts, and the one where it ends."""
    return triangles.ravel(), triangles[:, [1, 2, 0]].ravel()


def next_edges(edges: Array) -> Array:
    """The edge that follows each within its triangle."""
    return edges - edges % 3 + (edges + 1) % 3


def grouped(keys: Array, count: int) -> tuple[Array, Array]:
    """`order[starts[k]:starts[k + 1]]` are the places where `keys` is k. Returns both."""
    starts = np.concatenate([[0], np.bincount(keys, minlength=count).cumsum()])
    order = np.empty(len(keys), np.int64)
    _topology.bucket(keys, starts.copy(), order)
    return starts, order


def twins(mesh: Mesh) -> Array:
    """For each edge, the same edge in the neighbouring triangle, or -1 on a rim."""
    corners = mesh.triangles.ravel()
    found = np.full(len(corners), -1)
    in_parallel(_topology.pair, len(corners), corners, *grouped(corners, len(mesh.points)), found)
    return found


def connected(first: Array, second: Array, count: int) -> Array:
    """Number the groups that these links join."""
    return csgraph.connected_components(links(first, second, count), directed=False)[1]


def links(first: Array, second: Array, count: int, weights: Array | None = None) -> csr_array:
    """A sparse matrix with an entry for each link. scipy 1.13 takes only 32-bit indices."""
    weights = np.ones(len(first)) if weights is None else weights
    return csr_array((weights, (first.astype(np.int32), second.astype(np.int32))), (count, count))


def shells(mesh: Mesh) -> Array:
    """Number each triangle by the connected piece that it is part of."""
    return connected(*edge_ends(mesh.triangles), len(mesh.points))[mesh.triangles[:, 0]]


def neighbour_mean(first: Array, second: Array, count: int, weights: Array) -> csr_array:
    """The matrix that averages, for each point, over the points that its edges lead to."""
    return links(first, second, count, weights / np.bincount(first, weights)[first])


def relaxed(values: Array, mean: csr_array, shares: Sequence[float]) -> Array:
    """Up to three columns after `values += share * (mean @ values - values)` for each share."""
    rows = np.zeros((len(values), 3))
    rows[:, : values.shape[1]] = values
    _topology.relax(mean.indptr, mean.indices, mean.data, np.array(shares, float), rows)
    return rows[:, : values.shape[1]]


def point_normals(points: Array, triangles: Array) -> Array:
    """Outward, and as long as the area that each point stands for."""
    normals = np.zeros_like(points)
    _topology.gather_normals(points, triangles, normals)
    return normals


def compacted(points: Array, triangles: Array) -> tuple[Mesh, Array]:
    """The mesh without its unused points, and which points were kept."""
    used = np.bincount(triangles.ravel(), minlength=len(points)) > 0
    return Mesh(points.compress(used, axis=0), (used.cumsum() - 1)[triangles]), used


def rims(mesh: Mesh) -> list[Array]:
    """The points around each hole of a manifold mesh, in the direction of its edges."""
    tails, heads = (ends[twins(mesh) < 0] for ends in edge_ends(mesh.triangles))
    onward = dict(zip(tails.tolist(), heads.tolist(), strict=True))
    loops = []
    while onward:
        loop = [next(iter(onward))]
        while (point := onward.pop(loop[-1])) in onward:
            loop.append(point)
        loops.append(np.array(loop))
    return loops


def fan(rim: Array, centre: int) -> Array:
    """The triangles that close a rim at one point."""
    return np.column_stack([np.roll(rim, -1), rim, np.full(len(rim), centre)])
