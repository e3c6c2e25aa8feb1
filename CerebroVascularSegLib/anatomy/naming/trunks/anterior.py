"""The carotids and their branches: the middle and anterior cerebral arteries, and the Acom."""

from dataclasses import replace

import numpy as np

from ....core.mesh import lengths
from ....core.volume import Array, Mask
from ....geometry.tree.network import NO_NODES, Network, Nodes, near
from .. import atlas
from ..atlas import LEFT, RIGHT, SIDES
from ..matching import NO_MATCH, Match
from ..tracing import Tracing, Wanted, beyond_absent, label_of

_LEAST_CAROTID = 3.0  # Scores. A station that fits well earns about 1.7.
_LEAST_ACA = 5.0  # About three stations, as a carotid's twig can match two.
_LEAST_THIRD_A2 = 10.0  # One head in six has it, and branches of the other two run beside it.
_THINNEST_CAROTID_MM = 1.1  # In radius. A thinner vessel below its top is a branch.
_SHORTEST_CAROTID_MM = 6.0  # If no more of it is that wide, it is narrowed, and the match stands.
_SIPHON_WIDTH = 0.75  # Of the carotid's radius.
_SIPHON_REACH = 2.5  # In standard deviations from its usual course.
_TOP_MM = 9.0  # The A1 leaves the carotid this near the usual place.
_A1_LONGEST_MM = 40.0  # With the start of the A2.
_BEHIND_MM = 3.0  # What runs this far behind the carotid's top is a Pcom...
_CLINOID_MM = -11.0  # ...above this height, at which the siphon turns back.
_THIRD_A2_WIDTH = 0.6  # Of the other A2s' radius: a thinner vessel is a branch.
_SHARING = 1.6  # The penalty for running along the other ACA, with which it often merges in a mask.
_ACOM_LONGEST_MM = 10.0  # Between the two ACAs' centrelines. Chen's 95th percentile is 9.2.
_ACOM_REACH_MM = 9.0  # How far beyond the end of the A1s the Acom may be.
_MIDLINE_MM = 3.0  # An A1 ends when it is this near the midline.
_PARTING_MM = 9.0  # Beyond an Acom, the A2s part within this length. If not, they only touch.
_CLOSED_MM = 2 * _ACOM_LONGEST_MM  # A cost that no search for the Acom can pay.
_THIRD_ORIGIN_MM = 5.0  # From the Acom.
_FREE_MM = 5.0  # So have two that run this far with no contact.
_APART_MM = 1.5  # Between the walls of two vessels that have parted.


def trace_anterior(tracing: Tracing) -> dict[int, Nodes]:
    """Name the trunks of the anterior circulation. Returns each carotid, from below to its top."""
    trunks = tracing.find(*(Wanted(_carotid_course(tracing, s), _LEAST_CAROTID) for s in SIDES))
    paths, tops = {}, {}
    for side, trunk in zip(SIDES, trunks, strict=True):
        is_whole = not tracing.lacks("ICA", side)
        path = paths[side] = _from_the_neck(tracing, side, trunk.path) if is_whole else trunk.path
        tops[side] = path[lengths(tracing.points[path] - atlas.landmark("ICA_TOP", side)) < _TOP_MM]
        tracing.give(path, label_of("M1", side), trunk.score)
        if is_whole and (tracing.lacks("M1", side) or side in tracing.hypothesis.apart):
            mca = tracing.find(
                Wanted(beyond_absent(tracing, atlas.MCA, "M1", side), _LEAST_CAROTID)
            )[0]
            tracing.give(mca.path, label_of("M1", side), mca.score)
    wanted = (
        Wanted(beyond_absent(tracing, atlas.ACA, "A1A2", s), _LEAST_ACA, tops[s]) for s in SIDES
    )
    acas = tracing.find(*wanted, sharing=_SHARING)
    tops = {side: NO_NODES if tracing.lacks("A1A2", side) else tops[side] for side in SIDES}
    acas = [_joined(tracing, tops[side], acas[n], acas[1 - n]) for n, side in enumerate(SIDES)]
    for n, side in enumerate(SIDES):  # With one carotid and one trunk, nothing shows a second ACA.
        if (
            not len(paths[side])
            and np.isin(acas[n].path, acas[1 - n].path).sum() > len(acas[n].path) / 2
        ):
            acas[n] = NO_MATCH
    carotids = {}
    for side, trunk, aca in zip(SIDES, trunks, acas, strict=True):
        count = _carotid_length(tracing, side, paths[side], aca.path)
        carotids[side] = paths[side][: 0 if tracing.lacks("ICA", side) else count]
        if tracing.lacks("M1", side) and not tracing.lacks("ICA", side):
            carotids[side] = paths[side]
        tracing.labels[carotids[side]] = 0
        tracing.give(carotids[side], label_of("ICA", side), trunk.score)
    _name_acas(tracing, *acas)
    for side, aca in zip(SIDES, acas, strict=True):
        lower = tracing.add_rest(
            carotids[side], atlas.LOWER_CAROTID.on(side), label_of("ICA", side)
        )
        for piece in (carotids[side], lower):
            _fill_siphon(tracing, side, piece)
        if not tracing.lacks("A1A2", side):
            tracing.add_rest(aca.path, atlas.ACA.on(side), label_of("A1A2", side))
    return carotids


