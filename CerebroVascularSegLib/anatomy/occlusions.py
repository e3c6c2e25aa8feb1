"""Main arteries that stop, are interrupted or are missing. Each is a candidate for review.

An artery is open if one unbroken piece of it leads from its parent to what it feeds. A first
segment that is simply not there, while a communicating artery feeds the rest, is a normal variant.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.spatial import KDTree

from ..core.arteries import (
    MAIN_ARTERIES,
    NUMBERS,
    OTHER_ARTERY,
    OTHER_VEIN,
    VESSELS,
    daughters,
    next_segments,
    opposite,
    parents,
)
from ..core.mesh import lengths
from ..core.volume import Array, Mask, Triple, Volume, triple
from ..geometry.tree.network import Nodes
from ..geometry.tree.trunks import ArteryTree
from ..meshing.topology import connected
from .naming import atlas
from .naming.frame import Frame

Kind = Literal["stop", "gap", "missing", "poor territory"]
_VERTEBRALS = ("R-VA", "L-VA")
_BYPASSES = {"A1A2": ("Acom", "R-A1A2", "L-A1A2", "3rd-A2"), "P1P2": ("{}-Pcom",)}

_INFLOWS = {"ICA": atlas.LOWER_CAROTID, "VA": atlas.WHOLE_VERTEBRAL}

_INFLOW_MM, _LOOSE_NODES = 1.1, 18  # The least radius and length of a loose piece of one
_LOOSE_SIGMAS = 4  # From its usual course
_EDGE_MM = 4.0  # A vessel that ends this near the edge of the scan leaves it there.
_CIRCLE, _NEAR_STATIONS = (0, 4, 0), 3  # Its middle, and how much of an artery is by it
_COVERED = 0.75  # Of its usual course, for an artery to be missed
_LEAST_GAP_MM = 3.5  # A mask of an open artery can break for less.
_FARTHEST_MM = 30.0  # A piece beyond this is no refilling of the same trunk.
_FORK_NODES = 3
_DETOUR = 2.0  # Times a gap's length. A shorter way round it is the artery itself, misnamed.
_SHORTEST_NODES = 3
_WIDE = 0.55  # Of the atlas's radius. Thinner arteries drop out of healthy masks.
_BLUNT = 0.8  # Of its usual radius, over its last 3 mm
_FEWEST_VOXELS = 2.0  # Across a vessel, likewise
_ONWARD_NODES = 12  # Of the next segment, for an artery to have gone on
_PERFORATOR = 0.45  # Of the M1's radius
_WIDEST_M1_MM = 1.5  # In radius. One that seems wider carries a sac.
_TOP_MM = 8.0  # A basilar that comes this near its usual top may end in the cerebellar arteries.
_PEER = 0.7  # A vertebral that is thinner than this share of the other may end in its PICA.
_PROXIMAL_MM = 22.0  # From the M1's end
_TRUNK_OF_M1 = 0.62  # Of its radius, for an M2 to be one of the main divisions
_LESSER = 0.65  # Of the other side's length of branches, for a division that ends to count
_POOR = 0.3  # Of that, for the territory alone to count
_RICH_MM = 250.0  # The other side has at least this much.


@dataclass(frozen=True, kw_only=True)
class Occlusion:
    """A place at which an artery may be blocked.

    Attributes:
        artery: Its abbreviation.
        kind: "stop" if it ends, "gap" if it fills again beyond, "missing" if the scan covers its
            place and shows none, or "poor territory" if it has far fewer branches than its twin.
        point: In LPS millimetres.
        evidence: What was seen, as a sentence.
        length_mm: Of a gap.
    """

    artery: str
    kind: Kind
    point: Triple
    evidence: str
    length_mm: float | None = None


def find_occlusions(tree: ArteryTree, frame: Frame, grid: Volume) -> list[Occlusion]:
    """Those of the carotids, M1s, proximal M2s, ACAs, PCAs, vertebrals and basilar.

    Args:
        tree: The named centrelines.
        frame: Where the head lies.
        grid: That of the scan, which tells what it covers.
    """
    search = _Search(_with_cut_off_inflows(tree, frame), frame, grid)
    found = [each for name in (*MAIN_ARTERIES, *_VERTEBRALS) if (each := search.of_trunk(name))]
    # Both of a thin pair break off where slow flow or the mask's maker has dimmed them.
    for name in _BYPASSES:
        pair = [each for each in found if each.artery[2:] == name and each.kind != "missing"]
        found = [each for each in found if len(pair) < 2 or each not in pair]
    for side in "RL":
        if not any(each.artery in (f"{side}-ICA", f"{side}-M1") for each in found):
            found += [*search.beyond_m1(side)][:1]
    return found


def covered_share(name: str, frame: Frame, grid: Volume) -> float:
    """How much of an artery's usual course lies inside a scan, counting its part by the circle."""
    points = atlas.usual_course(VESSELS[NUMBERS[name]]).points
    if name in MAIN_ARTERIES:
        points = points[np.argsort(lengths(points - _CIRCLE))[:_NEAR_STATIONS]]
    return float(_inside(frame.to_patient(points), grid, 0).mean())


