"""Where blood enters and leaves: a plane across each vessel, close to its end.

An end is open where the scan, the region or the mesh stops. A closed end counts only if it is
slender, so that a sac or a stub stays wall.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.checks import describe, emit
from ...core.mesh import area_vectors, centroids, lengths, unit
from ...core.volume import Array
from ...geometry import curves
from ...geometry.centrelines.graph import Branch
from ...geometry.lumen import Lumen
from ...geometry.tree.network import Network, Nodes
from ...meshing.probes import Outline
from ...meshing.topology import connected

_SLENDER = 2.0  # Diameters by which a closed end stands out from its parent.
_TIP_RADII = 1.5  # A closed tip tapers over this length.
_SEARCH_RADII = 8  # From the tip, within which a vessel has its full width.
_OPENING_RADII = 3  # An opening that lies farther from the tip belongs to another end.
_MOST_OVAL = 1.3  # Perimeter over that of a circle with the same area.
_MOST_WIDE = 1.7  # Times the diameter expected. A wider outline has run into another vessel.
_TRUE_WIDTH = (0.85, 1.2)  # Of the median among the outlines near a tip
_FARTHEST_MM = 20.0  # From a tip, at which its vessel is cut


@dataclass(frozen=True)
class End:
    """Where a vessel is cut for an inlet or an outlet.

    Attributes:
        outline: Its normal points out of the vessels.
        was_open: Whether the scan, the region or the mesh ends beyond it.
        vessel: The number of its named artery or vein, or 0.
        is_inlet: Whether the names say that blood enters there.
        is_added: Whether it lies on a tube that prolongs the vessel, and so off the labels.
    """

    outline: Outline
    was_open: bool
    vessel: int = 0
    is_inlet: bool = False
    is_added: bool = False


@dataclass(frozen=True)
class _Planes:
    """The planes to try for one end, the outermost first, with the radius expected at each."""

    origins: Array
    normals: Array
    radii: Array
    from_tip: Array
    may_be_closed: bool


def find_ends(lumen: Lumen, branches: Sequence[Branch], only_open: bool) -> list[End]:
    """The ends of the centrelines, and the openings that no centreline reaches."""
    taken = np.zeros(len(lumen.cut), bool)
    ends = []
    for planes in (*_along(branches, only_open), *_under_openings(lumen)):
        if end := _first_sound(lumen, planes, taken):
            ends.append(end)
    # Any hole in a mesh matters, but thin vessels often graze the edge of a scan or a region.
    least = 0 if only_open else max((end.outline.diameter_mm / 4 for end in ends), default=0)
    rest = _under_openings(lumen.with_wall(replace(lumen.wall, cut=lumen.cut & ~taken)))
    if left := [describe(planes.origins[0]) for planes in rest if planes.radii[0] > least]:
        places = "; ".join(left[:3]) + (f"; and {len(left) - 3} more" if left[3:] else "")
        emit([f"The opening at {places} is no clear end of a vessel, and was closed as wall."])
    return ends


def cut_tips(
    lumen: Lumen, network: Network, tips: Sequence[Nodes], least_mm: float
) -> list[tuple[Nodes, End]]:
    """For each line that leads in from a tip, the first square cut of the vessel's true width."""
    taken, found = np.zeros(len(lumen.cut), bool), []
    for line in sorted(tips, key=lambda line: -np.median(network.radii[line])):
        points = curves.smooth(curves.resample(network.points[line], 0.5), 1.0)
        radius = float(np.percentile(network.radii[line][network.arc(line) < _FARTHEST_MM], 60))
        length_mm = min(curves.arc(points)[-1], _FARTHEST_MM)
        places = np.arange(radius / 2, length_mm, radius / 3)
        rows = curves.at(points, places, np.hstack([points, -curves.tangents(points)]))
        outlines = lumen.surface.outlines(rows[:, :3], rows[:, 3:], 3 * radius + 1)
        sound = [
            (outline, place)
            for outline, place in zip(outlines, places, strict=True)
            if outline and _is_across(lumen, outline, radius + max(lumen.mask.spacing) / 4, taken)
        ]
        usual = np.median([outline.diameter_mm for outline, _ in sound] or 0)
        low, high = np.multiply(_TRUE_WIDTH, usual)
        for outline, place in sound:
            if not max(low, 0.9 * least_mm) <= outline.diameter_mm <= high:
                continue
            cap = lumen.surface.cap(outline, place + 4 * radius + 2, taken)
            if cap and cap.volume_mm3 < _MOST_WIDE * outline.area_mm2 * (place + 3 * radius):
                taken[cap.triangles] = taken[outline.edges // 3] = True
                found.append((line, End(outline, bool(lumen.cut[cap.triangles].any()))))
                break
    return found


def _is_across(lumen: Lumen, outline: Outline, radius: float, taken: Array) -> bool:
    """Whether an outline is round, of about this radius, and clear of the other ends."""
    crossed = outline.edges // 3
    return bool(
        outline.diameter_mm <= _MOST_WIDE * 2 * radius
        and outline.perimeter_mm <= _MOST_OVAL * np.pi * outline.diameter_mm
        and not (lumen.cut[crossed] | taken[crossed]).any()
    )


def _along(branches: Sequence[Branch], only_open: bool) -> Iterator[_Planes]:
    for branch in branches:
        for line in (each for each in (branch, branch.reversed()) if each.free[0]):
            along = curves.arc(line.points)
            radius = float(line.radii[along <= _SEARCH_RADII * line.radii[0]].max())
            length = along[-1] / 2 if line.free[1] else along[-1] - line.radii[-1]
            standing = along[-1] if line.free[1] else length
            places = np.arange(radius / 4, min(length, _SEARCH_RADII * radius + 2), radius / 3)
            if not len(places):
                continue
            columns = np.column_stack([line.points, -curves.tangents(line.points), line.radii])
            rows = curves.at(line.points, places, columns)
            closed = not only_open and standing >= 2 * _SLENDER * radius
            yield _Planes(rows[:, :3], rows[:, 3:6], rows[:, 6], places, closed)


def _under_openings(lumen: Lumen) -> Iterator[_Planes]:
    mesh, chosen = lumen.surface.mesh, np.flatnonzero(lumen.cut)
    neighbours = lumen.surface.twins.reshape(-1, 3)[chosen].ravel() // 3
    joined = lumen.cut[neighbours]
    patches = connected(np.repeat(chosen, 3)[joined], neighbours[joined], len(lumen.cut))[chosen]
    vectors, middles = area_vectors(mesh)[chosen], centroids(mesh)[chosen]
    for patch in (patches == number for number in np.unique(patches)):
        total = vectors[patch].sum(axis=0)
        radius = (lengths(total) / np.pi) ** 0.5
        centre = np.average(middles[patch], axis=0, weights=lengths(vectors[patch]) + 1e-12)
        drops = radius * np.geomspace(0.05, 1.5, 10)
        normals = np.tile(unit(total), (len(drops), 1))
        if radius > 0:
            yield _Planes(
                centre - drops[:, None] * normals, normals, 0 * drops + radius, drops, False
            )


def _first_sound(lumen: Lumen, planes: _Planes, taken: Array) -> End | None:
    """The first round outline that closes off only the tip, whose triangles it marks `taken`."""
    surface, widest = lumen.surface, float(planes.radii.max())
    outlines = surface.outlines(planes.origins, planes.normals, 3 * planes.radii + 1)
    for outline, radius, distance in zip(outlines, planes.radii, planes.from_tip, strict=True):
        if outline is None or not _is_across(lumen, outline, radius, taken):
            continue
        crossed = outline.edges // 3
        cap = surface.cap(outline, distance + 4 * widest + 1, taken)
        if cap is None or cap.volume_mm3 > _MOST_WIDE * np.pi * widest**2 * (distance + widest):
            continue
        opening = cap.triangles[lumen.cut[cap.triangles]]
        offsets = surface.mesh.points[surface.mesh.triangles[opening, 0]] - planes.origins[0]
        if (lengths(offsets) > _OPENING_RADII * widest + 0.5).any():
            continue
        was_open = bool(len(opening))
        if was_open or (planes.may_be_closed and distance >= _TIP_RADII * widest):
            taken[cap.triangles] = taken[crossed] = True
            return End(outline, was_open)
    return None
