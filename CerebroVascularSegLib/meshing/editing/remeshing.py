"""Even triangles for the same shape (Botsch and Kobbelt 2004), with none crossing after a round."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.mesh import Mesh, centroids, unit
from ...core.progress import Progress
from ...core.threads import in_parallel
from ...core.volume import Array
from ..crossings import crossing, moved_without
from ..probes import Surface
from ..topology import next_edges, point_normals
from . import _half_edges

_ROUNDS = 5  # As Botsch and Kobbelt (2004) advise.
_MOST_PASSES = 6  # Of one kind of edit in a round.
_FEW = 0.01  # A pass that edits a smaller share is the last.
_SLIVER_DEGREES = 22.0  # No move may sharpen a corner below this. Volume meshers want 20.


@dataclass(frozen=True)
class _Work:
    """A mesh between edits.

    Attributes:
        sizes, locked, homes: For each point, the wanted edge length, whether it must stay, and a
            triangle of the original shape close by.
        faces: Each triangle's face id.
        twins: Each edge's twin.
    """

    mesh: Mesh
    sizes: Array
    locked: Array
    homes: Array
    faces: Array
    twins: Array


def remeshed(mesh: Mesh, sizes: Array, locked: Array, progress: Progress) -> Mesh:
    """Give a closed manifold edges of the length that `sizes` asks for at each point.

    `locked` points stay, and so do the triangles between them and their face ids.
    """
    shape = Surface(mesh)
    work = _Work(mesh, sizes, locked, _outgoing(mesh) // 3, np.asarray(mesh.face_ids), shape.twins)
    for number in range(_ROUNDS):
        progress(number / _ROUNDS, "Remeshing")
        work = _split(work)
        if not number:  # Neighbours on the surface are faster as neighbours in memory.
            work, _ = _renumbered(
                work, work.homes[work.mesh.triangles[:, 0]].argsort(kind="stable")
            )
        work = _evened(work, shape, lift=number == _ROUNDS - 1)
    return replace(work.mesh, face_ids=work.faces, face_names=mesh.face_names)


def _evened(work: _Work, shape: Surface, lift: bool) -> _Work:
    """Collapse, flip and relax.

    Crossings are rare and their search is slow, so it comes once, at the end. If it finds one that
    no shorter move avoids, the edits are made again, without those at that place.
    """
    held = np.zeros(len(work.sizes), bool)
    while True:
        edited, used = _collapsed_and_flipped(work, held)
        goal, homes = shape.slide(_relaxed(edited), edited.homes)
        if lift:
            goal = _lifted(Mesh(goal, edited.mesh.triangles), homes, shape)
        goal[edited.locked] = edited.mesh.points[edited.locked]
        mesh, stuck = _moved(edited.mesh, goal)
        guilty = used[stuck]
        if held[guilty].all():
            return replace(edited, mesh=mesh, homes=homes)
        held[guilty] = True


def _moved(mesh: Mesh, goal: Array) -> tuple[Mesh, Array]:
    """As `moved_without`, for crossings and new slivers."""
    sharpest = np.maximum(_sharpest_corners(mesh) + 1e-9, np.cos(np.radians(_SLIVER_DEGREES)))

    def faults(moved: Mesh, suspect: Array) -> Array:
        return crossing(moved, suspect) | (_sharpest_corners(moved) > sharpest)

    return moved_without(faults, mesh, goal, np.ones(len(goal), bool))


def _sharpest_corners(mesh: Mesh) -> Array:
    cosines = np.empty(len(mesh.triangles))
    in_parallel(_half_edges.measure_corners, len(cosines), mesh.points, mesh.triangles, cosines)
    return cosines


def _outgoing(mesh: Mesh) -> Array:
    """An edge that leaves each point."""
    edges = np.full(len(mesh.points), -1)
    edges[mesh.triangles.ravel()] = np.arange(mesh.triangles.size)
    return edges


def _odd_edges(points: Array, corners: Array, sizes: Array, long: bool) -> Array:
    """The ends of the edges that are too long, or else too short. The worst come first."""
    shares = np.empty(len(corners), np.float32)
    in_parallel(_half_edges.measure_edges, len(corners), points, corners, sizes, shares)
    odd = np.flatnonzero(shares > _half_edges.LONG if long else shares < _half_edges.SHORT)
    # 16 bits are sorted by counting, and keep edges of about one length in the order of memory.
    ranks = (64 * (1 / shares[odd] if long else shares[odd])).astype(np.int16)
    odd = odd[np.argsort(ranks, kind="stable")]
    return np.column_stack([corners[odd], corners[next_edges(odd)]])


def _split(work: _Work) -> _Work:
    outgoing = _outgoing(work.mesh)
    for _ in range(_MOST_PASSES):
        points, corners = work.mesh.points, work.mesh.triangles.ravel()
        pairs = _odd_edges(points, corners, work.sizes, long=True)
        pairs = pairs[~(work.locked[pairs[:, 0]] & work.locked[pairs[:, 1]])]
        if not (count := len(pairs)):
            break
        a, b = pairs.T
        corners, links = np.pad(corners, (0, 6 * count)), np.pad(work.twins, (0, 6 * count))
        outgoing, faces = np.pad(outgoing, (0, count)), np.pad(work.faces, (0, 2 * count))
        _half_edges.split_edges(corners, links, outgoing, faces, pairs)
        work = _Work(
            Mesh(np.vstack([points, (points[a] + points[b]) / 2]), corners.reshape(-1, 3)),
            np.concatenate([work.sizes, (work.sizes[a] + work.sizes[b]) / 2]),
            np.pad(work.locked, (0, count)),
            np.concatenate([work.homes, work.homes[a]]),
            faces,
            links,
        )
    return work


def _collapsed_and_flipped(work: _Work, held: Array) -> tuple[_Work, Array]:
    """Also returns each point's old number. A triangle between `held` points stays as it is."""
    points, corners = work.mesh.points.copy(), work.mesh.triangles.flatten()
    links = work.twins.copy()
    arrays, fixed = (points, corners, links, _outgoing(work.mesh)), work.locked | held
    for _ in range(_MOST_PASSES):
        pairs = _odd_edges(points, corners, work.sizes, long=False)
        pairs = pairs[~(fixed[pairs[:, 0]] | fixed[pairs[:, 1]])]
        merged = _half_edges.collapse_edges(*arrays, work.sizes, pairs, np.full(len(points), -1))
        if merged < _FEW * len(work.faces):
            break
    for _ in range(2):
        _half_edges.flip_edges(*arrays, work.locked, held)
    remain = np.flatnonzero(corners[::3] >= 0)
    edited = replace(work, mesh=Mesh(points, corners.clip(0).reshape(-1, 3)), twins=links)
    return _renumbered(edited, remain)


