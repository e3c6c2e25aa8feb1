"""From a mask to the faces of its voxels, and from a closed mesh to a mask."""

from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from ..compute.max_tree import neighbour_offsets
from ..core.mesh import Mesh
from ..core.volume import Array, Volume, triple
from . import _voxels

_CELL = np.array(list(product((0, 1), repeat=3)))


@dataclass(frozen=True)
class Faces:
    """The squares between a mask and its background, as a closed manifold.

    Attributes:
        corners: `[k, j, i]` positions.
        quads: Four corners each, anticlockwise from outside when k, j, i are right-handed.
        inner: For each quad, the flat index of the voxel behind it.
        outer: And that of the voxel in front.
    """

    corners: Array
    quads: Array
    inner: Array
    outer: Array


def voxel_faces(mask: Array) -> Faces:
    """The faces of a well-composed mask that has an empty margin."""
    flat, sites, strides = mask.ravel(), np.flatnonzero(mask), _strides(mask)
    keys, inner, outer = [], [], []
    for axis, side in product(range(3), (0, 1)):
        step = strides[axis] * (2 * side - 1)
        behind = sites[~flat[sites + step]]
        u, v = strides[(axis + 1) % 3], strides[(axis + 2) % 3]
        square = np.array([0, u, u + v, v])[:: 2 * side - 1] + side * strides[axis]
        keys.append(behind[:, None] + square)
        inner.append(behind)
        outer.append(behind + step)
    corners, quads = np.unique(np.concatenate(keys).ravel(), return_inverse=True)
    positions = np.column_stack(np.unravel_index(corners, mask.shape)) - 0.5
    return Faces(positions, quads.reshape(-1, 4), np.concatenate(inner), np.concatenate(outer))


def well_composed(mask: Array) -> Array:
    """The mask plus the voxels that turn each contact at an edge or a corner into one by faces.

    Its faces then form a manifold, and a diagonal chain of voxels stays one vessel. Voxels are
    added only within the mask's bounding box, which must have an empty margin of two.
    """
    result = mask.copy()
    flat, cell, around = result.ravel(), _CELL @ _strides(mask), neighbour_offsets(mask.shape)
    changed = np.flatnonzero(flat)
    while len(changed):
        cells = np.sort(changed[:, None] - cell, axis=None)  # `np.unique` hashes, which is slower.
        cells = cells[np.diff(cells, prepend=-1) > 0]
        cures = _CURES[flat[cells[:, None] + cell] @ (1 << np.arange(8))]
        faulty = cures.any(axis=1)
        options = cells[faulty, None] + cell
        support = flat[options[..., None] + around].sum(axis=2) * cures[faulty]
        changed = np.unique(options[np.arange(len(options)), support.argmax(axis=1)])
        flat[changed] = True
    return result


def filled(mesh: Mesh, spacing_mm: float) -> Volume:
    """The cubic voxels whose centres a closed mesh encloses."""
    # The odd fractions keep the rows of voxels off the edges of a regular mesh.
    origin = mesh.points.min(axis=0) - spacing_mm * np.array([1.4142136, 1.7320508, 1.2360680])
    index = np.ascontiguousarray(((mesh.points - origin) / spacing_mm)[:, ::-1])
    steps = np.zeros(index.max(axis=0).astype(int) + 3, np.int8)
    _voxels.count_crossings(index, mesh.triangles, steps)
    return Volume(steps.cumsum(axis=2, dtype=np.int8) > 0, (spacing_mm,) * 3, triple(origin))


def swept_volumes(before: Array, after: Array, triangles: Array) -> Array:
    """How much each point adds to the enclosed volume as all move from `before` to `after`."""
    volumes = np.zeros(len(before))
    _voxels.sweep(before, after, triangles, volumes)
    return volumes


def _strides(mask: Array) -> Array:
    return np.array([mask[0].size, mask.shape[2], 1])


def _cures() -> Array:
    """For each filling of a 2x2x2 cell, the voxels of which one must be added (Latecki 1997)."""
    cures = np.zeros((256, 8), bool)
    full = (np.arange(256)[:, None] >> np.arange(8)) & 1 > 0
    for a, b in combinations(range(8), 2):
        between = (np.arange(8) ^ a) & ~(a ^ b) == 0  # The square or the cube that they span.
        alone = (full[:, a] == full[:, b]) & ((full[:, between] == full[:, [a]]).sum(axis=1) == 2)
        if between.sum() > 2:
            cures[alone] |= between & ~full[alone]
    return cures


_CURES = _cures()
