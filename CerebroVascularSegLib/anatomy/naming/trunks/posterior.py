"""The vertebrobasilar arteries, the posterior communicating arteries, and the small branches."""

from dataclasses import replace

import numpy as np

from ....core.mesh import lengths, unit
from ....geometry.tree.network import NO_NODES, Nodes, drop_loops, shared_start
from .. import atlas
from ..atlas import LEFT, RIGHT, SIDES
from ..matching import NO_MATCH, Match
from ..tracing import Tracing, Wanted, beyond_absent, label_of
from .veins import LEAST_VEIN

_LEAST_BASILAR = 1.0  # Scores. A crop of the circle shows only the basilar's last few millimetres.
_LEAST_PCA = 1.5  # Nearly every head has both, so little evidence is needed.
_LEAST_VERTEBRAL = 5.0  # About three stations that fit well.
_LEAST_MINOR = 5.5  # A little more, as many thin vessels run alike.
_LEAST_CEREBELLAR = 4.5  # The AICA's and PICA's courses vary, so they score less.
_LEAST_OPHTHALMIC = 3.0  # Nothing else runs there, and bone often hides its origin.
_UPRIGHT = 0.6  # The basilar rises by at least this share of its length; a P1 does not.
_BASILAR_MM = 32.0  # Where no second vertebral marks its root. Chen's upper quartile is 30.
_TOP_MM = 12.0  # The PCAs and SCAs leave this last part of the basilar.
_TIP_WIDTH = 0.7  # Of the basilar's radius. Most P1s are thinner.
_TIP_MM = 8.0  # The basilar's top lies this near its usual place.
_VERTEBRAL_WIDTH = 0.45  # Of the basilar's radius: a thinner vessel below it is a branch.
_P2_MM = 10.0  # This far from the usual end of the P1, a PCA has surely become the P2.
_P1_LONGEST_MM = 32.0  # From the basilar to there.
_P1_GAP_MM = 6.0  # A P1 is followed over no more gap than this.
_PCOM_FROM_MM = 16.0  # The Pcom leaves this last part of the carotid...
_PCOM_BELOW_TOP_MM = 5.0  # ...and seldom this last part, as the choroidal artery does.
_PCOM_END_MM = 4.5  # The standard deviation of where it meets the PCA.
_PCOM_SHORTEST_MM = 3.0  # From wall to wall. Less is a contact.
_TOP_CONTACT_MM = 7.0  # The same at the carotid's very top, which a high PCA can brush.
_PCOM_LONGEST_MM = 24.0  # Chen's 95th percentile is 22.6.
_PCOM_RADIUS_MM = 0.7  # A thinner one is less likely, and a wider one more.
_PCOM_SCORE = 5.0  # Of one in the usual place. Each doubt counts against it.


def trace_basilar(tracing: Tracing) -> Match:
    """Name the basilar, from the top down. Its ends are settled by `trace_posterior`."""
    if tracing.lacks("BA"):
        return NO_MATCH
    trunk = tracing.find(Wanted(atlas.BASILAR, _LEAST_BASILAR))[0]
    trunk = replace(trunk, path=_from_high_tip(tracing, trunk.path))
    tracing.give(trunk.path, label_of("BA"), trunk.score)
    return trunk


def _from_high_tip(tracing: Tracing, falling: Nodes) -> Nodes:
    """An elongated basilar rises beyond the atlas's. Follow it while it keeps its width."""
    if not len(falling):
        return falling
    network = tracing.network
    is_thin = network.radii < _TIP_WIDTH * tracing.radius_of(falling)
    ways = tracing.widest_ways(falling[:1], barred=is_thin | network.in_gap | network.mask(falling))
    reached = np.flatnonzero(np.isfinite(ways.costs))
    offsets = tracing.points[reached] - tracing.points[falling[0]]
    rise = (offsets[:, 2] - _UPRIGHT * lengths(offsets)) * (lengths(offsets) < _TOP_MM)
    return (
        np.r_[ways.path_to(reached[rise.argmax()])[:0:-1], falling] if rise.max() > 0 else falling
    )