def _renumbered(work: _Work, kept: Array) -> tuple[_Work, Array]:
    """Only the `kept` triangles, in that order. Also returns the old number of each point."""
    triangles = work.mesh.triangles.take(kept, axis=0)
    corners, numbers = triangles.ravel(), np.empty(len(work.sizes), np.int64)
    numbers[corners] = np.arange(len(corners))
    used = corners[numbers[corners] == np.arange(len(corners))]
    numbers[used] = np.arange(len(used))
    shifts = np.empty(len(work.faces), np.int64)
    shifts[kept] = 3 * (np.arange(len(kept)) - kept)
    links = work.twins.reshape(-1, 3).take(kept, axis=0).ravel()
    mesh = Mesh(work.mesh.points.take(used, axis=0), numbers[triangles])
    at_points = work.sizes[used], work.locked[used], work.homes[used]
    return _Work(mesh, *at_points, work.faces[kept], links + shifts[links // 3]), used


def _relaxed(work: _Work) -> Array:
    """Each point slid along the surface towards the middle of its neighbours."""
    points, outgoing = work.mesh.points, _outgoing(work.mesh)
    normals = unit(point_normals(points, work.mesh.triangles))
    arrays = work.mesh.triangles.ravel(), work.twins, outgoing, work.sizes, work.locked, normals
    for _ in range(2):
        before, points = points, points.copy()
        in_parallel(_half_edges.relax_points, len(points), before, *arrays, points)
    return points


def _lifted(mesh: Mesh, homes: Array, shape: Surface) -> Array:
    """Points on a round wall span flat triangles inside it. Lift them by the mean of that sag."""
    middles, corners = centroids(mesh), mesh.triangles.ravel()
    normals = unit(point_normals(mesh.points, mesh.triangles))
    sags = np.repeat(shape.slide(middles, homes[corners[::3]])[0] - middles, 3, axis=0)
    lift = np.bincount(corners, np.einsum("ij,ij->i", sags, normals[corners])) / np.bincount(
        corners
    )
    return mesh.points + 0.75 * lift[:, None] * normals
