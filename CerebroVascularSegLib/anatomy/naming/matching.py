"""Find the path of a network that best follows a course of the atlas, by dynamic programming.

Each station of the course is placed on a node, and a short walk leads from one to the next. A walk
earns a fixed reward, less penalties for its position, direction, length, calibre and gaps. As in
local sequence alignment, the path may begin and end at any station. So a vessel that is cropped,
occluded or lacks its first segment is still found, and junctions and contacts play no part.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.mesh import lengths
from ...core.volume import Array, Points
from ...geometry.tree.network import NO_NODES, Network, Nodes, drop_loops
from . import _kernels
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
        lasts: That node.
        firsts: For each node, the row of its first walk; and then the number of walks.
        log_radius: Its mean, in log millimetres.
        gain: The reward, less the penalties that are the same on any course.
    """

    nodes: Array
    lasts: Array
    firsts: Array
    log_radius: Array
    gain: Array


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
        penalty += _STRETCH * (length - STATION_MM) ** 2
        padded = np.pad(walks, ((0, 0), (0, _HOPS[-1] - hops)), "edge")
        found.append((padded, calibre[:, 1:].mean(axis=1), REWARD - penalty))
    columns = [np.concatenate(column) for column in zip(*found, strict=True)]
    order = np.argsort(columns[0][:, 0], kind="stable")
    nodes, log_radius, gain = (column[order] for column in columns)
    firsts = np.searchsorted(nodes[:, 0], np.arange(len(network) + 1))
    return Walks(nodes, nodes[:, -1].copy(), firsts, log_radius, gain)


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
        self._nodes, self._size = walks.nodes, len(points)
        self._starts, self._walks, deviates, cosines = _kernels.walks_along(
            np.ascontiguousarray(points), course.rows.copy(), _GATE, walks.firsts, walks.lasts
        )
        usual = np.log(course.radii[1:]).repeat(np.diff(self._starts))
        self._gains = (
            walks.gain[self._walks]
            - _POSITION * deviates
            - _DIRECTION * (1 - cosines)
            - _calibre_penalty(walks.log_radius[self._walks] - usual, course.is_trunk)
        )

    def match(
        self, taken: Array | None = None, bonus: Array | None = None, early: bool = False
    ) -> Match:
        """The best path.

        Args:
            taken: For each node, the penalty of a walk that runs through it or ends on it.
            bonus: For each node, what a path earns by starting there, at one of the first stations.
            early: Whether it must start at one of those.
        """
        onward = np.zeros((len(self._starts), self._size))
        chosen = np.empty(onward.shape, np.int32)
        taken = np.zeros(self._size) if taken is None else taken
        entries = self._starts, self._walks, self._gains
        _kernels.best_onward(*entries, self._nodes, taken, onward, chosen)
        starts = onward[: _FIRST_STATIONS if early else None].copy()
        if bonus is not None:
            starts[:_FIRST_STATIONS] += bonus * (onward[:_FIRST_STATIONS] > 0)
        first, node = map(int, np.unravel_index(starts.argmax(), starts.shape))
        score, station, placed, pieces = starts[first, node], first, [node], []
        while onward[station, placed[-1]] > 0:
            pieces.append(self._nodes[chosen[station, placed[-1]]])
            placed.append(pieces[-1][-1])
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
