"""The lumen in which flow is to be simulated, chosen along the vessels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from ...core.arteries import MAIN_ARTERIES, NUMBERS
from ...core.checks import emit
from ...core.errors import InputError
from ...core.mesh import cone_volumes, lengths
from ...core.settings.shapes import CfdParams, LumenParams
from ...core.volume import Array, Mask
from ...geometry.aneurysms.measures import Aneurysm
from ...geometry.lumen import Lumen
from ...geometry.names import VesselNames
from ...geometry.places import SNAP_MM, far_from_vessels, selected, triangle_at, voxel_points
from ...geometry.surfaces.walls import Wall
from ...geometry.tree.network import Network, Nodes, near
from ...geometry.tree.trunks import ArteryTree
from ...meshing.crossings import crossing
from ...meshing.probes import Surface
from ...meshing.topology import compacted, connected, shells
from .carving import carve
from .courses import INFLOWS, is_fit, trunk_courses, unbroken
from .ends import End, cut_tips, find_ends
from .skeleton import Skeleton, grow
from .stubs import buried_inlets

_REBUILT = "The mesh crosses itself, so it was rebuilt from voxels. Walls that crossed are joined."
_SIDE_BRANCH_MM = 10.0  # How much of each is kept beside chosen arteries
_CLEAR_MM = 7.0  # Of a trunk's end, from which no side branch leaves
_NEAR_TIP = 5  # Nodes
_MOST_LEAST = 0.4  # Of the widest vessel: the least diameter of a model that is thin throughout
_THICK_SLICES = 1.4  # Times the pixels' width. Their terraces need all the smoothing there is.


@dataclass(frozen=True)
class Domain:
    """A closed wall, and where to open it.

    Attributes:
        centres, radii: Balls along its vessels.
        loops: How many handles its centrelines account for.
        territories: The named arteries that must each have an opening.
    """

    lumen: Lumen
    ends: list[End]
    centres: Array
    radii: Array
    loops: int = 0
    territories: Sequence[str] = field(default=())


@dataclass(frozen=True, kw_only=True)
class Choice:
    """What the user asked for."""

    params: CfdParams
    point: Array | None
    arteries: Sequence[str]
    sac: Aneurysm | None


def flow_domain(lumen: Lumen, names: VesselNames | None, choice: Choice) -> Domain:
    """A mesh stays as it is, unless only a part is wanted. Anything else is carved from voxels."""
    params = choice.params
    if not lumen.voxels and not (params.region_mm or params.diameters or choice.arteries):
        shell = _one_shell(lumen, choice.point)
        if not crossing(shell.surface.mesh).any():
            return _of_mesh(shell, only_open=bool(shell.cut.any()))
        emit([_REBUILT])
    if not lumen.centrelines.branches:
        raise InputError("Flow needs an inlet and an outlet, but these vessels have no ends.")
    network = lumen.network
    tree = ArteryTree(network, names.numbers_at(network.points) if names else 0 * network.degrees)
    allowed = ~names.in_veins(network.points) if names else np.ones(len(network), bool)
    courses = trunk_courses(tree, choice.arteries)
    if choice.arteries and not courses:
        raise InputError("Arteries were chosen, but these vessels have no names, and got none.")
    skeleton, stumps = _skeleton(lumen, tree, courses, allowed, choice)
    carved, found, missed = _opened(lumen, skeleton, stumps, names, choice)
    on_trunk = network.mask(*courses.values())
    onward = [(line, skeleton.heading(line)) for line in missed if on_trunk[line[:3]].any()]
    onward += buried_inlets(lumen, skeleton, courses) if choice.point is None else ()
    if onward:
        skeleton = skeleton.prolonged(onward)
        carved, found, _ = _opened(lumen, skeleton, stumps, names, choice)
    ends = [*_with_roles(tree, found)] if courses else [end for _, end in found]
    part, nodes = skeleton.network, np.flatnonzero(skeleton.network.degrees)
    pieces = np.unique(connected(part.edges[:, 0], part.edges[:, 1], len(part))[nodes])
    loops = len(part.edges) - len(nodes) + len(pieces)
    wanted = [name for name in courses if name in MAIN_ARTERIES and choice.point is None]
    return Domain(carved, ends, part.points[nodes], part.radii[nodes], loops, wanted)


def _opened(
    lumen: Lumen, skeleton: Skeleton, stumps: set[int], names: VesselNames | None, choice: Choice
) -> tuple[Lumen, list[tuple[Nodes, End]], list[Nodes]]:
    """The domain's lumen, the tips with their cuts, and the tips that took none."""
    carved, network = _carved(lumen, skeleton, names, choice), skeleton.network
    tips = [line for line in skeleton.tips if line[0] not in stumps]
    found = cut_tips(carved, network, tips, _least_mm(network, choice.params))
    cut = {line[0] for line, _ in found}
    numbers = [line[line < len(lumen.network)] for line, _ in found]
    own = [(line, end) for line, (_, end) in zip(numbers, found, strict=True)]
    return carved, own, [line for line in tips if line[0] not in cut]


