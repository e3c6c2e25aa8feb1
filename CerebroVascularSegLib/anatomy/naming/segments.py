"""Divide each territory into its segments, such as M1, M2 and M3, and unname side branches."""

from collections.abc import Callable

import numpy as np

from ...core.arteries import OTHER_ARTERY, OTHER_VEIN, VESSELS
from ...core.mesh import lengths, unit
from ...core.volume import Array, Mask, Points
from ...geometry.tree.network import Nodes, downstream, near, sum_beyond
from . import atlas
from .atlas import LEFT, RIGHT, SIDES
from .territories import Spread
from .tracing import Tracing, label_of
from .trunks.veins import SINUS_MM

_INSULA = (47.0, 40.0, 30.0)  # Its lateral, back and upper edge, in millimetres.
_TEMPORAL_MM = 28.0  # From the midline. A branch of the PCA has left the cistern there.
_TRUNK_WIDTH = 0.65  # Of a trunk's radius: a wider branch is more of the trunk itself.
_FEWEST_A3_NODES = 60
_LEAST_A3_SHARE = 0.12
_TWO_SHEETS_MM = 1.5
# A vessel's branches keep its name this far from its usual course, in millimetres.
_REACHES = {
    "OA": (atlas.OPHTHALMIC, 16.0),
    "AChA": (atlas.CHOROIDAL, 10.0),
    "BVR": (atlas.BASAL_VEIN, 12.0),
    "ICVs": (atlas.DEEP_VEIN, 12.0),
}


def past_knee(points: Points) -> Mask:
    """Which points of the head's frame lie beyond the usual M1."""
    return lengths(points) > lengths(atlas.END_OF_M1)


def past_insula(points: Points) -> Mask:
    """Which lie beyond the usual M2."""
    return (np.column_stack([np.abs(points[:, 0]), points[:, 1:]]) - _INSULA).max(axis=1) > 0


def past_genu(points: Points) -> Mask:
    """Which lie beyond the usual A2."""
    return (points - atlas.END_OF_A2) @ unit(atlas.END_OF_A2) > 0


def past_midbrain(points: Points) -> Mask:
    """Which lie beyond the usual P2."""
    return (points[:, 1] > atlas.END_OF_P2[1]) | (np.abs(points[:, 0]) > _TEMPORAL_MM)


# A segment, the next one, and where that begins. A side branch that is thinner than the last
# number, as a share of the segment's radius, is no part of it. An M1 often divides early.
_NEXT: tuple[tuple[str, str, Callable[[Points], Mask], float], ...] = (
    ("M1", "M2", past_knee, 0.33),
    ("M2", "M3", past_insula, 0.0),
    ("A1A2", "A3", past_genu, 0.5),
    ("P1P2", "P3P4", past_midbrain, 0.6),
)


def divide_territories(tracing: Tracing, spread: Spread) -> Array:
    """The final label of each node."""
    labels, before = (
        spread.labels.copy(),
        np.where(tracing.labels != 0, tracing.before, spread.before),
    )
    _share_fused_branches(tracing, labels, spread.before)
    pairs = [
        (label_of(a, s), label_of(b, s), past, thin) for a, b, past, thin in _NEXT for s in SIDES
    ]
    for inner, outer, past, thinnest in [
        *pairs,
        (label_of("3rd-A2"), label_of("3rd-A3"), past_genu, 0.0),
    ]:
        own = labels == inner
        ends = own & past(tracing.points)
        beyond = own if inner in tracing.hypothesis.absent else own & downstream(before, ends)
        if len(trunk := tracing.nodes_of(inner)):
            is_thin = tracing.network.radii < thinnest * tracing.radius_of(trunk)
            thin = own & downstream(before, own & is_thin & (tracing.labels == 0))
            feeds = sum_beyond(before, beyond.astype(float)) > 0
            labels[thin] = OTHER_ARTERY
            beyond |= thin & downstream(before, thin & feeds)
        labels[beyond] = outer
        if inner in tracing.margins:
            tracing.margins[outer] = tracing.margins[inner]
    _part_distal_acas(tracing, labels, before)
    for label in np.unique(labels).tolist():
        branches = (labels == label) & (tracing.labels == 0)
        other = OTHER_VEIN if VESSELS[label].is_vein else OTHER_ARTERY
        labels[_unnamed(tracing, spread.before, label, branches)] = other
    return labels


def _part_distal_acas(tracing: Tracing, labels: Array, before: Nodes) -> None:
    """Where one A3 has taken nearly all, as the two touch, each branch goes to its hemisphere."""
    left, right = (label_of("A3", side) for side in SIDES)
    own = np.isin(labels, (left, right))
    share = np.mean(labels[own] == left) if own.sum() > _FEWEST_A3_NODES else 0.5
    has_both = all((labels == label_of("A1A2", side)).any() for side in SIDES)
    if _LEAST_A3_SHARE < share < 1 - _LEAST_A3_SHARE or not has_both:
        return
    x, rest = tracing.points[:, 0], np.column_stack([tracing.points[:, 1:], np.ones(len(own))])
    aside = (x - rest @ np.linalg.lstsq(rest[own], x[own], rcond=None)[0]) * own
    # One artery lies in one sheet. Two lie in two, with the fissure between them.
    if np.std(aside[own]) > _TWO_SHEETS_MM:
        labels[own] = np.where(sum_beyond(before, aside.clip(-3, 3)) > 0, left, right)[own]


def _share_fused_branches(tracing: Tracing, labels: Array, before: Nodes) -> None:
    """A branch of the merged ACAs belongs to the side on which most of what it feeds lies."""
    if not len(tracing.fused):
        return
    nodes = np.flatnonzero(downstream(before, tracing.network.mask(tracing.fused)) & (before >= 0))
    leftward = tracing.points[:, 0] - np.median(tracing.points[tracing.fused, 0])
    leftward = sum_beyond(before, leftward)
    labels[nodes] = np.where(leftward[nodes] > 0, label_of("A1A2", LEFT), label_of("A1A2", RIGHT))


def _unnamed(tracing: Tracing, before: Nodes, label: int, branches: Mask) -> Mask:
    """Those of a vessel's branches that do not bear its name."""
    vessel = VESSELS[label]
    name = vessel.abbreviation.split("-")[-1]
    if name in ("Acom", "Pcom"):
        return branches
    if name in ("ICA", "BA", "VA", "VoG", "StS", "SSS"):
        least_mm = _TRUNK_WIDTH * tracing.radius_of(tracing.nodes_of(label))
        is_wide = (tracing.network.radii > least_mm) & ~tracing.network.in_gap
        if vessel.is_vein:
            is_wide &= np.abs(tracing.points[:, 0]) < atlas.SINUS_HALF_WIDTH_MM
            return (
                branches
                & ~is_wide
                & ~near(tracing.points, tracing.points[tracing.nodes_of(label)], SINUS_MM)
            )
        return branches & downstream(before, branches & ~is_wide)
    strays = np.zeros(len(branches), bool)
    if name in _REACHES:
        course, reach_mm = _REACHES[name]
        points = tracing.points[branches]
        points[:, 0] = np.abs(points[:, 0])
        strays[branches] = course.distances(points) > reach_mm
        strays = branches & downstream(before, strays)
    return strays
