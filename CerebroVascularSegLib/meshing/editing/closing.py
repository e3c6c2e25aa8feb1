"""Making a closed, outward-facing manifold of a mesh from any source."""

import numpy as np

from ...core.errors import InputError
from ...core.mesh import Mesh, area_vectors, cone_volumes, lengths, unit
from ...core.volume import Array
from ..topology import connected, edge_ends, fan, next_edges, rims, shells

_MOST_BRANCHING = 0.02  # Of the edges. With more, the mesh is no surface.
_FEW_EDGES = 6  # Around a hole of a few triangles, however coarse they are
_FLUSH = 0.7  # The cosine between a cap and its wall. An end that is cut askew has 0 on average.
_MOST_OPEN = 0.5  # Of the area. With larger holes, it encloses nothing.


def closed(mesh: Mesh) -> tuple[Mesh, Array]:
    """The mesh with its holes capped, and which triangles cap an opening and no pinhole."""
    sheet = _manifold(_oriented(_welded(mesh)))
    holes = rims(sheet)
    if sum(map(len, holes)) > 2 * len(sheet.triangles):
        raise InputError("The mesh is broken: its triangles are not joined into a surface.")
    centres = np.array([sheet.points[rim].mean(axis=0) for rim in holes]).reshape(-1, 3)
    caps = [fan(rim, len(sheet.points) + number) for number, rim in enumerate(holes)]
    capped = Mesh(np.vstack([sheet.points, centres]), np.vstack([sheet.triangles, *caps]))
    whole = _outward(capped)
    if (
        whole.volume_mm3 <= 1e-5 * whole.area_mm2**1.5
        or sheet.area_mm2 < _MOST_OPEN * whole.area_mm2
    ):
        raise InputError("The mesh is broken or flat: it does not enclose a volume.")
    is_open = ~_are_pinholes(capped, sheet, holes, 2 * whole.volume_mm3 / whole.area_mm2)
    sizes = [len(sheet.triangles), *map(len, holes)]
    return whole, np.repeat([False, *is_open], sizes)


def _are_pinholes(capped: Mesh, sheet: Mesh, holes: list[Array], radius: float) -> Array:
    """Which holes are flaws in the wall: small, and with a cap that continues it.

    Where a vessel ends, its wall meets the cap at a right angle, however thin it is.
    """
    if not holes:
        return np.zeros(0, bool)
    areas, sizes = area_vectors(capped), np.array([len(rim) for rim in holes])
    starts, count = sizes.cumsum() - sizes, len(sheet.triangles)
    normals = np.zeros_like(sheet.points)
    np.add.at(normals, sheet.triangles, unit(areas[:count])[:, None])
    caps = np.add.reduceat(areas[count:], starts)
    cosines = (unit(normals[np.concatenate(holes)]) * unit(caps).repeat(sizes, axis=0)).sum(axis=1)
    is_small = (lengths(caps) < radius**2) | (sizes <= _FEW_EDGES)
    return is_small & (np.add.reduceat(cosines, starts) / sizes > _FLUSH)


def _welded(mesh: Mesh) -> Mesh:
    """Join points that coincide, and drop collapsed and repeated triangles."""
    points, joined = np.unique(mesh.points + 0.0, axis=0, return_inverse=True)
    triangles = joined.ravel()[mesh.triangles]
    ordered, first = np.unique(np.sort(triangles, axis=1), axis=0, return_index=True)
    kept = np.sort(first[(np.diff(ordered, axis=1) > 0).all(axis=1)])
    if not len(kept):
        raise InputError("The mesh is broken: all its triangles have collapsed to lines or points.")
    return Mesh(points, triangles[kept])


def _shared_edges(mesh: Mesh) -> tuple[Array, Array]:
    """The two halves of each edge that exactly two triangles share."""
    tails, heads = edge_ends(mesh.triangles)
    keys = np.minimum(tails, heads) * len(mesh.points) + np.maximum(tails, heads)
    order = np.argsort(keys)
    _, first, counts = np.unique(keys[order], return_index=True, return_counts=True)
    if (branching := np.count_nonzero(counts > 2)) > _MOST_BRANCHING * len(counts):
        raise InputError(f"The mesh is broken: {branching} edges join more than two triangles.")
    return order[first[counts == 2]], order[first[counts == 2] + 1]


def _oriented(mesh: Mesh) -> Mesh:
    """Turn the triangles that face the other way than most of their piece does."""
    one, other = _shared_edges(mesh)
    count, corners = len(mesh.triangles), mesh.triangles.ravel()
    # Each triangle has a front and, numbered after all the fronts, a back.
    clash = (corners[one] == corners[other]) * count
    first = np.concatenate([one // 3, one // 3 + count])
    second = np.concatenate([other // 3 + clash, other // 3 + count - clash])
    front, back = connected(first, second, 2 * count).reshape(2, count)
    if (front == back).any():
        raise InputError("The mesh is broken: it is twisted, and has no inside and outside.")
    votes = np.bincount(front, minlength=back.max() + 1)
    turn = (votes[front] < votes[back]) | ((votes[front] == votes[back]) & (front < back))
    return Mesh(mesh.points, np.where(turn[:, None], mesh.triangles[:, ::-1], mesh.triangles))


def _manifold(mesh: Mesh) -> Mesh:
    """Give each sheet that meets others at a point or an edge its own copy of the points."""
    one, other = _shared_edges(mesh)
    first, second = np.concatenate([one, other]), next_edges(np.concatenate([other, one]))
    copies = connected(first, second, mesh.triangles.size)
    points = np.empty((copies.max() + 1, 3))
    points[copies] = mesh.points[mesh.triangles.ravel()]
    return Mesh(points, copies.reshape(-1, 3))


def _outward(mesh: Mesh) -> Mesh:
    """Turn each shell so that its volume is positive, even if it is a cavity in another."""
    piece = shells(mesh)
    turn = np.bincount(piece, cone_volumes(mesh))[piece] < 0
    return Mesh(mesh.points, np.where(turn[:, None], mesh.triangles[:, ::-1], mesh.triangles))