def _of_mesh(lumen: Lumen, only_open: bool) -> Domain:
    """A mesh with holes of its own has said where its ends are."""
    branches = lumen.centrelines.branches
    widest = np.reshape([each.points[each.radii.argmax()] for each in branches], (-1, 3))
    inside = lumen.surface.depth(widest) > 0 if branches else np.zeros(0)
    own = [branch for branch, is_inside in zip(branches, inside, strict=True) if is_inside]
    centres = np.vstack([np.zeros((0, 3)), *(each.points for each in own)])
    radii = np.concatenate([[], *(each.radii for each in own)])
    return Domain(lumen, find_ends(lumen, own, only_open), centres, radii)


def _skeleton(
    lumen: Lumen, tree: ArteryTree, courses: dict[str, Nodes], allowed: Mask, choice: Choice
) -> tuple[Skeleton, set[int]]:
    """Also returns the nodes at which a trunk is blocked, which get no opening."""
    network, params, grid = tree.network, choice.params, lumen.mask
    index = grid.to_index(network.points)
    at_edge = np.minimum(index, np.subtract(grid.array.shape, 1) - index).min(axis=1) < 1.5
    core = [piece for course in courses.values() for piece in unbroken(tree, course)]
    outermost = {node for course in courses.values() for node in course[[0, -1]].tolist()}
    stumps = {node for piece in core for node in piece[[0, -1]].tolist()} - outermost
    reach_mm = _SIDE_BRANCH_MM if choice.arteries else np.inf
    if choice.point is not None or not core:
        start = _start(network, allowed, choice)
        inside = _extent(network, start, allowed, choice)
        at_edge |= inside & (network.links @ ~inside > 0) & bool(params.region_mm)
        allowed = allowed & inside
        parts = (np.split(path, np.flatnonzero(np.diff(inside[path])) + 1) for path in core)
        core = [part for each in parts for part in each if inside[part[0]] and len(part) > 1]
        if not core:
            lone, least_mm = [np.array([start])], _least_mm(network, params)
            return grow(network, lone, allowed, at_edge, least_mm, reach_mm, False), stumps
    bare = grow(network, core, network.mask(*core), at_edge, 0, 0, True)
    for line in bare.tips:
        if choice.arteries or any(line[0] == courses.get(name, [-1])[0] for name in INFLOWS):
            end = line[:-1][network.arc(line)[:-1] < _CLEAR_MM]
            allowed = allowed & (network.links @ network.mask(end) == 0)
    least_mm = _least_mm(network, params)
    return grow(network, core, allowed, at_edge, least_mm, reach_mm, True), stumps


def _least_mm(network: Network, params: CfdParams) -> float:
    return float(min(params.least_diameter_mm, _MOST_LEAST * 2 * network.radii.max()))