def trace_posterior(tracing: Tracing, trunk: Match, carotids: dict[int, Nodes]) -> None:
    """Name what the basilar `trunk` divides into, and join that to the carotids."""
    top = trunk.path[tracing.network.arc(trunk.path) <= _TOP_MM] if len(trunk.path) else NO_NODES
    found = {side: _find_around_midbrain(tracing, side, top) for side in SIDES}
    tracing.labels[trunk.path] = 0
    basilar, pcas = _join_pcas(tracing, trunk.path, found)
    if len(basilar) and not any(path[0] in basilar for path in pcas.values() if len(path)):
        tip, pcas = _join_pcas(tracing, _loose_tip(tracing, basilar), found)
        tracing.give(tip, label_of("BA"), trunk.score)
    tracing.give(basilar, label_of("BA"), trunk.score)
    for side in SIDES:
        tracing.give(pcas[side], label_of("P1P2", side), found[side][0].score)
    for side in SIDES:
        if not tracing.lacks("P1P2", side):
            _trace_pcom(tracing, side, carotids[side], pcas[side], basilar)
            tracing.add_rest(pcas[side], atlas.PCA.on(side), label_of("P1P2", side))
    for side in SIDES:
        for name, match in zip(("SCA", "BVR"), found[side][1:], strict=False):
            tracing.give(match.path, label_of(name, side), match.score)
    if len(basilar):
        _trace_vertebrals(tracing, basilar[::-1], trunk.score)
    else:
        _trace_lone_vertebrals(tracing)


def _find_around_midbrain(tracing: Tracing, side: int, top: Nodes) -> list[Match]:
    """The PCA, the SCA and, if the mask shows deep veins, the basal vein: they run side by side."""
    rivals = [
        Wanted(beyond_absent(tracing, atlas.PCA, "P1P2", side), _LEAST_PCA, top),
        Wanted(atlas.SCA.on(side), _LEAST_MINOR, top),
    ]
    if len(deep := tracing.nodes_of(label_of("VoG"), label_of("ICVs"))):
        rivals.append(
            Wanted(atlas.BASAL_VEIN.on(side), LEAST_VEIN, deep, is_vein=True, kind_weight=0.5)
        )
    found = tracing.find(*rivals)
    if len(top) and tracing.network.arc(found[0].path)[-1:].sum() < _P2_MM:
        # An elongated basilar carries its branches with it, far from their usual course.
        shift = tracing.points[top[0]] - atlas.landmark("BA_TOP")
        moved = tracing.find(*(replace(each, course=each.course.moved(shift)) for each in rivals))
        return moved if moved[0].score > found[0].score else found
    return found


def _join_pcas(
    tracing: Tracing, falling: Nodes, found: dict[int, list[Match]]
) -> tuple[Nodes, dict[int, Nodes]]:
    """The basilar from below to its top, and each PCA from there, or from its P2 if it has no P1.

    A match may begin in the Pcom or stop short of the fork. So each P1 is found anew, as the widest
    way from the basilar to the P2.
    """
    network = tracing.network
    if not len(falling):
        return falling, {side: found[side][0].path for side in SIDES}
    pcas = {side: _from_p2(tracing, side, found[side][0].path) for side in SIDES}
    upper = int(np.count_nonzero(network.arc(falling) <= _TOP_MM))
    rivals = network.mask(*(match.path[1:] for side in SIDES for match in found[side][1:]))
    ways = tracing.widest_ways(falling[upper - 1 : upper], 2.0 * rivals)
    stem, joined = falling[: upper - 1 : -1], {}
    for side, p2 in pcas.items():
        if len(p2) and not tracing.lacks("P1P2", side) and np.isfinite(ways.costs[p2[0]]):
            way = ways.path_to(p2[0])
            beyond = way[len(shared_start(way, falling[upper - 1 :: -1])) - 1 :]
            if (
                network.arc(beyond)[-1] < _P1_LONGEST_MM
                and network.in_gap[beyond].sum() <= _P1_GAP_MM
            ):
                joined[side] = drop_loops(np.r_[stem, way, p2[1:]])
    if not joined:
        return falling[::-1], pcas
    basilar = _up_to_fork(tracing, list(joined.values()), len(falling))
    return basilar, pcas | {side: way[len(basilar) - 1 :] for side, way in joined.items()}


