"""Which caps of a CFD model are inlets, and their names and numbers."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.checks import describe
from ...core.errors import InputError
from ...core.mesh import Mesh, area_vectors, centroids, lengths, unit
from ...core.volume import Array, Triple, triple
from ...geometry.names import VesselNames, abbreviation
from ...geometry.places import SNAP_MM
from .ends import End

_FEEDING_MM = 10.0  # An inlet lies no higher above the lowest opening.
_FEEDING_SHARE = 0.4  # Of the widest opening's width. A vertebral artery is half a carotid's.


@dataclass(frozen=True, kw_only=True)
class Opening:
    """The cap of an inlet or an outlet.

    Attributes:
        face_id: Its id in the mesh.
        name: Such as `inlet_1` or `outlet_3`.
        centre: The middle of the cap.
        normal: Out of the vessel.
        area_mm2: The cap's area.
        extension_mm: The length of the extension, which is shortened where it would meet a vessel.
        artery: Such as "L-M1", if the labels were named.
    """

    face_id: int
    name: str
    centre: Triple
    normal: Triple
    area_mm2: float
    extension_mm: float
    artery: str | None = None


def name_ends(ends: list[End], names: VesselNames | None) -> list[End]:
    """The ends, each with the number of the named vessel that it lies in."""
    if names is None or not ends:
        return ends
    numbers = names.numbers_at(np.array([end.outline.centre for end in ends])).tolist()
    return [
        end if end.is_added and end.vessel else replace(end, vessel=number or end.vessel)
        for end, number in zip(ends, numbers, strict=True)
    ]


def likely_inlets(ends: list[End], from_scan: bool) -> Array:
    """Which ends are inlets.

    Without names, they are the wide ends that enter a scan from below, or else the widest.
    """
    heights = np.array([end.outline.centre[2] for end in ends])
    feeding = np.array([end.is_inlet for end in ends])
    if 0 < feeding.sum() < len(ends):
        return feeding
    widths = np.array([end.outline.diameter_mm for end in ends])
    entering = np.array([from_scan and end.was_open and end.outline.normal[2] < 0 for end in ends])
    entering &= (heights < heights.min() + _FEEDING_MM) & (widths > _FEEDING_SHARE * widths.max())
    return entering if 0 < entering.sum() < len(ends) else np.arange(len(ends)) == widths.argmax()


def inlets_at(ends: list[End], points: list[Array]) -> Array:
    """Which ends are the nearest to the points."""
    centres, feeding = np.array([end.outline.centre for end in ends]), np.zeros(len(ends), bool)
    for point in points:
        distances = lengths(centres - point)
        nearest = int(distances.argmin())
        if distances[nearest] > 3 * (SNAP_MM + ends[nearest].outline.diameter_mm):
            raise InputError(
                f"The inlet {describe(point)} is {distances[nearest]:.0f} mm from the nearest end "
                f"of a vessel, which is at {describe(centres[nearest])}."
            )
        feeding[nearest] = True
    if feeding.all():
        raise InputError("Every end was chosen as an inlet, which leaves no outlet.")
    return feeding


def name_faces(mesh: Mesh, feeding: Array) -> Mesh:
    """Renumber the caps so that the inlets come first."""
    ranks = np.argsort(np.argsort(~feeding, kind="stable"))
    names = [
        f"{kind}_{number + 1}"
        for kind, chosen in (("inlet", feeding), ("outlet", ~feeding))
        for number in range(np.count_nonzero(chosen))
    ]
    faces = np.concatenate([[0, 1], ranks + 2])[mesh.face_ids]
    return replace(mesh, face_ids=faces, face_names=("wall", *names))


def openings_of(mesh: Mesh, ends: list[End]) -> tuple[Opening, ...]:
    """The caps of a named mesh, whose `ends` are in the order of their faces."""
    vectors, middles, found = area_vectors(mesh), centroids(mesh), []
    for face, end in enumerate(ends, 2):
        cap = np.flatnonzero(mesh.face_ids == face)
        areas = lengths(vectors[cap])
        centre = np.average(middles[cap], axis=0, weights=areas)
        found.append(
            Opening(
                face_id=face,
                name=mesh.face_names[face - 1],
                centre=triple(centre),
                normal=triple(unit(vectors[cap].sum(axis=0))),
                area_mm2=float(areas.sum()),
                extension_mm=float((centre - end.outline.centre) @ end.outline.normal),
                artery=abbreviation(end.vessel),
            )
        )
    return tuple(found)
