"""The stretches of the named trunks that a domain must hold."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...core.arteries import MAIN_ARTERIES, NUMBERS, VESSELS, daughters, find_vessel, parents
from ...core.errors import InputError
from ...geometry.tree.network import Nodes
from ...geometry.tree.trunks import ArteryTree, Trunk

CIRCLE = "circle"
INFLOWS = ("R-ICA", "L-ICA", "R-VA", "L-VA", "BA")
LINKS = ("Acom", "R-Pcom", "L-Pcom")
_BEYOND_MM = 13.0  # Of each cerebral artery, past the last junction of the circle
_BELOW_MM = 16.0  # Of each inflowing artery, before the first
_THINNEST_LINK_MM = 0.6
_LONGEST_BREAK = 3  # Nodes. A longer gap in a trunk may be an occlusion, and stays one.
_JOINING_MM = 12.0
_STRAY = 0.65  # Of its usual radius


def trunk_courses(tree: ArteryTree, arteries: Sequence[str]) -> dict[str, Nodes]:
    """The nodes of each artery in order, led on to the trunks that it joins.

    Args:
        tree: The named centrelines.
        arteries: Their names, or "circle". With none, all main arteries are taken whole.

    Raises:
        InputError: One that is asked for is not seen, or is a fan of branches.
    """
    is_circle = CIRCLE in (name.lower() for name in arteries)
    asked = [find_vessel(name).abbreviation for name in arteries if name.lower() != CIRCLE]
    for name in asked:
        if not tree.trunk(name):
            why = "is a fan of branches" if VESSELS[NUMBERS[name]].is_tree else "is not seen"
            raise InputError(f"{name} {why}, so it cannot be chosen for the domain.")
    usual = [*MAIN_ARTERIES, *LINKS, "3rd-A2", *(() if arteries else ("R-VA", "L-VA"))]
    names = [*asked, *(n for n in usual if (is_circle or not asked) and is_fit(tree, n))]
    trunks = {name: trunk for name in names if (trunk := tree.trunk(name))}
    courses = {name: _led_on(tree, name, trunks) for name in trunks}
    if is_circle:
        courses |= {name: _by_circle(tree, name, courses) for name in courses if name not in asked}
    return courses


def unbroken(tree: ArteryTree, course: Nodes) -> Iterator[Nodes]:
    """The pieces of a course between its long gaps."""
    in_gap = tree.network.in_gap[course]
    runs = np.cumsum(np.diff(in_gap, prepend=False))
    is_long = in_gap & (np.bincount(runs)[runs] > _LONGEST_BREAK)
    for piece in np.split(np.arange(len(course)), np.flatnonzero(np.diff(is_long)) + 1):
        if not is_long[piece[0]] and len(piece) > 1:
            yield course[piece]


def is_fit(tree: ArteryTree, name: str) -> bool:
    """A communicating artery must be whole, or it would be two outlets; a vertebral, long."""
    if not (trunk := tree.trunk(name)) or name not in LINKS:
        return trunk is not None and (not name.endswith("VA") or trunk.length_mm > _JOINING_MM)
    is_whole = trunk.is_fed and trunk.goes_on and trunk.in_gap.sum() <= _LONGEST_BREAK
    return is_whole and 2 * tree.usual_radius(NUMBERS[name]) >= _THINNEST_LINK_MM


def _led_on(tree: ArteryTree, name: str, trunks: dict[str, Trunk]) -> Nodes:
    """An artery may touch its parent's label on a twig, a few nodes from the parent's trunk."""
    trunk, network, number = trunks[name], tree.network, NUMBERS[name]

    def way(node: int, numbers: list[int]) -> Nodes:
        names = (VESSELS[each].abbreviation for each in numbers)
        if not (targets := [trunks[each].nodes for each in names if each in trunks]):
            return trunk.nodes[:0]
        found = network.search(np.concatenate(targets), 1 + 4.0 * network.in_gap, _JOINING_MM)
        return found.path_to(node)[:-1]

    is_fed = trunk.is_fed or not name.endswith(("A1A2", "P1P2"))  # Those may have no first part.
    before = way(trunk.nodes[0], parents(number) * is_fed)
    after = way(trunk.nodes[-1], daughters(number) * (name in LINKS or name.endswith("VA")))
    own = trunk.nodes
    if name in INFLOWS and not len(before):  # Where it enters the scan, its line may stray.
        is_wide = trunk.radii > _STRAY * tree.usual_radius(number)
        own = own[np.argmax(is_wide & np.roll(is_wide, -1) & np.roll(is_wide, -2)) :]
    return np.concatenate([before, own, after[::-1]])


def _by_circle(tree: ArteryTree, name: str, courses: dict[str, Nodes]) -> Nodes:
    course = courses[name]
    if name in LINKS:
        return course
    along = tree.network.arc(course)
    ends = [nodes[[0, -1]] if other in LINKS else nodes[:1] for other, nodes in courses.items()]
    joints = along[np.isin(course, np.concatenate(ends))]
    if name in INFLOWS:
        return course[along >= joints[joints > 0].min(initial=along[-1]) - _BELOW_MM]
    is_unlinked = name.endswith(("A1A2", "P1P2")) and not joints.any()
    return course[along <= joints.max(initial=0) + _BEYOND_MM * (1 + is_unlinked)]
