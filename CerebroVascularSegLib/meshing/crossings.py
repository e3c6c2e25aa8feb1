"""Finding self-intersections, and moving points without making any."""

from collections.abc import Callable

import numpy as np

from ..core.mesh import Mesh
from ..core.threads import in_parallel
from ..core.volume import Array
from . import _crossings

_SHARES = (1, 0.75, 0.5, 0.25, 0)  # Of a point's move, tried in turn.
_CELL = 2.5  # The grid's step, in sides of the mean triangle's box.
_SAMPLES = 5000  # Triangles that give that mean.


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
    boxes = np.empty((count, 6), np.float32)
    in_parallel(_crossings.fill_boxes, count, points, mesh.triangles, boxes)
    some = boxes[:: count // _SAMPLES + 1]
    grid = float(points.min()), 1 / (_CELL * float((some[:, 3:] - some[:, :3]).mean()) + 1e-9)
    starts, members = _crossings.fill_grid(boxes, *grid, suspect, 1 << (count // 4).bit_length())
    arrays = points, mesh.triangles, boxes, *grid, starts, members, suspect, found
    in_parallel(_crossings.mark, len(starts) - 1, *arrays)
    return found


def moved_safely(mesh: Mesh, goal: Array) -> Mesh:
    """Move each point as far towards its goal as it can go with no triangles crossing."""
    return moved_without(crossing, mesh, goal, (goal != mesh.points).any(axis=1))[0]


def moved_without(
    faults: Callable[[Mesh, Array], Array], mesh: Mesh, goal: Array, changed: Array
) -> tuple[Mesh, Array]:
    """Move each point as far towards its goal as it can go with no faulty triangles.

    Args:
        faults: Like `crossing`.
        mesh, goal: The points' start and end.
        changed: The points around which there may be a fault.

    Returns:
        The mesh, and which points lie on triangles that are faulty even unmoved.
    """
    retreat, stuck = np.zeros(len(goal), int), np.zeros(len(goal), bool)
    (a, b, c), points = mesh.triangles.T, mesh.points + (goal - mesh.points)

    def blamed(around: Array) -> Array:
        guilty = faults(Mesh(points, mesh.triangles), around[a] | around[b] | around[c])
        return np.bincount(mesh.triangles[guilty].ravel(), minlength=len(goal)) > 0

    while changed.any():
        changed = blamed(changed)
        stuck |= changed & (retreat == len(_SHARES) - 1)
        changed &= retreat < len(_SHARES) - 1
        retreat += changed
        start, share = mesh.points[changed], np.take(_SHARES, retreat[changed])[:, None]
        points[changed] = start + share * (goal[changed] - start)
    # What a stuck point met may have retreated since.
    return Mesh(points, mesh.triangles), blamed(stuck) if stuck.any() else stuck
