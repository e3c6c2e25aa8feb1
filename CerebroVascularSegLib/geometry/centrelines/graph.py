"""The graph of the vessels' centrelines."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ...core.threads import thread_count
from ...core.volume import Array, Points, Triple
from .. import curves

_TOUCHING_END = 0.7  # Depth over distance from a free end, which may be cut at 45 degrees.


@dataclass(frozen=True, eq=False)
class Branch:
    """A centreline between two nodes, each of which is a junction or a free end.

    Attributes:
        points: LPS positions, evenly spaced, from the wider end.
        radii: At each point, the radius of the largest ball that fits.
        nodes: The numbers of the nodes at its first and its last point.
        free: For those two, whether no other branch meets it.
    """

    points: Points = field(repr=False)
    radii: Array = field(repr=False)
    nodes: tuple[int, int]
    free: tuple[bool, bool]

    @cached_property
    def length_mm(self) -> float:
        """Along the line."""
        return float(curves.arc(self.points)[-1])

    def reversed(self) -> Branch:
        """The same branch, from its other end."""
        return Branch(self.points[::-1], self.radii[::-1], self.nodes[::-1], self.free[::-1])

    def with_depths(self, depths: Array) -> Branch:
        """The branch with these radii. At a free end, which is on the wall, the last ball stays."""
        radii, along = depths.copy(), curves.arc(self.points)
        for way, free in zip((1, -1), self.free, strict=True):
            if free:
                from_tip, own = np.abs(along - along[::way][0])[::way], radii[::way]
                # A ball that touches the end is as deep as it is far from it.
                bounded = own[1:] > _TOUCHING_END * from_tip[1:]
                last = min(int(np.append(bounded, False).argmin()) + 1, len(own) // 2)
                own[:last] = own[last]
        return replace(self, radii=radii)


@dataclass(frozen=True)
class Ball:
    """A place in the lumen: its LPS `centre`, and the radius that it takes up."""

    centre: Triple
    radius_mm: float


@dataclass(frozen=True, eq=False)
class Centrelines:
    """Branches that meet at numbered nodes.

    Attributes:
        branches: The most voluminous first. A speck or a ball has none.
        contacts: Where two vessels only touch. Their branches pass each other there.
        sacs: Blind pouches, into which no branch runs.
        touching: The graph with every contact as a junction, or None if there is no contact.
    """

    branches: tuple[Branch, ...] = field(repr=False)
    contacts: tuple[Ball, ...] = field(default=(), repr=False)
    sacs: tuple[Ball, ...] = field(default=(), repr=False)
    touching: Centrelines | None = field(default=None, repr=False)

    @cached_property
    def ends_at(self) -> dict[int, list[tuple[int, int]]]:
        """For each node, the branches that end there: an index, and 0 or -1 for which end."""
        ends = defaultdict(list)
        for index, branch in enumerate(self.branches):
            for node, end in zip(branch.nodes, (0, -1), strict=True):
                ends[node].append((index, end))
        return dict(ends)

    def nearest(self, points: Points) -> tuple[Array, Array]:
        """For each row, the index of the branch that it belongs to, and of the point on that."""
        counts = np.array([len(branch.radii) for branch in self.branches])
        found = self._balls.nearest(points)
        owners = np.repeat(np.arange(len(counts)), counts)[found]
        return owners, found - (counts.cumsum() - counts)[owners]

    @cached_property
    def _balls(self) -> PowerDiagram:
        centres = np.vstack([branch.points for branch in self.branches])
        return PowerDiagram(centres, np.concatenate([branch.radii for branch in self.branches]))


class PowerDiagram:
    """Space shared out among balls, so that a thin vessel takes none of a wide one beside it."""

    def __init__(self, centres: Points, radii: Array) -> None:
        # In a fourth dimension, the least |x - centre|² - radius² becomes the least distance.
        squares = radii**2
        lifted = np.column_stack([centres, np.sqrt(squares.max() - squares)])
        self._tree = KDTree(lifted, balanced_tree=False)

    def nearest(self, points: Points) -> Array:
        """The index of the ball that each row belongs to."""
        workers = thread_count() if len(points) > 2000 else 1
        return self._tree.query(np.pad(points, ((0, 0), (0, 1))), workers=workers)[1]


def with_radii(branches: Sequence[Branch], depth: Callable[[Points], Array]) -> list[Branch]:
    """The branches with the `depth` of each of their points as its radius."""
    lines = [each.points for each in branches]
    depths = curves.split_like(depth(np.vstack(lines)), lines)
    return [each.with_depths(radii) for each, radii in zip(branches, depths, strict=True)]


def number_branches(branches: Sequence[Branch]) -> tuple[Branch, ...]:
    """Each from its wider end, the most voluminous first, and with nodes numbered from 1."""
    ordered = sorted(
        (each if _starts_wider(each) else each.reversed() for each in branches),
        key=lambda each: -each.length_mm * float(np.mean(each.radii**2)),
    )
    degrees = Counter(node for each in ordered for node in each.nodes)
    numbers = {node: number for number, node in enumerate(degrees, 1)}
    return tuple(
        replace(
            each,
            nodes=(numbers[each.nodes[0]], numbers[each.nodes[1]]),
            free=(degrees[each.nodes[0]] == 1, degrees[each.nodes[1]] == 1),
        )
        for each in ordered
    )


def _starts_wider(branch: Branch) -> bool:
    half = len(branch.radii) // 2
    return bool(branch.radii[:half].mean() >= branch.radii[-half:].mean())
