"""Cutting a sac out of the wall, along its neck curve or along a plane, and closing it."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ...core.checks import describe
from ...core.errors import InputError
from ...core.mesh import Mesh, area_vectors, centroids, lengths, unit
from ...core.volume import Array, Points
from ...meshing.editing.edits import split
from ...meshing.probes import Cap, Outline
from ...meshing.topology import compacted, edge_ends, fan, point_normals, rims, shells
from .. import curves
from ..lumen import Lumen
from .bulges import Bulge
from .necks import fit_neck_plane, neck_merit

FARTHEST_MM = 64.0
"""No part of a sac is farther than this from the middle of its neck."""
_PLANAR_SHARE = 0.8  # A plane is the neck if it keeps this share of the volume inside the curve.
_SLEEVE_SHARE = 0.4  # Of the neck's area. An opening opposite that is as large is the parent's.
_MOST_GAP = 0.6  # In bulge radii. An outline that strays farther runs along the parent.
_PATCH_MARGIN_MM = 2.0  # Around a bulge, as the measured wall is not the searched one.
_NEAR_NECK_MM = 20.0  # A given plane must cut a vessel this near to its point.
_BLEND_POINTS = 8  # Points of the wall graph from which a point of the surface takes its side.
_CLEAR = 0.03  # Share of an edge between a new point and its ends, so that no triangle collapses.
_CONTACT_SHARE = 0.02  # Of the neck's area. A smaller opening is a flaw of the surface.


@dataclass(frozen=True)
class Sac:
    """A closed part of the lumen.

    Attributes:
        mesh: With the faces "sac" and "neck".
        curve: The neck as it runs on the wall.
        neck: That curve in its best plane, whose normal points into the sac.
        openings: The other places where a vessel was cut off, each in its best plane.
    """

    mesh: Mesh
    curve: Points
    neck: Outline
    openings: tuple[Outline, ...]

    @property
    def wall_mm2(self) -> float:
        """The area without the neck."""
        return float(lengths(area_vectors(self.mesh))[self.mesh.face_ids == 1].sum())

    @property
    def is_sleeve(self) -> bool:
        """Whether the vessel enters on one side and leaves on the other, about as wide."""
        return any(
            each.normal @ self.neck.normal < 0
            and each.area_mm2 > _SLEEVE_SHARE * self.neck.area_mm2
            for each in self.openings
        )


def cut_bulge(site: Lumen, bulge: Bulge) -> Sac | None:
    """The sac of a bulge on the site's surface. The neck is a plane where one does as well."""
    patch = _patch(site.surface.mesh, bulge.centre, bulge.radius_mm)
    if patch is None:
        return None
    sides = _sides(patch, bulge)
    sac = cut_out(patch, sides)
    if sac is None:
        return None
    relief = bulge.relief
    summit = relief.wall.points[bulge.rows[relief.heights[bulge.rows].argmax()]]
    away = lengths(patch.points - bulge.centre)
    barred = away > bulge.radius_mm + _PATCH_MARGIN_MM
    seed = int(lengths(patch.points - summit).argmin())
    cap = fit_neck_plane(site, patch, barred, seed, sac.mesh.volume_mm3)
    if cap is None:
        return sac
    rim = curves.arc(sac.curve)[-1] + sum(each.perimeter_mm for each in sac.openings)
    better = neck_merit(cap.volume_mm3, cap.outline.perimeter_mm) > neck_merit(
        sac.mesh.volume_mm3, rim
    )
    whole = cap.volume_mm3 > _PLANAR_SHARE * sac.mesh.volume_mm3
    # A sleeve that a plane can top is a sac with the swollen fork beneath it.
    return ((better or whole or sac.is_sleeve) and _cut_cap(site, cap)) or sac


def cut_above(site: Lumen, origin: Array, up: Array, bulge: Bulge | None) -> Sac:
    """The sac on the side of a plane to which `up` points. `origin` is in or near its neck.

    Where vessels go on beyond the plane, they are cut off along the edge of the `bulge`.
    """
    neck = _outline_near(site, origin, up)
    cap = site.surface.cap(neck, FARTHEST_MM, site.cut)
    sac = cap and _cut_cap(site, cap)
    if not sac and bulge and (patch := _patch(site.surface.mesh, bulge.centre, bulge.radius_mm)):
        sides, heights = _sides(patch, bulge), (patch.points - origin) @ up
        gap = KDTree(bulge.relief.wall.points[bulge.rows]).query(neck.points)[0].max()
        if gap < _MOST_GAP * bulge.radius_mm:  # The wall between the outline and the bulge is sac.
            sides = np.maximum(sides, gap + 0.5 - KDTree(neck.points).query(patch.points)[0])
        if heights[sides > 0].min(initial=np.inf) < 0:
            sac = cut_out(patch, np.minimum(sides, heights), (origin, up))
    if not sac:
        raise InputError(
            "The neck plane does not close off a sac: the vessels go on beyond it. "
            "Move the plane towards the dome."
        )
    return sac


