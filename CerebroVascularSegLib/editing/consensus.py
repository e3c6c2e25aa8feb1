"""One label map from those of several methods or raters."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ..core.edit_settings import CONSENSUS_RULES
from ..core.errors import InputError
from ..core.label_maps import checked_labels, covering
from ..core.results import Segmentation, Separation, provenance_header
from ..core.volume import Array, Volume, voxel_hash
from .grids import labels_on_grid

_MOST_RATERS = 255
_MOST_ITERATIONS, _SETTLED = 500, 1e-10


@dataclass(frozen=True, eq=False, kw_only=True)
class Consensus:
    """What several label maps agree on.

    Attributes:
        labels: On the first map's grid, padded to cover the others.
        disagreement: How many of the maps differ from `labels` in each voxel.
        sensitivity, specificity: Of each map: STAPLE's estimates, or else against the vote.
        provenance: The rule, those estimates and the hash of each map, as plain data.
    """

    labels: Volume
    disagreement: Volume
    sensitivity: tuple[float, ...]
    specificity: tuple[float, ...]
    provenance: dict[str, Any]


def consensus(
    labels: Sequence[Volume | Segmentation | Separation], rule: str = "vote"
) -> Consensus:
    """Merge two or more label maps, on any grids.

    The rule decides whether a voxel is vessel. It then takes the label that most of the maps give
    it, and in a tie that of the earliest.

    Args:
        labels: Label maps or results.
        rule: "vote" needs more than half of the maps. "staple" weighs each map by how reliable
            it seems (Warfield et al. 2004).
    """
    if rule not in CONSENSUS_RULES:
        raise InputError(f"There is no rule {rule!r}; choose {' or '.join(CONSENSUS_RULES)}.")
    if not 2 <= len(labels) <= _MOST_RATERS:
        raise InputError(f"A consensus needs 2 to {_MOST_RATERS} label maps, not {len(labels)}.")
    maps = [
        checked_labels(getattr(each, "labels", each), f"Image {number}")
        for number, each in enumerate(labels, 1)
    ]
    grid = maps[0]
    for other in maps[1:]:
        grid = covering(grid, other)
    arrays = [labels_on_grid(each, grid).ravel() for each in maps]
    sites = np.unique(np.concatenate([np.flatnonzero(array != 0) for array in arrays]))
    given = np.column_stack([array[sites] for array in arrays])

    # Voxels with the same votes are alike, so a few rows stand for the whole volume.
    votes, row, counts = np.unique(given != 0, axis=0, return_inverse=True, return_counts=True)
    votes = np.vstack([votes, np.zeros(len(maps), bool)])
    counts = np.append(counts, grid.array.size - len(sites))
    vessel = _staple(votes, counts) if rule == "staple" else 1.0 * (votes.mean(axis=1) > 0.5)
    sensitivity, specificity = (tuple(each.tolist()) for each in _rates(votes, counts, vessel))

    support = [(given == own[:, None]).sum(axis=1) * (own != 0) for own in given.T]
    chosen = given[np.arange(len(sites)), np.argmax(support, axis=0)] * (vessel > 0.5)[row.ravel()]
    merged, differing = np.zeros(grid.array.shape, given.dtype), np.zeros(grid.array.shape, "u1")
    merged.flat[sites], differing.flat[sites] = chosen, (given != chosen[:, None]).sum(axis=1)
    return Consensus(
        labels=grid.with_array(merged),
        disagreement=grid.with_array(differing),
        sensitivity=sensitivity,
        specificity=specificity,
        provenance=provenance_header()
        | {
            "method": f"consensus ({rule})",
            "parameters": {"rule": rule, "labels_sha256": [voxel_hash(each) for each in maps]},
            "estimates": {"sensitivity": sensitivity, "specificity": specificity},
        },
    )


def _staple(votes: Array, counts: Array) -> Array:
    """The probability of vessel for each row of votes, by expectation and maximisation."""
    vessel = votes.mean(axis=1)
    prior = special.logit(np.clip(counts @ vessel / counts.sum(), 1e-12, 1 - 1e-12))
    for _ in range(_MOST_ITERATIONS):
        hit, spared = (each.clip(1e-12, 1 - 1e-12) for each in _rates(votes, counts, vessel))
        odds = np.where(votes, np.log(hit / (1 - spared)), np.log((1 - hit) / spared))
        vessel, before = special.expit(prior + odds.sum(axis=1)), vessel
        if np.abs(vessel - before).max() < _SETTLED:
            break
    return vessel


def _rates(votes: Array, counts: Array, vessel: Array) -> tuple[Array, Array]:
    """The sensitivity and the specificity of each map."""
    inside, outside = counts * vessel, counts * (1 - vessel)
    return inside @ votes / max(inside.sum(), 1e-30), outside @ ~votes / max(outside.sum(), 1e-30)