def _with_cut_off_inflows(tree: ArteryTree, frame: Frame) -> ArteryTree:
    """Below an occlusion, a carotid or a vertebral is a wide, loose piece that has no name."""
    network, labels = tree.network, tree.labels.copy()
    solid = network.edges[~network.in_gap[network.edges].any(axis=1)]
    pieces = connected(solid[:, 0], solid[:, 1], len(network))
    has_name = np.bincount(pieces, ~np.isin(labels, (0, OTHER_ARTERY, OTHER_VEIN))) > 0
    wide = (labels == OTHER_ARTERY) & (network.radii > _INFLOW_MM)
    loose = np.flatnonzero(wide & ~has_name[pieces])
    head = frame.to_head(network.points[loose])
    names = [f"{side}-{name}" for name in _INFLOWS for side in "LR"]
    courses = [course.on(side) for course in _INFLOWS.values() for side in atlas.SIDES]
    deviates = np.array([course.deviates(head) for course in courses])
    for piece in np.flatnonzero(np.bincount(pieces[loose]) >= _LOOSE_NODES):
        usual = np.median(deviates[:, pieces[loose] == piece], axis=1)
        if usual.min() < _LOOSE_SIGMAS:
            labels[pieces == piece] = NUMBERS[names[usual.argmin()]]
    return tree if (labels == tree.labels).all() else ArteryTree(network, labels)


def _inside(points: Array, grid: Volume, margin_mm: float) -> Mask:
    index, margin = grid.to_index(points) + 0.5, margin_mm / np.array(grid.spacing_kji)
    return ((index > margin) & (index < np.array(grid.array.shape) - margin)).all(axis=-1)


