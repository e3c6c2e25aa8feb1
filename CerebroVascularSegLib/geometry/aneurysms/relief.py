"""How far each part of the wall stands out from the healthy vessels."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ...compute.morphology import connected_to, dilate, erode_vessels
from ...core.volume import Array, Volume, bounding_box
from ...meshing.voxels import filled
from ..lumen import Lumen
from .parents import Parents, excess_heights, reconstruct_parents
from .wall_graph import WallGraph, make_wall_graph

_MESH_VOXEL_MM = (0.2, 0.35)  # As fine as the scans that meshes are made from, or finer.
_WALL_FACES = 30_000  # A small mesh gets finer voxels, until it has about this many.
_MOST_VOXELS = 8e7  # Bounds the memory.
_BODY_MM = 2.6  # In radius: wider than most carotids, and five times any thread.
_BODY_VOXELS = 5.0  # The same in coarse voxels, whose threads are thicker.
_SHELL_VOXELS = 3.0  # Around a body. What is cut there cannot reach it by a corner.


@dataclass(frozen=True, eq=False)
class Relief:
    """A wall over its healthy parents.

    Attributes:
        wall: Of the lumen with its flow voids filled.
        parents: The healthy vessels.
        heights: For each point of the wall, how far it lies outside them, in millimetres.
        balls: And the row of the parents' ball that it stands on.
    """

    wall: WallGraph
    parents: Parents
    heights: Array
    balls: Array


def search_mask(lumen: Lumen) -> Volume:
    """A label map's mask, or a mesh in voxels that are coarser than `Lumen.mask`."""
    if lumen.voxels:
        return lumen.voxels
    mesh = lumen.surface.mesh
    finest = (np.prod(np.ptp(mesh.points, axis=0)) / _MOST_VOXELS) ** (1 / 3)
    voxel = np.clip((mesh.area_mm2 / _WALL_FACES) ** 0.5, *_MESH_VOXEL_MM)
    return filled(mesh, max(voxel, finest))


def make_relief(lumen: Lumen, solid: Volume) -> Relief | None:
    """The relief of a lumen, given as a mask without voids. None if nothing in it is a tube."""
    if not solid.array.any():
        return None
    solid = _cut_off_threads(solid)
    wall = make_wall_graph(solid)
    if not lumen.voxels and lumen.cut.any():
        wall = replace(wall, cut=lumen.cut[lumen.surface.nearest(wall.points)[1]])
    parents = reconstruct_parents(solid, wall)
    if parents is None:
        return None
    heights, balls = excess_heights(wall, parents)
    return Relief(wall, parents, heights, balls)


def _cut_off_threads(solid: Volume) -> Volume:
    """Part what is under three voxels wide from the thick bodies that have a wider vessel too.

    A streak or a twig that touches a sac would draw the healthy vessels' axis through it.
    """
    spacing = solid.spacing_kji
    radius = max(_BODY_MM, _BODY_VOXELS * min(spacing))
    reach = radius + _SHELL_VOXELS * min(spacing)
    cores = erode_vessels(solid.array, radius, spacing)
    if not cores.any():
        return solid
    box = bounding_box(cores, [int(2 * reach / step) for step in spacing])
    given, cores = solid.array[box], cores[box]
    opened = ndimage.binary_opening(given)
    fed = cores & connected_to(opened, opened & ~dilate(cores, 1.5 * reach, spacing))
    parted = solid.array.copy()
    parted[box] &= opened | ~dilate(fed, reach, spacing)
    return solid.with_array(parted)
