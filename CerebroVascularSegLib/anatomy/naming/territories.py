"""Carry the names of the trunks out into their branches.

Each territory reaches out from its trunk along the cheapest ways, and a node goes to the one that
reaches it at least cost. A way pays for sharp turns and for widening at junctions, which mark
vessels that only touch; for gaps; and for running where another territory usually is.
"""

from dataclasses import dataclass

import numpy as np

from ...core.arteries import OTHER_ARTERY, OTHER_VEIN, VEINS
from ...core.volume import Array
from ...geometry.tree.network import Nodes
from .atlas import SIDES
from .tracing import Tracing, label_of

_PER_MM = 0.02  # The cost of length alone.
_GAP_PER_MM = 1.0  # So a millimetre of gap costs as much as 50 of vessel.
_FOREIGN_PER_MM = 0.06  # Per factor e by which another territory is denser.
_FOREIGN_LIMIT = 10.0  # In e-folds.
_OTHER_KIND_PER_MM = 0.3  # For an artery where a vein is expected, or the reverse.
_FARTHEST = 25.0  # A node that costs more is given no name.
_FLOOR_LOG_DENSITY = -16.0  # Per cubic millimetre: that of the vessels that have no territory.
_WIDE_MM = 1.4  # In radius. A wider vessel is a trunk, wherever it lies.
_VEIN_HANDICAP = 1.0  # In a tie the artery wins, as masks show far more of their branches.


@dataclass(frozen=True)
class Spread:
    """For each node, its trunk's label, and the node `before` it (negative on a trunk)."""

    labels: Array
    before: Nodes


def spread_names(tracing: Tracing) -> Spread:
    """Give every node the label of a trunk, or `OTHER_ARTERY` or `OTHER_VEIN`."""
    network, trunks = tracing.network, tracing.labels
    densities = dict(tracing.head.territories)
    densest = np.max(list(densities.values()), axis=0).clip(_FLOOR_LOG_DENSITY)
    venous = tracing.venous
    is_vein = np.isin(trunks, VEINS)
    as_artery, as_vein = _OTHER_KIND_PER_MM * venous.clip(0), _OTHER_KIND_PER_MM * (-venous).clip(0)

    def foreign(density: Array | float) -> Array:
        return _FOREIGN_PER_MM * (densest - density).clip(0, _FOREIGN_LIMIT)

    # The ACAs run too close together for position to tell them apart.
    acas = [label_of("A1A2", side) for side in SIDES]
    midline = np.maximum(*(densities[label] for label in acas))
    densities |= dict.fromkeys([*acas, label_of("3rd-A2")], midline)
    groups = [(trunks == label, foreign(each) + as_artery) for label, each in densities.items()]
    is_thin = network.radii < _WIDE_MM * tracing.calibre
    others = (trunks != 0) & ~is_vein & ~np.isin(trunks, list(densities))
    groups.append((others, foreign(_FLOOR_LOG_DENSITY) * is_thin + as_artery))
    groups.append((is_vein, foreign(_FLOOR_LOG_DENSITY) * is_thin + as_vein))

    turns = tracing.turns
    least, before = np.where(trunks != 0, -1, _FARTHEST), np.full(len(network), -1)
    labels = np.where(trunks != 0, trunks, np.where(venous > 0, OTHER_VEIN, OTHER_ARTERY))
    for sources, per_mm in groups:
        if sources.any():
            per_mm = _PER_MM + per_mm + _GAP_PER_MM * network.in_gap
            costs, previous, origins = turns.search(
                sources, np.where(trunks != 0, 1e3, per_mm), _FARTHEST
            )
            costs += _VEIN_HANDICAP * (sources is is_vein)
            better = costs < least
            least[better], before[better] = costs[better], previous[better]
            labels[better] = trunks[origins[better]]
    return Spread(labels.astype(np.uint8), before)