def cut_out(mesh: Mesh, field: Array, plane: tuple[Array, Array] | None = None) -> Sac | None:
    """The largest part of a mesh where a field on its points is positive, with its holes closed.

    The neck is the largest hole, or the nearest to the origin of a given `plane`.
    """
    tails, heads = edge_ends(mesh.triangles)
    crossed = np.flatnonzero((field[tails] > 0) & (field[heads] <= 0))
    if not len(crossed):
        return None
    inner, outer = tails[crossed], heads[crossed]
    share = (field[inner] / (field[inner] - field[outer])).clip(_CLEAR, 1 - _CLEAR)[:, None]
    parted, _ = split(mesh, crossed, (1 - share) * mesh.points[inner] + share * mesh.points[outer])
    outside = np.concatenate([field <= 0, np.zeros(len(crossed), bool)])
    inside = np.concatenate([field > 0, np.zeros(len(crossed), bool)])
    kept = inside[parted.triangles].any(axis=1) & ~outside[parted.triangles].any(axis=1)
    wall = Mesh(parted.points, parted.triangles[kept])
    pieces = shells(wall)
    largest = np.bincount(pieces, lengths(area_vectors(wall))).argmax()
    wall, _ = compacted(wall.points, wall.triangles[pieces == largest])
    return _close(wall, plane)


def _close(wall: Mesh, plane: tuple[Array, Array] | None) -> Sac | None:
    loops = rims(wall)
    if not loops:
        return None
    outlines = [_flatten(wall.points[loop]) for loop in loops]
    main = int(np.argmax([outline.area_mm2 for outline in outlines]))
    if plane:
        gaps = [  # The plane may cut a branch of the sac too.
            np.abs((wall.points[loop] - plane[0]) @ plane[1]).mean()
            + max(lengths(outline.centre - plane[0]) - outline.diameter_mm / 2, 0)
            for loop, outline in zip(loops, outlines, strict=True)
        ]
        main = int(np.argmin(gaps))
        outlines[main] = _flatten(wall.points[loops[main]], plane)
    neck = outlines[main]
    if neck.area_mm2 <= 0:
        return None
    points = np.vstack([wall.points, *(outline.centre for outline in outlines)])
    lids = [fan(loop, len(wall.points) + number) for number, loop in enumerate(loops)]
    ids = [np.full(len(lid), 1 + (number == main)) for number, lid in enumerate(lids)]
    mesh = Mesh(
        points,
        np.vstack([wall.triangles, *lids]),
        face_ids=np.concatenate([np.ones(len(wall.triangles), int), *ids]),
        face_names=("sac", "neck"),
    )
    least = _CONTACT_SHARE * neck.area_mm2
    openings = tuple(each for each in outlines if each is not neck and each.area_mm2 > least)
    return Sac(mesh, wall.points[loops[main]], neck, openings) if mesh.volume_mm3 > 0 else None


def _flatten(curve: Points, plane: tuple[Array, Array] | None = None) -> Outline:
    """A closed curve in a plane: by default the one in which it encloses the most area."""
    onward = np.roll(curve, -1, axis=0)
    centre = np.average((curve + onward) / 2, axis=0, weights=lengths(onward - curve) + 1e-12)
    origin, up = plane or (centre, unit(np.cross(curve - centre, onward - centre).sum(axis=0)))
    return Outline(curve - np.outer((curve - origin) @ up, up), np.empty(0, int), up)


def _cut_cap(site: Lumen, cap: Cap) -> Sac | None:
    mesh, neck = site.surface.mesh, cap.outline
    rows = np.unique(np.concatenate([cap.triangles, neck.edges // 3]))
    patch, used = compacted(mesh.points, mesh.triangles[rows])
    # A sac may hang down beside its neck, so only the outline's own edges pass through zero.
    field = np.abs((patch.points - neck.centre) @ neck.normal) + 1e-9
    field[np.isin(np.flatnonzero(used), edge_ends(mesh.triangles)[1][neck.edges])] *= -1
    return cut_out(patch, field, (neck.centre, neck.normal))


def _patch(mesh: Mesh, centre: Array, radius_mm: float) -> Mesh | None:
    """The triangles that reach well into a ball, and some more around them."""
    near = (lengths(mesh.points - centre) < radius_mm + _PATCH_MARGIN_MM)[mesh.triangles].any(
        axis=1
    )
    return compacted(mesh.points, mesh.triangles[near])[0] if near.any() else None


def _sides(mesh: Mesh, bulge: Bulge) -> Array:
    """For each point of a mesh, from -1 outside a bulge to 1 inside."""
    wall = bulge.relief.wall
    distances, near = wall.tree.query(mesh.points, _BLEND_POINTS)
    normals = unit(point_normals(mesh.points, mesh.triangles))
    alike = np.einsum("ijk,ik->ij", wall.normals[near], normals).clip(0.01)
    weights = alike * (distances[:, -1:] - distances + 1e-6)  # Fades, so that the curve is smooth.
    return np.average(np.where(np.isin(near, bulge.rows), 1.0, -1.0), axis=1, weights=weights)


def _outline_near(site: Lumen, origin: Array, up: Array) -> Outline:
    """The outline around the origin, or else around the nearest place where the plane cuts."""
    surface = site.surface
    if outline := surface.outlines(origin[None], up[None], FARTHEST_MM)[0]:
        return outline
    middles = centroids(surface.mesh)
    near = np.argsort(lengths(middles - origin) + 10 * np.abs((middles - origin) @ up))[:8]
    inner = middles[near] - 0.2 * surface.normals[near]
    origins = inner - np.outer((inner - origin) @ up, up)
    origins = origins[lengths(origins - origin) < _NEAR_NECK_MM]
    for outline in surface.outlines(origins, np.tile(up, (len(origins), 1)), FARTHEST_MM):
        if outline:
            return outline
    raise InputError(f"The neck plane through {describe(origin)} cuts no vessel near that point.")
