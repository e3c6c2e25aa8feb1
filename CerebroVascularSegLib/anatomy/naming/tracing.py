"""The state of one naming: which nodes have a name so far, and how to find the next vessel."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import permutations

import numpy as np

from ...core.arteries import NUMBERS, VESSELS, next_segments
from ...core.mesh import lengths
from ...core.volume import Array, Mask, Points
from ...geometry.tree.network import NO_NODES, Network, Nodes, Search, drop_loops, sum_from_root
from .atlas import LEFT, SIDES, Course, territory_log_density, usual_course
from .matching import NO_MATCH, REWARD, Match, Matcher, Walks
from .turns import Turns

TAKEN = 2 * REWARD  # The penalty for running along a vessel that has another name.
GAP_COST = 3.0  # A millimetre of bridge counts as this many of vessel.
_ATTACHED = 4.0  # The bonus for leaving the parent artery...
_ATTACHED_FADE = 0.4  # ...less this for each millimetre between the parent and the first station.
_FARTHEST = 500.0  # The cost at which a search stops.
_CLOSED = 1e7  # The cost of a millimetre of a vessel that has another name.
_WIDTH_POWER = 2.0  # The widest way pays by the inverse of a vessel's area.
_CORRIDOR = 3.0  # A trunk is followed this many standard deviations from its usual course.
_FULL_WIDTH = 0.6  # In e-folds above the least radius: a wider trunk gains no more by it.
_TRUNK_WEIGHT = 2.0  # Of a trunk's score against a minor rival's, as a trunk is seldom missing.
_LEAST_REST = 4.0  # The score of a trunk's other piece: two or three stations that fit well.
_REST_WIDTH = 0.65  # Of the first's radius, at least
_REST_MM = 16.0  # It begins this near to where the first ends.
_TERRITORIES = {"MCA": "M1", "ACA": "A1A2", "PCA": "P1P2"}


def label_of(name: str, side: int | None = None) -> int:
    """The number of a vessel, such as "M1" on the `LEFT`, or "BA"."""
    return NUMBERS[name if side is None else f"{'L' if side == LEFT else 'R'}-{name}"]


@dataclass(frozen=True)
class Wanted:
    """A vessel to look for.

    Attributes:
        course: Where it usually runs.
        least_score: A match that scores less is not believed.
        parent: The nodes that it may branch from.
        needs_parent: Whether a match that does not reach the parent is dropped.
        is_vein: Whether it is a vein.
    """

    course: Course
    least_score: float
    parent: Nodes | None = None
    needs_parent: bool = False
    is_vein: bool = False
    kind_weight: float = 1.0


@dataclass(frozen=True)
class Hypothesis:
    """The numbers of the trunks that are `absent`, and the sides whose ICA and MCA are `apart`."""

    absent: frozenset[int] = frozenset()
    apart: frozenset[int] = frozenset()


@dataclass(frozen=True, eq=False)
class Head:
    """A network in the head's frame: what all hypotheses share.

    Attributes:
        network, walks: The vessels.
        points, tangents: Of its nodes, in the head's frame.
        known: For each node, from -1 for a known artery to 1 for a known vein.
        calibre: How many times wider than the atlas's the mask's vessels are.
        arteries: The nodes of the trunks by which the frame was found.
    """

    network: Network
    walks: Walks
    points: Points
    tangents: Points
    known: Array
    calibre: float
    arteries: Nodes
    _matchers: dict[bytes, Matcher] = field(default_factory=dict)

    @cached_property
    def turns(self) -> Turns:
        """The ways that blood could take."""
        return Turns(self.network)

    @cached_property
    def territories(self) -> dict[int, Array]:
        """For the trunk of each cerebral artery, the log density of its branches at each node."""
        return {
            label_of(trunk, side): territory_log_density(name, side, self.points)
            for name, trunk in _TERRITORIES.items()
            for side in SIDES
        }

    def matcher(self, course: Course) -> Matcher:
        """That of a course, which is made once."""
        key = course.rows.tobytes()
        if key not in self._matchers:
            self._matchers[key] = Matcher(self.walks, self.points, course.widened(self.calibre))
        return self._matchers[key]


class Tracing:
    """A head under one hypothesis, with the names given so far.

    Attributes:
        venous: For each node, from -1 for an artery to 1 for a vein.
        labels: For each node, the number of its vessel, or 0.
        before: For each node of a named path, the one upstream of it, or -1.
        margins: For each vessel that was matched, its score beyond the least.
        fused: The nodes that both anterior cerebral arteries run through.
        acom: The way from the left one to the right one, if it is a communicating artery.
    """

    def __init__(self, head: Head, hypothesis: Hypothesis) -> None:
        self.head, self.hypothesis, self.network = head, hypothesis, head.network
        self.points, self.tangents, self.calibre = head.points, head.tangents, head.calibre
        self.known = self.venous = head.known
        self.turns = head.turns
        self.labels = np.zeros(len(self.network), np.uint8)
        self.before = np.full(len(self.network), -1)
        self.margins: dict[int, float] = {}
        self.fused = self.acom = NO_NODES

    def lacks(self, name: str, side: int | None = None) -> bool:
        """Whether the hypothesis has it that this trunk is not there."""
        return label_of(name, side) in self.hypothesis.absent

    def give(self, path: Nodes, label: int, margin: float | None) -> None:
        """Name the nodes of a path that have no name. `margin` is its score beyond the least."""
        free = path[self.labels[path] == 0]
        self.before[free] = np.r_[-1, path][:-1][self.labels[path] == 0]
        self.labels[free] = label
        if len(free) and margin is not None:
            self.margins[label] = max(margin, self.margins.get(label, 0))

    def add_rest(self, path: Nodes, course: Course, label: int) -> Nodes:
        """Name the piece of an interrupted trunk that lies before or beyond a path. Returns it."""
        network = self.network
        is_free = ~network.in_gap[network.links.indices]
        degrees = np.bincount(network.tails[is_free], minlength=len(network))
        if not len(path) or not (tips := [tip for tip in path[[0, -1]] if degrees[tip] < 3]):
            return NO_NODES
        rest = self.find(Wanted(course, _LEAST_REST))[0].path
        rest = rest[self.labels[rest] == 0]
        if not len(rest) or self.radius_of(rest) < _REST_WIDTH * self.radius_of(path):
            return NO_NODES
        own, other = (course.stations_of(self.points[each]) for each in (path, rest))
        is_before = other.mean() < own.mean()
        overlap = other.max() - own.min() if is_before else own.max() - other.min()
        tip, start = (path[0], rest[-1]) if is_before else (path[-1], rest[0])
        if (
            tip not in tips
            or overlap > 1
            or lengths(self.points[tip] - self.points[start]) > _REST_MM
        ):
            return NO_NODES
        self.give(rest, label, None)
        return rest

    def nodes_of(self, *labels: int) -> Nodes:
        """The nodes that have any of the labels, in no order."""
        return np.flatnonzero(np.isin(self.labels, labels))

    def shortest_ways(self, sources: Nodes, limit_mm: float) -> Search:
        """From the sources, through nodes that have no name."""
        costs = np.where(self.network.in_gap, GAP_COST, 1.0) + _CLOSED * (self.labels != 0)
        return self.network.search(sources, costs, limit_mm)

    def widest_ways(
        self, sources: Nodes, extra_per_mm: Array | float = 0.0, barred: Mask | bool = False
    ) -> Search:
        """The same, where a millimetre costs 1 if its radius is 1 mm, and more if it is thinner."""
        costs = (self.calibre / self.network.radii) ** _WIDTH_POWER
        costs = costs * np.where(self.network.in_gap, GAP_COST, 1.0) + self.venous.clip(0)
        costs += extra_per_mm + _CLOSED * ((self.labels != 0) | barred)
        return self.network.search(sources, costs, _FARTHEST)

    def follow(
        self, path: Nodes, course: Course, least_radius_mm: float, barred: Mask | bool = False
    ) -> Nodes:
        """A path, carried on from its last node for as long as the vessel stays wide.

        Args:
            path: Not empty.
            course: The vessel does not stray far from it.
            least_radius_mm: A thinner stretch is crossed only if enough wide vessel lies beyond.
            barred: The nodes that it cannot run through.
        """
        ways = self.widest_ways(path[-1:], barred=self.network.mask(path) | barred)
        reached = np.flatnonzero(np.isfinite(ways.costs))
        gains = np.zeros(len(self.network))
        gains[reached] = (
            np.log(self.network.radii[reached] / least_radius_mm).clip(max=_FULL_WIDTH)
            - _FULL_WIDTH * (course.deviates(self.points[reached]) / _CORRIDOR) ** 4
            - self.network.in_gap[reached]
            - self.venous[reached].clip(0)
        )
        end = reached[sum_from_root(ways.before, gains)[reached].argmax()]
        return np.r_[path[:-1], ways.path_to(end)]

    def radius_of(self, path: Nodes) -> float:
        """The median, in millimetres."""
        return float(np.median(self.network.radii[path]))

    def nearest(self, path: Nodes, point: Array) -> int:
        """The place along a path that is closest to a point of the head's frame."""
        return int(lengths(self.points[path] - point).argmin())

    def find(self, *rivals: Wanted, sharing: float = TAKEN) -> list[Match]:
        """The best paths of vessels that could be taken for each other.

        They choose in turn, in every order, and the order with the greatest total wins. Each score
        is the margin over the least. A path that leaves its parent begins with one node of that.

        Args:
            rivals: What to look for.
            sharing: The penalty for running along a rival.
        """
        seekers = [_Seeker(self, wanted) for wanted in rivals]
        outcomes = []
        for order in permutations(range(len(rivals))):
            found: dict[int, Match] = {}
            for turn in order:
                found[turn] = seekers[turn].seek([match.path for match in found.values()], sharing)
            outcomes.append([found[turn] for turn in range(len(rivals))])
        weights = np.array([_TRUNK_WEIGHT if each.course.is_trunk else 1.0 for each in rivals])
        return max(outcomes, key=lambda matches: weights @ [match.score for match in matches])


