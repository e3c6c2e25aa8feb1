"""A surface to simulate flow in: cut across its ends, extended, capped, even and named."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from itertools import compress
from typing import NoReturn

import numpy as np
from scipy.spatial import KDTree

from ...anatomy.given_labels import name_lumen
from ...anatomy.naming.plausibility import DOUBTFUL
from ...anatomy.naming.result import Naming
from ...core.arteries import NUMBERS, VESSELS, next_segments, opposite, parents
from ...core.checks import emit
from ...core.errors import InputError, ScanWarning
from ...core.label_maps import AnyLabels
from ...core.mesh import Mesh
from ...core.progress import Progress, part, silent
from ...core.settings.shapes import CfdParams, checked
from ...core.volume import Array, Volume, triple
from ...geometry.aneurysms.measures import measure_aneurysm
from ...geometry.lumen import Lumen, Vessels, lumen_of
from ...geometry.names import vessel_names
from ...geometry.places import as_point
from ...geometry.provenance import shape_provenance
from ...meshing.crossings import crossing
from ...meshing.editing.extensions import extend_rim
from ...meshing.editing.parting import parted
from ...meshing.editing.remeshing import remeshed
from ...meshing.topology import compacted, shells
from .domain import Choice, Domain, flow_domain
from .ends import End
from .openings import Opening, inlets_at, likely_inlets, name_ends, name_faces, openings_of
from .patches import with_sac

_LONGEST_RADII = 0.7  # Nine edges go round the thinnest vessel.
_MOST_TRIANGLES = 2e7  # More would take gigabytes, and come from a wrong edge length.
_SHORTENINGS = (1, 0.75, 0.5, 0.25, 0.1, 0)  # Shares of an extension, tried in turn.


@dataclass(frozen=True, eq=False)
class CfdModel:
    """A closed surface with named faces.

    Attributes:
        mesh: Face 1 is the wall. Then come the openings, and last any "sac" and "neck".
        openings: The inlets, then the outlets.
        handles: The number of loops in its lumen, of which a complete circle of Willis is one.
        radii: For each point of the mesh, the radius of its vessel.
        naming: The head's arteries, if they could be named.
    """

    mesh: Mesh = field(repr=False)
    openings: tuple[Opening, ...] = field(repr=False)
    handles: int = 0
    radii: Array | None = field(default=None, repr=False)
    naming: Naming | None = field(default=None, repr=False)


def cfd_model(
    vessels: Vessels,
    image: Volume | None = None,
    *,
    point: Sequence[float] | None = None,
    inlets: Sequence[Sequence[float]] = (),
    arteries: Sequence[str] = (),
    label: int | None = None,
    names: AnyLabels | None = None,
    smoothness: float | None = None,
    edge_mm: float = CfdParams.edge_mm,
    extension: float = CfdParams.extension,
    region_mm: float = CfdParams.region_mm,
    diameters: float = CfdParams.diameters,
    sac: bool = CfdParams.sac,
    least_diameter_mm: float = CfdParams.least_diameter_mm,
    progress: Progress = silent,
    **unknown: NoReturn,
) -> CfdModel:
    """Make vessels ready for a volume mesher.

    Args:
        vessels: A label map, a result, a mesh, open or closed, or a `Lumen`.
        image: The scan of a label map, which places the wall between voxels.
        point: In the tree to keep, and the middle of the region, in LPS millimetres. By default
            all of a head's arteries are kept, or else the largest tree.
        inlets: A point near each end that is an inlet. By default the names say where blood
            enters. Without any, the wide vessels that enter from below are, or the widest.
        arteries: Keep only these, such as "L-ICA", or "circle" for the circle of Willis, with the
            beginnings of their side branches.
        label: Only this value of a label map. By default every non-zero voxel is vessel.
        names: A label map of named arteries. By default the vessels' own, or automatic ones.
        smoothness: Of the wall, from 0 to 1. By default 0.5, or the `Lumen`'s.
        edge_mm: The length of the triangles' edges, which is less in thin vessels.
        extension: The length of each flow extension, in its own diameters.
        region_mm: Only what lies this near to `point` is kept. 0 keeps the whole tree.
        diameters: Only this many diameters of vessel are kept, up- and downstream of `point`.
        sac: The point is in an aneurysm, which gets the faces "sac" and "neck".
        least_diameter_mm: Thinner side branches are left out.
        progress: Receives the fraction done and the stage.
        **unknown: Any other keyword is refused.

    Returns:
        A closed mesh with named faces, and the place, size and artery of each opening.

    Raises:
        InputError: The tree has fewer than two ends, a point misses, or the mesh is broken.

    Examples:
        >>> import numpy as np
        >>> from CerebroVascularSegLib import Volume, cfd_model
        >>> _, y, x = np.mgrid[:60, -10:11, -10:11]
        >>> tube = Volume((np.hypot(x, y) < 5.2).astype("u1"), (0.4, 0.4, 0.5))
        >>> cfd_model(tube, edge_mm=0.8).mesh.face_names
        ('wall', 'inlet_1', 'outlet_1')
    """
    given = {"edge_mm": edge_mm, "extension": extension, "region_mm": region_mm}
    given |= {"diameters": diameters, "sac": sac, "least_diameter_mm": least_diameter_mm}
    params = checked(CfdParams, {**given, **unknown})
    place = None if point is None else as_point(point)
    if place is None and (params.region_mm or params.diameters or params.sac):
        raise InputError("A region, a number of diameters or a sac needs a point at its middle.")
    feeds = [as_point(each, "inlet") for each in inlets]
    progress(0, "Finding the vessels of the domain")
    whole = lumen_of(vessels, image, label, smoothness)
    naming = names if isinstance(names, Naming) else None if names else automatic_names(whole)
    lookup = vessel_names(naming or names, whole.labels)
    found = measure_aneurysm(whole, triple(place)) if place is not None and params.sac else None
    chosen = [arteries] if isinstance(arteries, str) else list(arteries)
    domain = flow_domain(
        whole, lookup, Choice(params=params, point=place, arteries=chosen, sac=found)
    )
    wall, edge = domain.lumen.surface.mesh, params.edge_mm
    if (count := 2.3 * wall.area_mm2 / edge**2) > _MOST_TRIANGLES:
        raise InputError(f"Edges of {edge:g} mm would make {count / 1e6:.0f} million triangles.")
    progress(0.2, "Adding flow extensions")
    ends = sorted(name_ends(domain.ends, lookup), key=lambda end: -end.outline.area_mm2)
    rough, locked, ends = _fit_extensions(wall, ends, params.extension, edge)
    feeding = inlets_at(ends, feeds) if feeds else likely_inlets(ends, bool(whole.voxels))
    rough, locked, flowing = _with_flow(rough, locked, feeding)
    ends, feeding = list(compress(ends, flowing)), feeding[flowing]
    sizes = _edge_lengths(rough.points, domain, edge)
    mesh = name_faces(remeshed(rough, sizes, locked, part(progress, 0.3, 1)), feeding)
    openings = openings_of(mesh, [ends[n] for n in np.argsort(~feeding, kind="stable")])
    handles = int(shells(mesh).max() + 1 - (len(mesh.points) - len(mesh.triangles) / 2) / 2)
    emit(_doubts(domain, ends, handles, naming))
    parameters = asdict(params) | {"smoothness": whole.params.smoothness, "label": whole.label}
    parameters |= {"point": None if place is None else triple(place), "arteries": chosen}
    mesh = replace(mesh, provenance=shape_provenance("cfd", whole, None, parameters))
    radii = (
        domain.radii[KDTree(domain.centres).query(mesh.points)[1]] if len(domain.radii) else None
    )
    return CfdModel(with_sac(mesh, found) if found else mesh, openings, handles, radii, naming)


def automatic_names(lumen: Lumen) -> Naming | None:
    """Those that a label map bears or can be given, if it is of a head."""
    with suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", ScanWarning)
        if lumen.labels and lumen.label is None:
            naming = name_lumen(lumen)
            has_inlets = all(map(naming.tree.trunk, ("R-ICA", "L-ICA", "BA")))
            return naming if has_inlets or DOUBTFUL not in naming.warnings else None
    return None


def _with_flow(mesh: Mesh, locked: Array, feeding: Array) -> tuple[Mesh, Array, Array]:
    """Without the pieces that lack an inlet or an outlet. Also returns which ends are left."""
    assert mesh.face_ids is not None
    pieces = shells(mesh)
    of_end = pieces[np.unique(mesh.face_ids, return_index=True)[1][1:]]
    through = np.intersect1d(of_end[feeding], of_end[~feeding])
    if not len(through):
        raise InputError("No vessel leads from an inlet to an outlet. Choose other inlets.")
    kept = np.isin(pieces, through)
    part, used = compacted(mesh.points, mesh.triangles[kept])
    faces = np.unique(mesh.face_ids[kept], return_inverse=True)[1] + 1
    return replace(part, face_ids=faces), locked[used], np.isin(of_end, through)


def _doubts(
    domain: Domain, ends: Sequence[End], handles: int, naming: Naming | None
) -> Iterator[str]:
    for each in (naming and naming.occlusions) or ():
        if each.artery in domain.territories:
            yield f"{each.artery} may be occluded, so check the openings there. {each.evidence}"
    opened = {end.vessel for end in ends}
    sealed = []
    for number in (NUMBERS[name] for name in domain.territories):
        family = [*next_segments(number), *parents(number) * (number == NUMBERS["BA"])]
        if VESSELS[number].abbreviation.endswith("A1A2"):  # The two may have merged.
            family += next_segments(opposite(number))
        sealed += [VESSELS[number].abbreviation] * opened.isdisjoint(family)
    if sealed:
        yield f"No opening could be made for {', '.join(sealed)}: look at the labels there."
    if (extra := handles - domain.loops) > 0:
        yield (
            f"Loops in the lumen that are not loops of its arteries: {extra}. "
            "Two vessels may touch there, or the wall may have a tunnel."
        )


def _fit_extensions(
    wall: Mesh, ends: list[End], diameters: float, edge_mm: float
) -> tuple[Mesh, Array, list[End]]:
    """The wall with extensions that meet nothing, their points, and the ends that took one."""
    steps = np.zeros(len(ends), int)
    while True:
        if len(ends) < 2:
            raise InputError(
                f"Flow needs an inlet and an outlet, but these vessels have {len(ends)} clear "
                "ends. Choose a larger tree or region."
            )
        wanted = diameters * np.take(_SHORTENINGS, steps)
        mesh, locked, owners = _add_extensions(wall, ends, wanted, edge_mm)
        blocked = np.unique(owners[crossing(mesh, owners >= 0)])
        if not len(blocked := blocked[blocked >= 0]):
            break
        steps[blocked] += 1
        fits = steps < len(_SHORTENINGS)
        ends, steps = [end for end, fit in zip(ends, fits, strict=True) if fit], steps[fits]
    if diameters and (short := np.count_nonzero(steps)):
        emit(
            [f"{short} of {len(ends)} flow extensions were shortened, or they would meet a vessel."]
        )
    return mesh, locked, ends


def _add_extensions(
    wall: Mesh, ends: list[End], diameters: Array, edge_mm: float
) -> tuple[Mesh, Array, Array]:
    """Also returns which points are new, and the end that each triangle belongs to, or -1."""
    cut, above, rims = parted(wall, [end.outline for end in ends])
    points, triangles = [cut.points], [cut.triangles[~above]]
    owners, faces = [-1], [1]
    for number, (end, rim) in enumerate(zip(ends, rims, strict=True)):
        width = end.outline.diameter_mm
        edge = min(edge_mm, _LONGEST_RADII * width / 2)
        added = extend_rim(end.outline, rim, sum(map(len, points)), diameters[number] * width, edge)
        points.append(added.points)
        triangles += [added.tube, added.cap]
        owners += [number, number]
        faces += [1, number + 2]
    mesh, used = compacted(np.vstack(points), np.vstack(triangles))
    counts = [len(each) for each in triangles]
    named = replace(mesh, face_ids=np.repeat(faces, counts))
    return named, np.flatnonzero(used) >= len(cut.points), np.repeat(owners, counts)


def _edge_lengths(points: Array, domain: Domain, edge_mm: float) -> Array:
    """The edge length at each point: as asked, or shorter where the nearest vessel is thin."""
    if len(domain.radii) < 4:
        return np.full(len(points), edge_mm)
    distances, near = KDTree(domain.centres).query(points, 4)
    local = np.maximum(domain.radii[near].mean(axis=1), distances[:, 0])
    return np.clip(_LONGEST_RADII * local, edge_mm / 3, edge_mm)