def _loose_tip(tracing: Tracing, basilar: Nodes) -> Nodes:
    """The top of a basilar that is occluded or lost below it: the widest node there, if any."""
    distances = lengths(tracing.points - atlas.landmark("BA_TOP"))
    is_there = (distances < _TIP_MM) & (np.abs(tracing.points[:, 0]) < _TIP_MM / 2)
    nodes = np.flatnonzero(is_there & (tracing.labels == 0) & ~tracing.network.in_gap)
    if not len(nodes) or (distances[basilar] < _TIP_MM).any():
        return NO_NODES
    return nodes[[tracing.network.radii[nodes].argmax()]]


def _from_p2(tracing: Tracing, side: int, pca: Nodes) -> Nodes:
    offsets = (tracing.points[pca] - atlas.landmark("P1_P2", side)) * (side, 1, 1)
    is_p2 = (offsets[:, 0] + offsets[:, 1]) / np.sqrt(2) > _P2_MM
    return pca[is_p2.argmax() :] if is_p2.any() else pca[-1:]


def _up_to_fork(tracing: Tracing, ways: list[Nodes], matched: int) -> Nodes:
    """Up to where two PCAs part. With one, up to where the way no longer rises."""
    if len(ways) == 2:
        return shared_start(*ways)
    way = ways[0]
    steps = unit(tracing.points[way[2:]] - tracing.points[way[:-2]])
    count = min(matched, len(steps))
    while count > 2 and steps[count - 2, 2] < _UPRIGHT:
        count -= 1
    return way[: count + 1]


def _trace_pcom(tracing: Tracing, side: int, carotid: Nodes, pca: Nodes, basilar: Nodes) -> None:
    """A PCA without a P1 runs on into its Pcom. The name changes where it passes the basilar."""
    if not len(carotid) or not len(pca):
        return
    network, label = tracing.network, label_of("P1P2", side)
    top, arms = carotid[-1], tracing.nodes_of(label_of("M1", side), label_of("A1A2", side))
    in_fork = arms[lengths(network.points[arms] - network.points[top]) < network.radii[top]]
    carotid = np.r_[tracing.nodes_of(label_of("ICA", side)), in_fork]
    below_top = lengths(tracing.points[carotid] - tracing.points[top])
    has_p1 = tracing.labels[pca[0]] == label_of("BA")
    ends = pca[tracing.labels[pca] == label]
    ends = ends[network.arc(ends) < _P1_LONGEST_MM] if len(ends) else ends
    tracing.labels[ends] = 0
    searches = [
        tracing.widest_ways(carotid[(below_top >= least) & (below_top <= _PCOM_FROM_MM)])
        for least in (0, _PCOM_BELOW_TOP_MM)
    ]
    tracing.labels[ends] = label
    fork = tracing.points[basilar[-1]] if len(basilar) else atlas.landmark("BA_TOP")
    best, pcom, rest = 0.0, NO_NODES, NO_NODES
    for ways in searches:
        arrivals = ends[np.isfinite(ways.costs[ends]) & ~np.isin(ways.before[ends], ends)]
        for way in map(ways.path_to, arrivals):
            if np.isin(way[:-1], ends).any():
                continue
            count = len(way) if has_p1 else max(tracing.nearest(way, fork), 1) + 1
            score = _pcom_score(tracing, side, way[:count], below_top[carotid == way[0]][0])
            if score > best:
                best, pcom, rest = score, way[:count], way[count - 1 :]
    tracing.give(rest[:-1], label, None)
    tracing.give(pcom, label_of("Pcom", side), 2 * best)


def _pcom_score(tracing: Tracing, side: int, way: Nodes, below_top_mm: float) -> float:
    """Above 0, a way from the carotid to the PCA is a Pcom, and no choroidal artery or contact."""
    network = tracing.network
    length_mm, gap_mm = network.arc(way)[-1], network.in_gap[way].sum()
    free_mm = length_mm - network.radii[way[[0, -1]]].sum()
    if free_mm < max(_PCOM_SHORTEST_MM, _TOP_CONTACT_MM - below_top_mm):
        return 0.0
    offset_mm = lengths(tracing.points[way[-1]] - atlas.landmark("P1_P2", side))
    width = np.log(tracing.radius_of(way) / (_PCOM_RADIUS_MM * tracing.calibre))
    beside = (lengths(network.points - network.points[way[-1]]) < _PCOM_END_MM) & ~network.in_gap
    ends_there = not gap_mm and not (beside & (tracing.labels == 0) & ~network.mask(way)).any()
    if below_top_mm < _PCOM_BELOW_TOP_MM and width < 0 and not ends_there:
        return 0.0  # High, thin, and running on: every sign of the choroidal artery.
    return float(
        _PCOM_SCORE
        + 2.0 * ends_there  # The choroidal artery runs on past the PCA.
        + 2.0 * min(width, 0.5)
        - 0.5 * (offset_mm / _PCOM_END_MM) ** 2
        - 0.45 * max(_PCOM_BELOW_TOP_MM - below_top_mm, 0)
        - 0.4 * max(length_mm - _PCOM_LONGEST_MM, 0)
        - 0.45 * gap_mm
    )