def _carotid_course(tracing: Tracing, side: int) -> atlas.Course:
    """A carotid runs on into its MCA, unless the hypothesis parts the two."""
    if tracing.lacks("ICA", side):
        return beyond_absent(tracing, atlas.MCA, "M1", side)
    is_parted = tracing.lacks("M1", side) or side in tracing.hypothesis.apart
    return (atlas.TERMINAL_CAROTID if is_parted else atlas.CAROTID).on(side)


def _joined(tracing: Tracing, top: Nodes, aca: Match, other: Match) -> Match:
    """An ACA whose A1 is too unusual to match is joined to its carotid, if a vessel leads there."""
    if not len(aca.path) or aca.path[0] in top:
        return aca
    network = tracing.network
    ways = tracing.widest_ways(top, barred=network.mask(other.path) & ~network.mask(aca.path))
    end = aca.path[ways.costs[aca.path].argmin()]
    way = ways.path_to(end)
    if len(way) < 2 or network.in_gap[way].any() or network.arc(way)[-1] > _A1_LONGEST_MM:
        return aca
    return replace(aca, path=np.r_[way[:-1], aca.path[np.flatnonzero(aca.path == end)[0] :]])


def _fill_siphon(tracing: Tracing, side: int, carotid: Nodes) -> None:
    """Where the siphon touches itself, a path cuts it short. All as wide there is carotid."""
    if len(carotid) < _SHORTEST_CAROTID_MM:
        return
    is_thin = tracing.network.radii < _SIPHON_WIDTH * tracing.radius_of(carotid)
    barred = is_thin | _behind_top(tracing, carotid[-1])
    ways = tracing.widest_ways(carotid[:-2], barred=barred)
    nodes = np.flatnonzero(np.isfinite(ways.costs))
    nodes = nodes[atlas.LOWER_CAROTID.on(side).deviates(tracing.points[nodes]) < _SIPHON_REACH]
    tracing.labels[nodes] = label_of("ICA", side)


def _behind_top(tracing: Tracing, top: int) -> Mask:
    _, back, up = tracing.points.T
    return (back > max(back[top], 0) + _BEHIND_MM) & (up > _CLINOID_MM)


def _from_the_neck(tracing: Tracing, side: int, trunk: Nodes) -> Nodes:
    """A carotid with its MCA. Siphons vary too much for the atlas, so the lower end is followed."""
    if not len(trunk):
        return trunk
    start = _carotid_length(tracing, side, trunk, NO_NODES)
    course, least_mm = atlas.LOWER_CAROTID.on(side), _THINNEST_CAROTID_MM * tracing.calibre
    behind = _behind_top(tracing, trunk[max(start - 1, 0)])
    whole = tracing.follow(trunk[max(start - 2, 0) :][::-1], course, least_mm, behind)[::-1]
    return whole if len(whole) - len(trunk[start:]) > _SHORTEST_CAROTID_MM else trunk


def _carotid_length(tracing: Tracing, side: int, trunk: Nodes, aca: Nodes) -> int:
    """The number of nodes up to where the A1 leaves, or would leave."""
    if not len(trunk):
        return 0
    if len(aca) and aca[0] in trunk:
        return int(np.flatnonzero(trunk == aca[0])[0]) + 1
    top = tracing.nearest(trunk, atlas.landmark("ICA_TOP", side))
    return top + 1 if top else 0


def _name_acas(tracing: Tracing, left: Match, right: Match) -> None:
    paths = list(_uncrossed(tracing, left.path, right.path))
    for side, path, match in zip(SIDES, paths, (left, right), strict=True):
        tracing.give(path, label_of("A1A2", side), match.score)
    link = _find_link(tracing, *paths)
    third = _find_third(tracing, paths, link)
    if len(third.path):
        paths, middle = _middle_is_third(paths, link, third.path)
        tracing.labels[np.isin(tracing.labels, [label_of("A1A2", side) for side in SIDES])] = 0
        for side, path, match in zip(SIDES, paths, (left, right), strict=True):
            tracing.give(path, label_of("A1A2", side), match.score)
        link = _find_link(tracing, *paths)
        tracing.give(middle[~np.isin(middle, link)], label_of("3rd-A2"), third.score)
    tracing.fused = np.intersect1d(paths[0], paths[1])
    if len(link):
        tracing.acom = link
        tracing.give(link, label_of("Acom"), None)
        tracing.margins[label_of("Acom")] = _parting_mm(tracing, link, *paths)


