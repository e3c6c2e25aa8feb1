"""Find the path of a network that best follows a course of the atlas, by dynamic programming.

Each station of the course is placed on a node, and a short walk leads from one to the next. A walk
earns a fixed reward, less penalties for its position, direction, length, calibre and gaps. As in
local sequence alignment, the path may begin and end at any station. So a vessel that is cropped,
occluded or lacks its first segment is still found, and junctions and contacts play no part.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.mesh import lengths, unit
from ...core.volume import Array, Points
from ...geometry.tree.network import NO_NODES, Network, Nodes, drop_loops
from .atlas import STATION_MM, Course

REWARD = 2.5  # Of a station that fits perfectly. The penalties below are on this scale.
_HOPS = range(2, 9)  # Edges in a walk: a vessel may be half or twice as long as the course.
_FIRST_STATIONS = 3  # A branch leaves its parent at one of these.
_GATE = 3.5  # Standard deviations beyond which a node cannot stand for a station.
_POSITION = 0.16  # Per squared standard deviation. Under 1/2, as stations stray together.
_DIRECTION = 2.0  # At a right angle to the course.
_STRETCH = 0.05  # Per squared millimetre that a walk is longer or shorter than the course.
_WINDING = 0.3  # Per millimetre that a walk is longer than its chord.
_GAP = 1.0  # Per node of a bridge.
_NECK = 1.0  # Per factor e by which a walk narrows on its way, as between vessels that touch.
_TOO_THIN = 1.5  # Per factor e.
_TOO_WIDE = 4.0  # Per factor e beyond `_WIDE_ALLOWANCE`, for a minor vessel.
_WIDE_ALLOWANCE = 0.4  # In e-folds. Coarse voxels make thin vessels this much too wide.
_WIDE_BONUS_LIMIT = 0.2  # In e-folds. A trunk gains by its width up to here.


@dataclass(frozen=True)
class Walks:
    """Every short walk of a network that does not turn back, sorted by its first node.

    Attributes:
        nodes: One row each, padded with its last node.
        length_mm: Along the walk.
        log_radius: Its mean, in log millimetres.
        penalty: For gaps, necks and winding, which is the same on any course.
    """

    nodes: Array
    length_mm: Array
    log_radius: Array
    penalty: Array


def list_walks(network: Network) -> Walks:
    """Of several walks with the same ends and number of edges, the one with fewest gaps stays."""
    links, log_radii = network.links, np.log(network.radii)
    walks, length = np.column_stack([network.tails, links.indices]), links.data
    found = []
    for hops in _HOPS:
        rows, entries = network.following_edges(walks[:, -1])
        onward = (walks[rows] != links.indices[entries, None]).all(axis=1)
        rows, entries = rows[onward], entries[onward]
        walks = np.column_stack([walks[rows], links.indices[entries]])
        length = length[rows] + links.data[entries]
        gaps = network.in_gap[walks[:, 1:]].sum(axis=1)
        order = np.lexsort((length, gaps))
        ends = walks[order, 0] * len(network) + walks[order, -1]
        kept = order[np.unique(ends, return_index=True)[1]]
        walks, length, gaps = walks[kept], length[kept], gaps[kept]
        calibre = log_radii[walks]
        neck = np.minimum(calibre[:, 0], calibre[:, -1]) - calibre.min(axis=1)
        chord = lengths(network.points[walks[:, -1]] - network.points[walks[:, 0]])
        penalty = _GAP * gaps + _NECK * neck + _WINDING * (length - chord)
        padded = np.pad(walks, ((0, 0), (0, _HOPS[-1] - hops)), "edge")
        found.append((padded, length, calibre[:, 1:].mean(axis=1), penalty))
    columns = [np.concatenate(column) for column in zip(*found, strict=True)]
    order = np.argsort(columns[0][:, 0], kind="stable")
    return Walks(*(column[order] for column in columns))


@dataclass(frozen=True)
class Match:
    """A path along a course.

    Attributes:
        path: Its nodes. Empty if nothing fits.
        stations: The stations that it covers.
        placed: The node of each of those.
        score: Its rewards less its penalties, with any bonus for where it starts.
        is_attached: Whether it earned such a bonus.
    """

    path: Nodes
    stations: range
    placed: Nodes
    score: float
    is_attached: bool = False


NO_MATCH = Match(NO_NODES, range(0), NO_NODES, 0.0)


class Matcher:
    """Scores the walks near one course once, and then finds its best path under any conditions.

    Args:
        walks: Those of the network.
        points: The network's nodes, in the head's frame.
        course: What to look for.
    """

    def __init__(self, walks: Walks, points: Points, course: Course) -> None:
        self._walks, self._size = walks, len(points)
        low = (course.points - _GATE * course.deviations).min(axis=0)
        high = (course.points + _GATE * course.deviations).max(axis=0)
        is_near = ((points > low) & (points < high)).all(axis=1)
        deviates = (points[is_near] - course.points[:, None]) / course.deviations[:, None]
        squared = np.full((len(course.points), len(points)), np.inf)
        squared[:, is_near] = np.einsum("sni,sni->sn", deviates, deviates)
        rows = np.flatnonzero(is_near[walks.nodes[:, 0]])
        first, last = walks.nodes[rows, 0], walks.nodes[rows, -1]
        self._steps = []
        for station, step in enumerate(np.diff(course.points, axis=0)):
            inside = squared[station : station + 2] < _GATE**2
            chosen = np.flatnonzero(inside[0][first] & inside[1][last])
            walk, tail, head = rows[chosen], first[chosen], last[chosen]
            width = walks.log_radius[walk] - np.log(course.radii[station + 1])
            gain = (
                REWARD
                - _POSITION * (squared[station, tail] + squared[station + 1, head]) / 2
                - _DIRECTION * (1 - unit(points[head] - points[tail]) @ unit(step))
                - _STRETCH * (walks.length_mm[walk] - STATION_MM) ** 2
                - _calibre_penalty(width, course.is_trunk)
                - walks.penalty[walk]
            )
            self._steps.append((walk, tail, head, gain))

    def match(
        self, taken: Array | None = None, bonus: Array | None = None, early: bool = False
    ) -> Match:
        """The best path.

        Args:
            taken: For each node, the penalty of a walk that runs through it or ends on it.
            bonus: For each node, what a path earns by starting there, at one of the first stations.
            early: Whether it must start at one of those.
        """
        values, totals = [np.zeros(self._size)], []
        for walk, tail, head, gain in reversed(self._steps):
            total = gain + values[-1][head]
            if taken is not None:
                total -= taken[self._walks.nodes[walk, 1:]].mean(axis=1)
            value = np.zeros(self._size)
            np.maximum.at(value, tail, total)
            values.append(value)
            totals.append(total)
        onward, totals = np.array(values[::-1]), totals[::-1]
        starts = onward[: _FIRST_STATIONS if early else None].copy()
        if bonus is not None:
            starts[:_FIRST_STATIONS] += bonus * (onward[:_FIRST_STATIONS] > 0)
        first, node = map(int, np.unravel_index(starts.argmax(), starts.shape))
        score, station, placed, pieces = starts[first, node], first, [node], []
        while onward[station, placed[-1]] > 0:
            walk, tail, head, _ = self._steps[station]
            best = np.where(tail == placed[-1], totals[station], -np.inf).argmax()
            pieces.append(self._walks.nodes[walk[best]])
            placed.append(head[best])
            station += 1
        if not pieces:
            return NO_MATCH
        path = drop_loops(np.concatenate(pieces))
        return Match(
            path, range(first, station + 1), np.array(placed), score, score > onward[first, node]
        )


def _calibre_penalty(width: Array, is_trunk: bool) -> Array:
    """`width` is the logarithm of the radius over the usual one."""
    if is_trunk:
        return -_TOO_THIN * width.clip(max=_WIDE_BONUS_LIMIT)
    return _TOO_THIN * (-width).clip(0) + _TOO_WIDE * (width - _WIDE_ALLOWANCE).clip(0)
