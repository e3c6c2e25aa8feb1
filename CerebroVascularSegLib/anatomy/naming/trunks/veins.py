"""The deep veins and the sinuses, which are told by where they lie."""

import numpy as np

from ....core.arteries import OTHER_VEIN, VEINS
from ....core.mesh import lengths
from ....core.volume import Array, Points
from ....geometry.tree.network import NO_NODES, Nodes, near
from .. import atlas
from ..atlas import SIDES
from ..tracing import Tracing, Wanted, label_of

_LEAST_SINUS = 6.0  # Scores.
LEAST_VEIN = 5.0  # A score: about three stations that fit well.
_BRAIN_CENTRE = (0, 20, 15)  # An ellipsoid that follows the inside of the vault, in millimetres.
_BRAIN_RADII = (68, 80, 64)  # Of an adult, in mm to the side, the back and the top.
_SUPERFICIAL = 0.85  # Of the way from that centre to the vault.
_BASE_TOP_MM = -8.0  # Below this and in front of the next, wide vessels are the entering arteries.
_BASE_BACK_MM = 55.0  # Holds the vertebral arteries.
_SINUS_RADIUS_MM = 1.4  # No artery near the vault is this wide.
_SAGITTAL_DEPTH_MM = 20.0  # From the sinus's usual course.
SINUS_MM = 7.0  # A flat sinus has several centrelines, which lie this near each other.
_GALEN_FROM_MM = 42.0  # Behind the origin: the internal cerebral veins unite under the splenium.
_FED = 0.8  # How surely a vessel is an artery, if a smooth way leads to it from a trunk...
_FED_COST = 3.0  # ...which fades by a factor e with this cost of turns, widening and gaps.
_NEAR_VAULT = 0.3  # How surely any other vessel near the vault is a vein.


def weigh_kinds(tracing: Tracing, arteries: Nodes, veins: Nodes = NO_NODES) -> None:
    """Estimate `tracing.venous` where it is not known, from some nodes of each kind."""
    network, fed = tracing.network, []
    for nodes in (arteries, veins):
        costs = tracing.turns.search(network.mask(nodes), 1e-3 + network.in_gap, 4 * _FED_COST)[0]
        fed.append(_FED * np.exp(-costs / _FED_COST))
    guess = _NEAR_VAULT * is_superficial(tracing.points) + fed[1] - fed[0]
    tracing.venous = np.where(
        np.abs(tracing.known) == 1, tracing.known, (guess + tracing.known).clip(-_FED, _FED)
    )


def is_superficial(points: Points) -> Array:
    """Whether points of the head's frame lie near the vault, or beyond it."""
    at_base = (points[:, 2] < _BASE_TOP_MM) & (points[:, 1] < _BASE_BACK_MM)
    return (lengths((points - _BRAIN_CENTRE) / _BRAIN_RADII) > _SUPERFICIAL) & ~at_base


def _near_sagittal_sinus(points: Points) -> Array:
    """Whether points of the head's frame lie where the superior sagittal sinus may."""
    distances = atlas.SAGITTAL_SINUS.distances(points)
    return (np.abs(points[:, 0]) < atlas.SINUS_HALF_WIDTH_MM) & (distances < _SAGITTAL_DEPTH_MM)


def trace_veins(tracing: Tracing, arteries: Nodes) -> None:
    """Name the sinuses, the vein of Galen and the internal cerebral veins.

    Args:
        tracing: With `venous` estimated from the arteries alone. It is estimated anew.
        arteries: The nodes of the arterial trunks.
    """
    straight = tracing.find(Wanted(atlas.STRAIGHT_SINUS, _LEAST_SINUS, is_vein=True))[0]
    apex = int(tracing.points[straight.path, 2].argmax()) if len(straight.path) else 0
    tracing.give(straight.path[apex:], label_of("StS"), straight.score)
    _trace_sagittal_sinus(tracing)
    weigh_kinds(tracing, arteries, tracing.nodes_of(*VEINS))
    pair = (Wanted(atlas.DEEP_VEIN.on(side), LEAST_VEIN, is_vein=True) for side in SIDES)
    for match in tracing.find(*pair):
        is_galen = tracing.points[match.path, 1] > _GALEN_FROM_MM
        tracing.give(match.path[~is_galen], label_of("ICVs"), match.score)
        tracing.give(match.path[is_galen], label_of("VoG"), match.score)
    weigh_kinds(tracing, arteries, tracing.nodes_of(*VEINS))


def _trace_sagittal_sinus(tracing: Tracing) -> None:
    """Also every other sinus, which is told by its width and has no name."""
    sagittal = tracing.find(Wanted(atlas.SAGITTAL_SINUS, 2 * _LEAST_SINUS, is_vein=True))[0]
    tracing.give(sagittal.path, label_of("SSS"), sagittal.score)
    is_wide = tracing.network.radii > _SINUS_RADIUS_MM * tracing.calibre
    is_sinus = is_wide & is_superficial(tracing.points) & (tracing.venous > 0)
    is_sinus &= ~near(tracing.points, tracing.points[tracing.nodes_of(label_of("StS"))], SINUS_MM)
    on_midline = np.flatnonzero(is_sinus)[_near_sagittal_sinus(tracing.points[is_sinus])]
    tracing.give(on_midline, label_of("SSS"), max(sagittal.score, len(on_midline) / 8))
    tracing.give(np.flatnonzero(is_sinus), OTHER_VEIN, None)
