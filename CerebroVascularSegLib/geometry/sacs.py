"""Isolating a sac, also where a thin vessel leaves it or touches it.

Such a vessel keeps any plane from closing the sac off. Eroding the lumen parts the two; the sac is
then what lies near its own eroded core.
"""

from dataclasses import dataclass

import numpy as np

from ..compute.morphology import dilate, erode
from ..core.checks import describe
from ..core.errors import InputError
from ..core.mesh import Mesh, centroids, lengths
from ..core.volume import Array, Volume
from ..meshing.parting import parted
from ..meshing.probes import Cap, Outline
from ..meshing.topology import compacted, fan
from .lumen import Lumen, mask_lumen
from .necks import REACH_MM, cap_above, find_neck
from .places import around, piece_at, selected, triangle_at, voxel_points

_EROSIONS_MM = (0.7, 1.0, 1.4)
_WORTH_PARTING = 1.4  # Times the volume of the sac that needs no parting.
_WIDEST_MM = 20.0  # Around the point or the neck, for erosion.


@dataclass(frozen=True)
class Sac:
    """A closed sac, with the faces wall and neck. It was `freed` if a vessel was cut off."""

    mesh: Mesh
    neck: Outline
    freed: bool


def sac_at(lumen: Lumen, point: Array) -> Sac:
    """The sac in which, or on which, a point lies."""
    triangle = triangle_at(lumen.surface, point)
    cap = find_neck(lumen, triangle)
    plain = cap and _closed(lumen, cap, freed=False)
    # Only in voxels do separate vessels merge with a sac, far from its neck.
    freed = _freed_at(lumen, point) if lumen.voxels or not cap else None
    if freed and (not plain or freed.mesh.volume_mm3 > _WORTH_PARTING * plain.mesh.volume_mm3):
        return freed
    if not plain:
        raise InputError(
            f"There is no sac at {describe(point)}: no neck parts a bulge from the vessel there."
        )
    return plain


def sac_above(lumen: Lumen, origin: Array, up: Array) -> Sac:
    """The sac on the side of a plane to which `up` points. `origin` is in or near its neck."""
    neck = _outline_near(lumen, origin, up)
    if cap := lumen.surface.cap(neck, REACH_MM, lumen.cut):
        return _closed(lumen, cap, freed=False)
    for radius in _EROSIONS_MM:
        if sac := _freed(lumen, neck, radius):
            return sac
    raise InputError(
        "The neck plane does not close off a sac: the vessels go on beyond it. "
        "Move the plane towards the dome."
    )


def _outline_near(lumen: Lumen, origin: Array, up: Array) -> Outline:
    """The outline around the origin, or else around the nearest place where the plane cuts."""
    middles, normals = centroids(lumen.surface.mesh), lumen.surface.normals
    heights = (middles - origin) @ up
    near = np.argsort(lengths(middles - origin) + 10 * np.abs(heights))[:8]
    inner = middles[near] - 0.2 * normals[near]
    origins = np.vstack([origin, inner - np.outer((inner - origin) @ up, up)])
    origins = origins[lengths(origins - origin) < _WIDEST_MM]
    for outline in lumen.surface.outlines(origins, np.tile(up, (len(origins), 1)), REACH_MM):
        if outline:
            return outline
    raise InputError(f"The neck plane through {describe(origin)} cuts no vessel near that point.")


def _freed_at(lumen: Lumen, point: Array) -> Sac | None:
    """Seek the neck on a lumen that is a voxel thinner and has lost its thin connections."""
    mask = around(lumen.mask, point, _WIDEST_MM)
    radius = max(_EROSIONS_MM[0], 1.5 * min(mask.spacing))
    core = _core(mask, radius)
    if not core.array.any() or lengths(voxel_points(core) - point).min() > 2.5 * radius:
        return None
    regrown = dilate(piece_at(core, point).array, radius - min(mask.spacing), mask.steps)
    thinner = mask_lumen(mask.with_array(regrown), None, 0.5)
    cap = find_neck(thinner, int(thinner.surface.nearest(point[None])[1][0]))
    if cap is None:
        return None
    (neck,) = lumen.surface.outlines(cap.outline.centre[None], cap.outline.normal[None], REACH_MM)
    if neck is None or lumen.surface.cap(neck, REACH_MM, lumen.cut):
        return None
    sac = _freed(lumen, neck, radius)
    return sac if sac and sac.mesh.volume_mm3 > neck.area_mm2 * cap.depth_mm else None


def _freed(lumen: Lumen, neck: Outline, radius_mm: float) -> Sac | None:
    mask = around(lumen.mask, neck.centre, _WIDEST_MM)
    core = _core(mask, radius_mm)
    core = selected(core, (voxel_points(core) - neck.centre) @ neck.normal > 0)
    if not core.array.any() or lengths(voxel_points(core) - neck.centre).min() > neck.diameter_mm:
        return None
    margin = 1.5 * radius_mm + max(mask.spacing)
    near = dilate(piece_at(core, neck.centre).array, margin, mask.steps)[mask.array]
    offsets = voxel_points(mask) - neck.centre
    base = (lengths(offsets) < neck.widths_mm[0]) & (offsets @ neck.normal < 0)
    alone = mask_lumen(piece_at(selected(mask, near | base), neck.centre), None, 0.5)
    cap = cap_above(alone, neck.centre, neck.normal)
    whole = cap and cap.depth_mm < _WIDEST_MM - margin
    return _closed(alone, cap, freed=True) if cap and whole else None


def _core(mask: Volume, radius_mm: float) -> Volume:
    return mask.with_array(erode(mask.array, radius_mm, mask.steps))


def _closed(lumen: Lumen, cap: Cap, freed: bool) -> Sac:
    mesh, above, (rim,) = parted(lumen.surface.mesh, [cap.outline])
    points = np.vstack([mesh.points, cap.outline.centre])
    sac, _ = compacted(points, np.vstack([mesh.triangles[above], fan(rim, len(mesh.points))]))
    faces = np.repeat([1, 2], [int(above.sum()), len(rim)])
    named = Mesh(sac.points, sac.triangles, face_ids=faces, face_names=("sac", "neck"))
    return Sac(named, cap.outline, freed)
