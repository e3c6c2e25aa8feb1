"""Stretches of vessel that the labels leave out between two labelled places."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial.distance import cdist

from ..compute.morphology import FULL, components
from ..compute.pieces import neighbour_offsets
from ..core.volume import Array, Box, Volume
from ..geometry.branches import VoxelGraph
from .lumen import lumen
from .places import box_around, corner, distances_mm, indices, sites_of
from .ranking import UNLIKELY, Place, rising
from .ridges import Ridges, along_mm, cheapest_path, cost_of
from .tree import Tree

H, P, L = 1, 3, 2.5
_REACH_MM = 16.0
_TAIL_MM = 4.0  # The end of the vessel that gives its direction and its strength.
_DEAREST = 3.0  # The mean price of a millimetre beyond which the search gives up.
_CREST = 0.75  # Of the strongest neighbour. A labelled vessel's wall falls below it.
_LEVELS = (1.0, 2.0)  # Times the usual strength. At the higher, faint side branches drop off.


@dataclass(frozen=True)
class _Link:
    """A path within a box, and how well it continues a labelled vessel, from 0 to 1."""

    box: Box
    path: Array
    fit: float


def gaps(labels: Volume, tree: Tree, ridges: Ridges, usual: float) -> Iterator[Place]:
    """`usual` is the strength of the faint vessels that the labels still include."""
    links = [_from_tip(labels, tree, tip, ridges, usual) for tip in np.flatnonzero(tree.tip)]
    for level in _LEVELS:
        links += _along_crests(labels, ridges, level * usual)
    for link in filter(None, links):
        near, labelled = ridges.within(link.box), labels.array[link.box] != 0
        drawn = labelled[tuple(link.path.T)]
        if drawn.all():
            continue
        missing = link.path[~drawn]
        strength = near.strength[tuple(missing.T)] / usual
        length_mm = np.diff(along_mm(link.path, labels.steps), prepend=0)[~drawn].sum()
        strong = rising((strength.min() + np.median(strength)) / 2, H, P)
        priority = link.fit * strong * rising(length_mm, L, 2)
        if priority > UNLIKELY:
            index, origin = lumen(near, labelled, link.path, labels), corner(link.box)
            index = index[~labelled[tuple(index.T)]]
            yield Place("gap", priority, missing[len(missing) // 2] + origin, index + origin)


def _from_tip(labels: Volume, tree: Tree, tip: int, ridges: Ridges, usual: float) -> _Link | None:
    """From a free end to the cheapest other piece nearby. It may cross where the signal fades."""
    box, steps = box_around(labels, tree.index[tip], _REACH_MM), labels.steps
    strength, labelled = ridges.strength[box], labels.array[box] != 0
    pieces, sizes = components(labelled)
    if len(sizes) < 3:
        return None
    start, tail = tree.index[tip] - corner(box), _tail(tree, tip) - corner(box)
    own = pieces == pieces[tuple(start)]
    cost = cost_of(strength, max(float(np.median(strength[tuple(tail.T)])), usual / 2))
    cost[own & (distances_mm(box, tree.index[tip], steps) > _TAIL_MM)] = np.inf
    path = cheapest_path(cost, start, labelled & ~own, steps, _DEAREST * _REACH_MM)
    if not len(path):
        return None
    heading, onwards = (start - tail.mean(axis=0)) * steps, (path[-1] - start) * steps
    cosine = heading @ onwards / max(np.linalg.norm(heading) * np.linalg.norm(onwards), 1e-9)
    return _Link(box, path, 0.65 + 0.35 * cosine)


def _tail(tree: Tree, tip: int) -> Array:
    """The centreline just behind a free end."""
    line = tree.index[tree.line[tree.owner[tree.line] == tree.owner[tip]]]
    return line[np.linalg.norm((line - tree.index[tip]) * tree.graph.steps, axis=1) <= _TAIL_MM]


def _along_crests(labels: Volume, ridges: Ridges, level: float) -> Iterator[_Link]:
    """Strong unlabelled ridges that touch the labels twice. A gap in a loop leaves no free end."""
    labelled, strength, steps = labels.array != 0, ridges.strength, labels.steps
    strong = (strength >= level) & ~labelled
    index = np.argwhere(strong[1:-1, 1:-1, 1:-1]) + 1
    around = sites_of(index, strong.shape)[:, None] + neighbour_offsets(strong.shape)
    on_crest = strength.flat[around[:, 13]] >= _CREST * strength.flat[around].max(axis=1)
    around, crests = around[on_crest], np.zeros_like(strong)
    crests.flat[around[:, 13]] = True
    graph = VoxelGraph(crests, steps)
    piece, touches = graph.groups(np.ones(len(graph.first), bool)), labelled.flat[around]
    for number in np.unique(piece[touches.any(axis=1)]):
        own = piece == number
        touched = indices(np.unique(around[own][touches[own]]), strong.shape)
        apart = cdist(touched * steps, touched * steps)
        apart[apart > _REACH_MM] = 0
        ends = touched[list(np.unravel_index(apart.argmax(), apart.shape))]
        box = box_around(labels, ends, _REACH_MM / 2)
        start, end = ends - corner(box)
        contacts = np.zeros_like(labelled[box])
        inside = ((touched >= corner(box)) & (touched < corner(box) + contacts.shape)).all(axis=1)
        contacts[tuple((touched[inside] - corner(box)).T)] = True
        patch = ndimage.label(contacts, FULL)[0]
        if patch[tuple(start)] != patch[tuple(end)]:
            cost = np.where(crests[box] | contacts, cost_of(strength[box], level), np.inf)
            path = cheapest_path(cost, start, patch == patch[tuple(end)], steps)
            if len(path):
                yield _Link(box, path, 0.8)