def beyond_absent(tracing: Tracing, course: Course, name: str, side: int) -> Course:
    """A cerebral artery's course on one side: without its first segment, if that is absent."""
    if tracing.lacks(name, side):
        following = VESSELS[next_segments(label_of(name, side))[1]]
        return usual_course(following)
    return course.on(side)


class _Seeker:
    """Looks for one vessel, and looks again only if a rival has taken some of its path."""

    def __init__(self, tracing: Tracing, wanted: Wanted) -> None:
        self._network, self._wanted = tracing.network, wanted
        self._matcher = tracing.head.matcher(wanted.course)
        wrong_kind = (-tracing.venous if wanted.is_vein else tracing.venous).clip(0)
        self._taken = TAKEN * (tracing.labels != 0) + REWARD * wrong_kind * wanted.kind_weight
        self._parent = NO_NODES if wanted.parent is None else wanted.parent
        self._ways = tracing.shortest_ways(self._parent, _ATTACHED / _ATTACHED_FADE)
        self._bonus = (_ATTACHED - _ATTACHED_FADE * self._ways.costs).clip(0)
        if wanted.needs_parent:
            self._bonus[self._bonus == 0] = -1e3
        self._alone = self._match(self._taken)

    def seek(self, rivals: Sequence[Nodes], sharing: float) -> Match:
        claimed = self._network.mask(*rivals) & ~self._network.mask(self._parent)
        if not claimed[self._alone.path].any():
            return self._alone
        return self._match(self._taken + sharing * claimed)

    def _match(self, taken: Array) -> Match:
        match = self._matcher.match(taken, self._bonus, self._wanted.needs_parent)
        if match.score < self._wanted.least_score:
            return NO_MATCH
        path = match.path
        if match.is_attached:
            path = drop_loops(np.concatenate([self._ways.path_to(path[0]), path]))
        on_parent = np.flatnonzero(np.isin(path, self._parent))
        path = path[on_parent[-1] :] if len(on_parent) else path
        return replace(match, path=path, score=match.score - self._wanted.least_score)