def _start(network: Network, allowed: Mask, choice: Choice) -> int:
    """The node under the sac's neck or at the point; or else a wide one of the largest tree."""
    real = ~network.in_gap
    if choice.point is None:
        real &= allowed
        edges = network.edges[real[network.edges].all(axis=1)]
        pieces = connected(edges[:, 0], edges[:, 1], len(network))
        own = np.flatnonzero(pieces == np.bincount(pieces, real * network.radii**2).argmax())
        return int(own[np.argsort(network.radii[own], kind="stable")[len(own) * 3 // 4]])
    place = choice.point
    if choice.sac:
        place = np.array(choice.sac.neck_centre)
        real &= (Surface(choice.sac.sac).depth(network.points) < 0) | (
            choice.sac.kind != "saccular"
        )
    away = np.where(real, lengths(network.points - place) - network.radii, np.inf)
    if away.min() > 2 * SNAP_MM:
        raise far_from_vessels(choice.point, away.min())
    return int(away.argmin())


def _extent(network: Network, start: int, allowed: Mask, choice: Choice) -> Mask:
    """The nodes that are joined to the start, within the region and the number of diameters."""
    params, sac = choice.params, choice.sac
    passable = (allowed | ~allowed[start]) & ~network.in_gap
    if params.region_mm:
        passable &= lengths(network.points - choice.point) <= params.region_mm
    along = network.search(np.array([start]), np.where(passable, 1.0, 1e6), 1e5).costs
    if not params.diameters:
        return np.isfinite(along)
    sizes = sac.measures if sac else {}
    diameter = sizes.get("parent_diameter_mm") or 2 * network.radii[start]
    lesion = sizes.get("neck_diameter_mm") or sizes.get("length_mm") or 0
    return along <= (params.diameters + 1) * diameter + lesion / 2  # The cut takes one off.


def _carved(lumen: Lumen, skeleton: Skeleton, names: VesselNames | None, choice: Choice) -> Lumen:
    mask, part = lumen.mask, skeleton.network
    if not len(part.edges):
        raise InputError("Flow needs an inlet and an outlet, but no vessel here is long enough.")
    points = voxel_points(mask)
    if choice.params.region_mm:
        is_within = lengths(points - choice.point) <= choice.params.region_mm
        mask, points = selected(mask, is_within), points[is_within]
    held = np.zeros(len(points), bool)
    if names:  # An Acom may be too short to have a centreline.
        close = np.flatnonzero(near(points, part.points[part.degrees > 0], SNAP_MM))
        acom = points[close[names.numbers_at(points[close]) == NUMBERS["Acom"]]]
        held = near(points, acom, 2 * max(mask.spacing)) if len(acom) else held
    if choice.sac:
        wall = choice.sac.sac
        close = np.flatnonzero(near(points, wall.points, np.ptp(wall.points, axis=0).max()))
        held[close[Surface(wall).depth(points[close]) > -max(mask.spacing)]] = True
    carved = lumen.with_mask(carve(mask, lumen.network, skeleton, held))
    is_thick = max(mask.spacing) > _THICK_SLICES * min(mask.spacing)
    is_default = lumen.params.smoothness == LumenParams.smoothness
    return carved.with_params(1.0 if is_thick and is_default else None, None)


def _with_roles(tree: ArteryTree, found: Sequence[tuple[Nodes, End]]) -> Iterator[End]:
    """Blood enters where a trunk is cut upstream. With no such end, it does nearest the trunks."""
    trunks = {
        name: t
        for name in (*MAIN_ARTERIES, *INFLOWS)
        if (t := tree.trunk(name)) and is_fit(tree, name)
    }
    onward = {
        step
        for name, trunk in trunks.items()
        if trunk.is_fed or name in INFLOWS
        for step in pairwise(trunk.nodes.tolist())
    }
    fed = {tail for name in INFLOWS if name in trunks for tail in trunks[name].nodes[:-2].tolist()}
    enters = [  # A line of one node is of an inlet that was prolonged from a junction.
        line[0] in fed
        if len(line) == 1
        else not onward.isdisjoint(pairwise(line[:_NEAR_TIP].tolist()))
        for line, _ in found
    ]
    if found and trunks and not any(enters):
        network, feet = tree.network, np.array([trunk.nodes[0] for trunk in trunks.values()])
        depths = network.search(feet, 1 / network.radii**2).costs
        enters[int(np.argmin([depths[line[0]] for line, _ in found]))] = True
    for (line, end), is_inlet in zip(found, enters, strict=True):
        vessel = int(tree.labels[line[0]])
        yield replace(end, is_inlet=is_inlet, vessel=vessel, is_added=len(line) == 1)


def _one_shell(lumen: Lumen, point: Array | None) -> Lumen:
    mesh = lumen.surface.mesh
    pieces = shells(mesh)
    volumes = np.bincount(pieces, cone_volumes(mesh))
    chosen = volumes.argmax() if point is None else pieces[triangle_at(lumen.surface, point)]
    kept = pieces == (chosen if volumes[chosen] > 0 else volumes.argmax())
    if kept.all():
        return lumen
    return lumen.with_wall(
        Wall(Surface(compacted(mesh.points, mesh.triangles[kept])[0]), lumen.cut[kept])
    )