def _uncrossed(tracing: Tracing, left: Nodes, right: Nodes) -> tuple[Nodes, Nodes]:
    """Where the two have merged and part again, the left one goes on to the left."""
    for node in left[np.isin(left, right)]:
        if node not in left or node not in right:
            continue
        i, j = np.flatnonzero(left == node)[0] + 1, np.flatnonzero(right == node)[0] + 1
        one, other = _until_shared(left[i:], right), _until_shared(right[j:], left)
        count = min(len(one), len(other))
        if count and (tracing.points[one[:count], 0] - tracing.points[other[:count], 0]).sum() < 0:
            left, right = np.r_[left[:i], right[j:]], np.r_[right[:j], left[i:]]
    return left, right


def _until_shared(path: Nodes, other: Nodes) -> Nodes:
    return path[np.cumsum(np.isin(path, other)) == 0]


def _find_link(tracing: Tracing, left: Nodes, right: Nodes) -> Nodes:
    """The first way from the left ACA to the right near the ends of the A1s. It may be one node."""
    if not len(left) or not len(right):
        return NO_NODES
    zones = [_acom_zone(tracing, left, LEFT), _acom_zone(tracing, right, RIGHT)]
    best, link = np.inf, NO_NODES
    costs = np.where(tracing.network.in_gap, 2 * _ACOM_LONGEST_MM, 1.0)
    ways = tracing.network.search(zones[0], costs, _ACOM_LONGEST_MM)
    for place, node in enumerate(zones[1]):
        if np.isfinite(ways.costs[node]):
            path = ways.path_to(node)
            if np.isin(path[:-1], right).any() or np.isin(path[1:], left).any():
                continue
            cost = place + np.flatnonzero(zones[0] == path[0])[0]
            if cost < best:
                best, link = cost, path
    return link


def _acom_zone(tracing: Tracing, aca: Nodes, side: int) -> Nodes:
    arrived = side * tracing.points[aca, 0] < _MIDLINE_MM
    along = tracing.network.arc(aca)
    end = max(along[arrived.argmax()], along[tracing.nearest(aca, atlas.landmark("A1_A2", side))])
    return aca[along <= end + _ACOM_REACH_MM]


def _parting_mm(tracing: Tracing, link: Nodes, left: Nodes, right: Nodes) -> float:
    """How far the A2s run free beyond a link. If they go on touching, it may only be a contact."""
    network, onward = tracing.network, []
    for path, end in ((left, link[0]), (right, link[-1])):
        place = int(np.flatnonzero(path == end)[0])
        if network.arc(path)[place] < _MIDLINE_MM:
            return _PARTING_MM
        onward.append(path[place:][network.arc(path[place:]) <= _PARTING_MM])
    gap = min(
        _wall_gaps(network, onward[0], right).max(), _wall_gaps(network, onward[1], left).max()
    )
    ways = network.search(
        onward[1][1:], _CLOSED_MM * (network.in_gap | network.mask(link)) + 1, 4.0
    )
    touches = np.isfinite(ways.costs[onward[0][1:]])
    free_mm = touches.argmax() if touches.any() else _PARTING_MM
    return float(_PARTING_MM if gap > _APART_MM else free_mm)


def _find_third(tracing: Tracing, acas: list[Nodes], link: Nodes) -> Match:
    """A third trunk that rises from a true Acom or beside it, as wide as the others, and apart."""
    if len(link) < 3 or _parting_mm(tracing, link, *acas) < _FREE_MM:
        return NO_MATCH
    points, named = tracing.points, np.concatenate([link, *acas])
    close = named[near(points[named], points[link], _THIRD_ORIGIN_MM)]
    third = tracing.find(Wanted(atlas.THIRD_A2, _LEAST_THIRD_A2, close, needs_parent=True))[0]
    if not len(third.path) or tracing.network.in_gap[third.path].any():
        return NO_MATCH
    is_wide = tracing.radius_of(third.path) > _THIRD_A2_WIDTH * tracing.radius_of(named)
    is_apart = np.median(_wall_gaps(tracing.network, third.path, named)) > 0
    return third if is_wide and is_apart and not np.isin(third.path[1:], named).any() else NO_MATCH


def _wall_gaps(network: Network, path: Nodes, others: Nodes) -> Array:
    """From the wall at each node of a path to the nearest wall of the others, in millimetres."""
    distances = lengths(network.points[path][:, None] - network.points[others])
    return (distances - network.radii[others]).min(axis=1) - network.radii[path]


def _middle_is_third(acas: list[Nodes], link: Nodes, third: Nodes) -> tuple[list[Nodes], Nodes]:
    """Of three A2s, the outer two belong to the A1s. Returns those ACAs, and the middle one."""
    for n, (aca, end) in enumerate(zip(acas, link[[0, -1]], strict=True)):
        place = int(np.flatnonzero(aca == end)[0])
        if third[0] in aca[:place]:
            outer = np.r_[aca[: np.flatnonzero(aca == third[0])[0]], third]
            return [outer if k == n else each for k, each in enumerate(acas)], aca[place:]
    return acas, third
