"""Finding self-intersections, and moving points without making any."""

import numpy as np

from ..core.mesh import Mesh
from ..core.threads import in_parallel
from ..core.volume import Array
from . import _crossings
from .topology import grouped

_SHARES = (1, 0.75, 0.5, 0.25, 0)  # Of a point's move, tried in turn.


def crossing(mesh: Mesh, suspect: Array | None = None) -> Array:
    """Which triangles meet another one, or lie folded onto a neighbour.

    Only pairs that hold a `suspect` triangle are tested. Points are rounded as a file rounds them.
    """
    count = len(mesh.triangles)
    suspect = np.ones(count, bool) if suspect is None else suspect
    found = np.zeros(count, bool)
    if not suspect.any():
        return found
    points = mesh.points.astype(np.float32).astype(float)
    low, high = np.empty((2, count, 3))
    _crossings.boxes(points, mesh.triangles, low, high)
    cell, corner = 2.5 * (high - low).mean(), low.min()
    first, last = (((side - corner) / cell).astype(np.int32) for side in (low, high))
    spans = last - first + 1
    slots, members = np.empty((2, (spans[:, 0] * spans[:, 1] * spans[:, 2]).sum()), np.int64)
    size = count | 1
    _crossings.enter(first, last, size, slots, members)
    starts, order = grouped(slots, size)
    grid = (low, high, first, starts, members[order])
    in_parallel(_crossings.mark, size, points, mesh.triangles, *grid, suspect, found)
    return found


def moved_safely(mesh: Mesh, goal: Array) -> Mesh:
    """Move each point as far towards its goal as it can go with no triangles crossing."""
    retreat = np.zeros(len(goal), int)
    changed = (goal != mesh.points).any(axis=1)
    while True:
        share = np.take(_SHARES, retreat)[:, None]
        moved = Mesh(mesh.points + share * (goal - mesh.points), mesh.triangles)
        guilty = crossing(moved, changed[mesh.triangles].any(axis=1))
        changed = np.zeros(len(goal), bool)
        changed[mesh.triangles[guilty]] = True
        changed &= retreat < len(_SHARES) - 1
        if not changed.any():
            return moved
        retreat += changed
