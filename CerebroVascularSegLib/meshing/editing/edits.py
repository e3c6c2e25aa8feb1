"""Splitting and collapsing the edges of a closed manifold, which stays one.

A collapse that would make triangles cross is left out.
"""

from collections.abc import Callable

import numpy as np

from ...core.mesh import Mesh, lengths
from ...core.volume import Array
from ..crossings import crossing
from ..topology import edge_ends, grouped, twins
from . import _edits


def edges(mesh: Mesh) -> tuple[Array, Array]:
    """Each edge once: its two points as a row, and its number."""
    tails, heads = edge_ends(mesh.triangles)
    once = np.flatnonzero(tails < heads)
    return np.column_stack([tails[once], heads[once]]), once


def edge_lengths(mesh: Mesh, pairs: Array) -> Array:
    """The distance between each pair of points."""
    return lengths(mesh.points.take(pairs[:, 0], axis=0) - mesh.points.take(pairs[:, 1], axis=0))


def split(mesh: Mesh, numbers: Array, places: Array) -> tuple[Mesh, Array]:
    """Add a point at a place on each of these edges. Also returns each triangle's parent."""
    points, triangles = np.vstack([mesh.points, places]), mesh.triangles.copy()
    middles: Array = np.full(triangles.size, -1)
    middles[numbers] = middles[twins(mesh)[numbers]] = len(mesh.points) + np.arange(len(numbers))
    middles, parents = middles.reshape(-1, 3), np.arange(len(triangles))
    while len(halved := np.flatnonzero(middles.max(axis=1) >= 0)):
        corners = points[triangles[halved]]
        sides = lengths(corners[:, [1, 2, 0]] - corners)
        first = np.where(middles[halved] >= 0, sides, -1).argmax(axis=1)
        turned = halved[:, None], (first[:, None] + np.arange(3)) % 3
        (a, b, c), (ab, bc, ca), none = triangles[turned].T, middles[turned].T, -np.ones_like(first)
        triangles[halved], middles[halved] = np.c_[a, ab, c], np.c_[none, none, ca]
        triangles = np.vstack([triangles, np.c_[ab, b, c]])
        middles = np.vstack([middles, np.c_[none, bc, none]])
        parents = np.concatenate([parents, parents[halved]])
    return Mesh(points, triangles), parents


def subdivided(mesh: Mesh, longest_mm: float) -> tuple[Mesh, Array]:
    """The same shape with no edge longer than `longest_mm`, and each triangle's parent."""
    parents = np.arange(len(mesh.triangles))
    while True:
        pairs, numbers = edges(mesh)
        long = edge_lengths(mesh, pairs) > longest_mm
        if not long.any():
            return mesh, parents
        mesh, parent = split(mesh, numbers[long], mesh.points[pairs[long]].mean(axis=1))
        parents = parents[parent]


def collapse(mesh: Mesh, pairs: Array, goals: Array, longest: Array) -> tuple[Mesh, Array, Array]:
    """Merge pairs of points at their goals, the first rows first, making no edge too long.

    Returns the mesh, in which the second point of a merged pair is unused; which triangles
    remain; and the pairs that were merged.
    """
    corners, count = mesh.triangles.ravel(), len(mesh.points)
    starts, fans = grouped(corners, count)
    chosen = np.zeros(len(pairs), bool)
    state = np.diff(starts), np.zeros(count, bool), np.full(count, -1)
    _edits.choose_collapses(
        mesh.points, corners, starts, fans, pairs, goals, longest, *state, chosen
    )
    pairs, goals = pairs[chosen], goals[chosen]
    causes = np.full(count, -1)
    causes[pairs] = np.arange(len(pairs))[:, None]
    causes = causes[mesh.triangles].max(axis=1)

    def apply(allowed: Array) -> tuple[Mesh, Array]:
        points, merged = mesh.points.copy(), np.arange(count)
        points[pairs[allowed, 0]] = goals[allowed]
        merged[pairs[allowed, 1]] = pairs[allowed, 0]
        a, b, c = (triangles := merged[mesh.triangles]).T
        remain = (a != b) & (b != c) & (c != a)
        return Mesh(points, triangles[remain]), remain

    result, remain, allowed = _guarded(apply, causes, len(pairs))
    return result, remain, pairs[allowed]


def _guarded(
    apply: Callable[[Array], tuple[Mesh, Array]], causes: Array, count: int
) -> tuple[Mesh, Array, Array]:
    """Withdraw edits until none makes a crossing. `causes` is the edit of each triangle, or -1."""
    allowed, changed = np.ones(count, bool), causes >= 0
    while True:
        mesh, remain = apply(allowed)
        guilty = np.unique(causes[remain][crossing(mesh, changed[remain])])
        guilty = guilty[guilty >= 0]
        if not allowed[guilty].any():
            return mesh, remain, allowed
        changed = np.isin(causes, guilty[allowed[guilty]])
        allowed[guilty] = False
