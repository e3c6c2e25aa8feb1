"""Where, between the voxels of a mask and those of its background, the image shows the wall.

The mask says which voxels are vessel, so an edited or foreign label map is respected. Where its
border is the image's half maximum, the partial volumes around it also give the true calibre.
Elsewhere the image only takes the steps out of the wall, and the mask keeps its volume.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy.sparse import csr_array

from ...core.volume import Array
from ...meshing.topology import relaxed
from ...meshing.voxels import Faces

_DEPTH = 3  # Voxels on each side of a face in which the lumen and the background are sought.
_SPREAD = 8
_AGREEING = (0.85, 0.97)  # Share of the faces nearby that must lie at the half maximum.
_TOLERANCE = 0.05  # Of the lumen's contrast, for noise.


def read_wall(
    faces: Faces, shape: Sequence[int], offset: Array, image: Array, mean: csr_array
) -> tuple[Array, Array]:
    """A better place for each corner, and the volume that the mask lacks there.

    `faces` belong to a block of `shape` that starts at `offset` in the image.
    """
    inner, outer = (np.column_stack(np.unravel_index(s, shape)) for s in (faces.inner, faces.outer))
    step, last = outer - inner, np.subtract(image.shape, 1)

    corners_of, sharing = faces.quads.ravel(), np.bincount(faces.quads.ravel())
    starts, steps = (inner + offset).T.copy(), step.T.copy()

    def sample(steps_out: int) -> Array:
        return image[tuple((starts + steps_out * steps).clip(0, last[:, None]))].astype(float)

    def at_corners(values: Array) -> Array:
        return np.bincount(corners_of, np.repeat(values, 4)) / sharing

    def at_faces(values: Array) -> Array:
        return reduce(np.add, (values.take(column, axis=0) for column in faces.quads.T)) / 4

    def nearby(*columns: Array) -> Array:
        spread = np.column_stack([at_corners(each) for each in columns])
        return at_faces(relaxed(spread, mean, [0.5] * _SPREAD)).T

    inside, outside = sample(0), sample(1)
    lumen = np.max([inside, *(sample(-1 - depth) for depth in range(_DEPTH))], axis=0)
    for _ in range(2):  # A row of voxels that grazes the vessel misses its brightest part.
        brightest = np.full(len(faces.corners), -np.inf)
        np.maximum.at(brightest, corners_of, np.repeat(lumen, 4))
        lumen = at_faces(brightest)
    darkest = np.min([sample(1 + depth) for depth in range(1, _DEPTH)], axis=0)
    lumen, background = nearby(lumen, darkest)
    contrast = lumen - background
    visible = (contrast > 0) & (inside > outside)
    contrast[contrast <= 0] = np.inf
    within, without = (((side - background) / contrast).clip(0, 1) for side in (inside, outside))

    straddles = (within > 0.5 - _TOLERANCE) & (without < 0.5 + _TOLERANCE)
    agreeing, middle = nearby(straddles, (within + without) / 2)
    trust = np.interp(agreeing, _AGREEING, (0, 1))
    level = trust * 0.5 + (1 - trust) * middle
    drop = np.maximum(within - without, 1e-6)
    shift = np.where(visible, ((within - level) / drop).clip(0, 1) - 0.5, 0)
    places = inner + (0.5 + shift)[:, None] * step

    missing = trust * (without / _sides(faces.outer) - (1 - within) / _sides(faces.inner))
    corners = np.column_stack([at_corners(column) for column in places.T])
    return corners, np.bincount(corners_of, np.repeat(missing / 4, 4))


def _sides(voxels: Array) -> Array:
    """How many faces share each face's voxel."""
    _, which, counts = np.unique(voxels, return_inverse=True, return_counts=True)
    return counts[which]