def _trace_vertebrals(tracing: Tracing, basilar: Nodes, margin: float) -> None:
    """The wider vertebral is the basilar's own continuation, and the other joins it."""
    network = tracing.network
    least_mm = _VERTEBRAL_WIDTH * tracing.radius_of(basilar)
    upper = basilar[network.arc(basilar) <= 2 * _TOP_MM]
    tracing.labels[basilar] = 0
    ways = [tracing.follow(upper, atlas.WHOLE_VERTEBRAL.on(side), least_mm) for side in SIDES]
    first = max(ways, key=lambda way: (network.radii[way] ** 2).sum())
    side = LEFT if tracing.points[first[-1], 0] > 0 else RIGHT
    tracing.give(first, label_of("BA"), margin)
    lower = first[network.arc(first) > _TOP_MM]
    second = tracing.find(
        Wanted(atlas.VERTEBRAL.on(-side), _LEAST_VERTEBRAL, lower),
        Wanted(atlas.AICA.on(-side), _LEAST_CEREBELLAR, lower, needs_parent=True),
    )[0]
    root = int(np.count_nonzero(network.arc(first) <= _BASILAR_MM))
    other = second.path
    if len(other):
        other = tracing.follow(
            other, atlas.WHOLE_VERTEBRAL.on(-side), 0.7 * tracing.radius_of(other)
        )
        if other[0] in first:
            root = int(np.flatnonzero(first == other[0])[0]) + 1
        count = min(len(first) - root, len(other))
        apart = tracing.points[first[root:][:count], 0] - tracing.points[other[:count], 0]
        side = -side if side * apart.sum() < 0 else side
    tracing.labels[first[root:]] = 0
    tracing.give(first[root - 1 :], label_of("VA", side), (len(first) - root) / 4)
    tracing.give(other, label_of("VA", -side), second.score)


def _trace_lone_vertebrals(tracing: Tracing) -> None:
    """With no basilar to follow down, each is matched by itself."""
    matches = tracing.find(*(Wanted(atlas.VERTEBRAL.on(side), _LEAST_CEREBELLAR) for side in SIDES))
    for side, match in zip(SIDES, matches, strict=True):
        if len(match.path):
            least_mm = 0.7 * tracing.radius_of(match.path)
            path = tracing.follow(match.path, atlas.WHOLE_VERTEBRAL.on(side), least_mm)
            tracing.give(path, label_of("VA", side), match.score)


def trace_minor_arteries(tracing: Tracing) -> None:
    """Name the ophthalmic, anterior choroidal and inferior cerebellar arteries."""
    basilar = tracing.nodes_of(label_of("BA"))
    for side in SIDES:
        carotid, vertebral = (tracing.nodes_of(label_of(name, side)) for name in ("ICA", "VA"))
        groups = (
            {"OA": Wanted(atlas.OPHTHALMIC.on(side), _LEAST_OPHTHALMIC, carotid)},
            {"AChA": Wanted(atlas.CHOROIDAL.on(side), _LEAST_MINOR, carotid, needs_parent=True)},
            {
                "AICA": Wanted(atlas.AICA.on(side), _LEAST_CEREBELLAR, basilar, needs_parent=True),
                "PICA": Wanted(
                    atlas.PICA.on(side), _LEAST_CEREBELLAR, vertebral, needs_parent=True
                ),
            },
        )
        for group in groups:
            for name, match in zip(group, tracing.find(*group.values()), strict=True):
                tracing.give(match.path, label_of(name, side), match.score)
