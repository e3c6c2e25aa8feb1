"""A smooth, closed surface around a mask, which holds the mask's volume in every neighbourhood.

It starts as the voxels' own faces, which are a manifold, never cross, and enclose the exact volume.
Smoothing moves their corners; the volume that this sweeps is put back close to where it was lost.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from ...core.mesh import Mesh, distances, lengths
from ...core.volume import Array, Volume, bounding_box
from ...meshing.crossings import moved_safely
from ...meshing.topology import neighbour_mean, point_normals, relaxed
from ...meshing.voxels import Faces, swept_volumes, voxel_faces, well_composed
from .subvoxel import read_wall

_MARGIN = 2  # Voxels of background, so that the surface closes.
_ROUNDS = 6
_TAUBIN = (0.6, -0.62)  # Lambda and mu of Taubin (1995), which hardly shrink.
# At the highest smoothing: Taubin's passes in each round, and the steps along the edges over
# which lost volume is put back. Put back closer, it would rebuild the voxels' steps.
_PASSES, _SPREAD = 12, 24
_WITH_IMAGE = 0.6  # The image has already taken the steps out.
_LEASH = 0.9  # Voxels that a corner may move along each axis.


def mask_surface(mask: Volume, image: Volume | None = None, smoothing: float = 0.5) -> Mesh:
    """The surface of a mask that is not empty. `image`, on the same grid, makes it sub-voxel."""
    box, spacing = bounding_box(mask.array), np.array(mask.spacing_kji)
    offset = np.array([side.start for side in box]) - _MARGIN
    given = np.pad(np.ascontiguousarray(mask.array[box], bool), _MARGIN)
    faces = voxel_faces(well_composed(given))
    points = start = faces.corners * spacing
    tails, heads = faces.quads.ravel(), np.roll(faces.quads, -1, axis=1).ravel()
    mean = neighbour_mean(tails, heads, len(start), 1 / distances(start, tails, heads) ** 2)

    surplus = _added_voxels(faces, given)
    if image is not None:
        corners, missing = read_wall(faces, given.shape, offset, image.array, mean)
        points, surplus, smoothing = corners * spacing, surplus - missing, smoothing * _WITH_IMAGE
    keeper = _VolumeKeeper(
        start=start,
        triangles=_triangles(faces.quads, points),
        surplus=surplus * mask.voxel_mm3,
        spreading=mean.T.tocsr(),
        spread=max(round(smoothing * _SPREAD), 2),
        step=_LEASH * spacing.min() / 2,
        lowest=start - _LEASH * spacing,
        highest=start + _LEASH * spacing,
    )
    if smoothing or image is not None:
        for _ in range(_ROUNDS):
            passes = _TAUBIN * int(np.ceil(smoothing * _PASSES))
            points = keeper.restored(relaxed(points, mean, passes))
        keeper = replace(keeper, triangles=_triangles(faces.quads, points))
        points = keeper.restored(keeper.restored(points))

    handedness = -1 if np.linalg.det(mask.direction) > 0 else 1  # k, j, i is i, j, k mirrored.
    blocky = Mesh(mask.to_point(faces.corners + offset), keeper.triangles[:, ::handedness])
    return moved_safely(blocky, mask.to_point(points / spacing + offset))


@dataclass(frozen=True, kw_only=True)
class _VolumeKeeper:
    """`surplus` is the volume by which the surface at `start` is too large, at each point.

    A point moves by at most `step` at a time, and stays between its `lowest` and its `highest`.
    """

    start: Array
    triangles: Array
    surplus: Array
    spreading: csr_array
    spread: int
    step: float
    lowest: Array
    highest: Array

    def restored(self, points: Array) -> Array:
        """Move the points along their normals by the volume that is missing around them."""
        normals = point_normals(points, self.triangles)
        excess = swept_volumes(self.start, points, self.triangles) + self.surplus
        areas = lengths(normals)
        local = relaxed(np.column_stack([excess, areas]), self.spreading, [0.8] * self.spread)
        shift = (local[:, 0] / np.maximum(local[:, 1], 1e-12)).clip(-self.step, self.step)
        normals *= (shift / np.maximum(areas, 1e-30))[:, None]
        moved = np.subtract(points, normals, out=normals)
        return moved.clip(self.lowest, self.highest, out=moved)


def _added_voxels(faces: Faces, given: Array) -> Array:
    """For each corner, its share of the voxels that were added to the mask."""
    added = ~given.ravel()[faces.inner]
    _, voxel, sides = np.unique(faces.inner[added], return_inverse=True, return_counts=True)
    shares = np.repeat(0.25 / sides[voxel], 4)
    return np.bincount(faces.quads[added].ravel(), shares, len(faces.corners)).astype(float)


def _triangles(quads: Array, points: Array) -> Array:
    """Halve each quad along its shorter diagonal."""
    a, b, c, d = quads.T
    turn = distances(points, a, c) > distances(points, b, d) + 1e-9
    quads = np.where(turn[:, None], np.roll(quads, 1, axis=1), quads)
    return quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