class _Search:
    def __init__(self, tree: ArteryTree, frame: Frame, grid: Volume) -> None:
        self._tree, self._frame, self._grid = tree, frame, grid
        self._points, self._radii = tree.network.points, tree.network.radii

    def of_trunk(self, name: str) -> Occlusion | None:
        """The piece that blood enters is compared with the one that leads on."""
        tree, number = self._tree, NUMBERS[name]
        own = tree.nodes_of(number)
        if len(own) < _SHORTEST_NODES:
            return self._missing(name)
        onward = next_segments(number)[1:] or daughters(number)
        pieces = self._pieces(number, *onward)
        entered, leading = self._entered(number, own), self._leading(number, own, onward, pieces)
        if np.isin(pieces[own], pieces[entered]).sum() < _SHORTEST_NODES * 2:
            entered = np.r_[entered, self._bypasses(name, own)]
        if np.intersect1d(pieces[entered], pieces[leading]).size:
            return None
        stump = own[np.isin(pieces[own], pieces[entered])]
        if len(stump) < _SHORTEST_NODES:
            stump = tree.nodes_of(*parents(number))
        beyond = tree.nodes_of(number, *onward)
        beyond = beyond[~np.isin(pieces[beyond], pieces[entered])]
        beyond = beyond[np.bincount(pieces[beyond], minlength=len(pieces))[pieces[beyond]] > 4]
        if not len(stump) or not self._is_wide(number, own):
            return None
        if len(beyond):
            distances, nearest = KDTree(self._points[beyond]).query(self._points[stump])
            if distances.min() < _FARTHEST_MM:
                return self._gap(
                    name, stump[distances.argmin()], beyond[nearest[distances.argmin()]]
                )
        return self._stop(name, stump) if np.isin(stump, own).all() else None

    def beyond_m1(self, side: str) -> Iterator[Occlusion]:
        """A main division that ends bluntly, and then a territory that lacks most branches."""
        tree, name = self._tree, f"{side}-M2"
        if not (m1 := tree.trunk(f"{side}-M1")):
            return
        labels = next_segments(NUMBERS[name])
        twin = tree.nodes_of(*map(opposite, labels))
        mirrored = self._frame.to_patient(self._frame.to_head(self._points[twin]) * (-1, 1, 1))
        ours, theirs = tree.length_mm(*labels), tree.length_mm(*map(opposite, labels))
        theirs *= _inside(mirrored, self._grid, 0).sum() / max(len(twin), 1)
        if theirs < _RICH_MM or ours > _LESSER * theirs:
            return
        sparse = f"Its branches are {ours:.0f} mm long in all, and the other side's {theirs:.0f}."
        network, own = tree.network, tree.nodes_of(NUMBERS[name], NUMBERS[f"{side}-M1"])
        costs = np.where(network.mask(own), 1.0, 1e3)
        ways = network.search(m1.nodes[len(m1.nodes) // 2 :], costs, _PROXIMAL_MM)
        least_mm = max(_TRUNK_OF_M1 * np.median(m1.radii), self._thinnest_mm)
        for tip in own[(self._degrees[own] == 1) & np.isfinite(ways.costs[own])]:
            last = ways.path_to(tip)[-5:]
            if len(last) == 5 and self._radii[last[:-1]].min() > least_mm and self._is_inner(tip):
                width = 2 * np.median(self._radii[last])
                yield self._at(name, "stop", tip, f"A division of {width:.1f} mm ends. {sparse}")
        if ours < _POOR * theirs:
            yield self._at(name, "poor territory", m1.nodes[-1], sparse)

    def _pieces(self, *numbers: int) -> Array:
        """The number of each node's unbroken piece, among these labels and the nodes beside them.

        At a fork or a contact, a centreline runs through the label of another vessel for a while.
        """
        tree = self._tree
        own = np.isin(tree.labels, numbers)
        for _ in range(_FORK_NODES):
            own = (own | (tree.network.links @ own > 0)) & ~tree.network.in_gap
        first, second = tree.network.edges[own[tree.network.edges].all(axis=1)].T
        return connected(first, second, len(own))

    def _entered(self, number: int, own: Nodes) -> Nodes:
        """Where blood enters: at the parent, or with none, at the end farthest from the circle."""
        if len(self._tree.nodes_of(*parents(number))):
            return own[self._tree.touching(own, *parents(number))]
        head = self._frame.to_head(self._points[own])
        start = (
            atlas.landmark("BA_TOP")
            if VESSELS[number].abbreviation.endswith("P1P2")
            else np.zeros(3)
        )
        away = lengths(head - start)
        is_inflow = not parents(number) or number == NUMBERS["BA"]
        return own[[away.argmax() if is_inflow else away.argmin()]]

    def _leading(self, number: int, own: Nodes, onward: list[int], pieces: Array) -> Nodes:
        """Nodes of the pieces that reach what the artery feeds, or leave the scan on the way."""
        beyond = self._tree.nodes_of(*onward)
        if VESSELS[number].abbreviation.endswith("M1"):  # Its perforators do not carry it on.
            radius = min(self._tree.usual_radius(number), _WIDEST_M1_MM)
            beyond = beyond[self._radii[beyond] > _PERFORATOR * radius]
        sizes = np.bincount(pieces[beyond], minlength=len(pieces))[pieces[beyond]]
        is_segment = len(next_segments(number)) > 1
        leading = (
            beyond[sizes >= min(_ONWARD_NODES, sizes.max(initial=0))] if is_segment else beyond
        )
        if is_segment:
            leading = np.r_[leading, own[~_inside(self._points[own], self._grid, _EDGE_MM)]]
        elif number == NUMBERS["BA"]:
            to_top = lengths(self._frame.to_head(self._points[own]) - atlas.landmark("BA_TOP"))
            leading = np.r_[leading, own[to_top < _TOP_MM]]
        return leading

    def _bypasses(self, name: str, own: Nodes) -> Nodes:
        """Where a communicating artery enters it."""
        side, _, kind = name.rpartition("-")
        others = {each.format(side) for each in _BYPASSES.get(kind, ())} - {name}
        return own[self._tree.touching(own, *(NUMBERS[each] for each in others))]

    def _is_wide(self, number: int, own: Nodes) -> bool:
        tree, radius = self._tree, self._tree.usual_radius(number)
        usual = np.median(atlas.usual_course(VESSELS[number]).radii) * self._frame.scale
        if VESSELS[number].abbreviation in _VERTEBRALS:
            peers = [n for n in (opposite(number), NUMBERS["BA"]) if len(tree.nodes_of(n))]
            if peers and radius < _PEER * tree.usual_radius(peers[0]):
                return False
        return bool(radius > max(_WIDE * usual, self._thinnest_mm))

    def _missing(self, name: str) -> Occlusion | None:
        tree, number = self._tree, NUMBERS[name]
        if covered_share(name, self._frame, self._grid) < _COVERED:
            return None
        if name in _VERTEBRALS:
            other = tree.trunks.get(opposite(number))
            if not other or other.length_mm < 20 or not len(tree.nodes_of(NUMBERS["BA"])):
                return None
        further = tree.nodes_of(*next_segments(number)[1:])
        wide = further[self._radii[further] > _INFLOW_MM]
        if name.endswith("M1") and tree.touching(wide, *parents(number)).any():
            return None  # It is there, under the name of its next segment.
        place = self._frame.to_patient(atlas.usual_place(VESSELS[number]))
        refills = len(further) > _ONWARD_NODES
        evidence = "The scan covers its usual place, and shows no such artery there."
        evidence += " Its branches fill." * refills
        return Occlusion(artery=name, kind="missing", point=triple(place), evidence=evidence)

    def _gap(self, name: str, before: int, after: int) -> Occlusion | None:
        ends = self._points[[before, after]]
        is_tip = self._degrees[[before, after]] == 1  # A line ends on the wall only at a tip.
        length_mm = float(lengths(ends[1] - ends[0]) - self._radii[[before, after]][~is_tip].sum())
        if self._has_merged(name, before) or self._has_merged(name, after):
            return None
        if length_mm < _LEAST_GAP_MM or not _inside(ends, self._grid, _EDGE_MM / 2).all():
            return None
        network = self._tree.network
        around_mm = _DETOUR * float(lengths(ends[1] - ends[0])) + _LEAST_GAP_MM
        around = network.search(np.array([before]), 1 + 1e3 * network.in_gap, around_mm)
        is_thin = self._radii < _PEER * self._radii[[before, after]].min()
        widely = network.search(
            np.array([before]), 1 + 1e3 * (network.in_gap | is_thin), _FARTHEST_MM
        )
        if np.isfinite([around.costs[after], widely.costs[after]]).any():  # As through a sac
            return None
        tips = np.array([before, after])[is_tip]
        if name[2:] in _BYPASSES and not any(self._is_blunt(name, tip) for tip in tips):
            return None
        evidence = f"It is not seen for {length_mm:.0f} mm, and fills again beyond."
        point = triple(ends.mean(axis=0))
        return Occlusion(
            artery=name, kind="gap", point=point, evidence=evidence, length_mm=length_mm
        )

    def _stop(self, name: str, stump: Nodes) -> Occlusion | None:
        trunk = self._tree.trunk(name)
        tip = trunk.nodes[np.isin(trunk.nodes, stump)][-1:] if trunk else stump[:0]
        if (
            not trunk
            or not len(tip)
            or not self._is_inner(tip[0])
            or self._has_merged(name, tip[0])
        ):
            return None
        if name in _VERTEBRALS and not len(self._tree.nodes_of(NUMBERS["BA"])):
            return None
        width = 2 * np.median(trunk.radii[-5:])
        evidence = f"It ends after {trunk.length_mm:.0f} mm, where it is {width:.1f} mm wide."
        return self._at(name, "stop", tip[0], evidence)

    def _at(self, name: str, kind: Kind, node: int, evidence: str) -> Occlusion:
        return Occlusion(
            artery=name, kind=kind, point=triple(self._points[node]), evidence=evidence
        )

    def _has_merged(self, name: str, node: int) -> bool:
        """An ACA whose label ends where it touches another has not ended."""
        is_own = self._tree.labels[node] in next_segments(NUMBERS[name])
        return bool(name.endswith("A1A2") and is_own and self._degrees[node] > 1)

    def _is_blunt(self, name: str, node: int) -> bool:
        """A clot leaves a vessel at its full width. Where only its signal fades, it tapers."""
        network = self._tree.network
        last = np.isfinite(network.search(np.array([node]), 1 + 1e3 * network.in_gap, 3).costs)
        return bool(np.median(self._radii[last]) > _BLUNT * self._tree.usual_radius(NUMBERS[name]))

    def _is_inner(self, node: int) -> bool:
        return bool(_inside(self._points[node], self._grid, _EDGE_MM))

    @property
    def _thinnest_mm(self) -> float:
        return _FEWEST_VOXELS / 2 * sorted(self._grid.spacing)[1]

    @cached_property
    def _degrees(self) -> Array:
        """Without the bridges."""
        network = self._tree.network
        return np.bincount(
            network.tails[~network.in_gap[network.links.indices]], minlength=len(network)
        )
