"""One label map from those of several methods or raters."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from scipy import special

from ..core.checks import emit
from ..core.label_maps import AnyLabels, NamedLabels, pad_to_cover, sample_labels, to_label_map
from ..core.label_values import label_values
from ..core.matching import is_nameless, match_segments, recognise, renumber
from ..core.results import provenance_header
from ..core.screening.grids import doubt_placement
from ..core.settings.editing import check_consensus
from ..core.terms import BACKGROUND, IGNORE, VESSEL, Term, terms_for
from ..core.volume import Array, Labels, Mask, Volume, voxel_hash

_MOST_ITERATIONS = 500  # Of STAPLE.
_TOLERANCE = 1e-10  # The change in a probability at which it has converged.
_LEAST_RATE = 1e-12  # Keeps the logarithms of a perfect map finite.


@dataclass(frozen=True, eq=False, kw_only=True)
class Consensus(NamedLabels):
    """What several label maps agree on.

    Attributes:
        labels: On the first map's grid, padded to cover the others.
        disagreement: How many of the maps differ from `labels` in each voxel.
        sensitivity, specificity: Of each map: STAPLE's estimates, or else against the vote.
        provenance: The rule, those estimates and the hash of each map, as plain data.
    """

    disagreement: Volume
    sensitivity: tuple[float, ...]
    specificity: tuple[float, ...]


def consensus(labels: Sequence[AnyLabels], rule: str = "vote") -> Consensus:
    """Merge two or more label maps, on any grids.

    The rule decides whether a voxel is vessel. It then takes the label that most of the maps give
    it, and in a tie that of the earliest. Segments are matched by name, then by terminology, and
    only then by number.

    Args:
        labels: Label maps or results.
        rule: "vote" needs more than half of the maps. "staple" weighs each map by how reliable
            it seems (Warfield et al. 2004).

    Returns:
        The merged labels with their names, and how well each map agrees with them.

    Examples:
        >>> import numpy as np
        >>> from CerebroVascularSegLib import Volume, consensus
        >>> raters = [Volume(np.array([[row]])) for row in ([1, 1, 0], [1, 0, 0], [0, 1, 1])]
        >>> consensus(raters).labels.array.ravel().tolist()
        [1, 1, 0]
    """
    check_consensus(len(labels), rule)
    names = [f"Label map {number}" for number in range(1, len(labels) + 1)]
    opinions = [to_label_map(each, name) for each, name in zip(labels, names, strict=True)]
    matching = match_segments(opinions, names)
    emit(matching.notes)
    terms = {n: t for n, t in matching.terms.items() if recognise(t) not in (BACKGROUND, IGNORE)}
    maps = [each.labels for each in opinions]
    emit(note for each in maps[1:] for note in doubt_placement(each, maps[0], "the first map"))
    grid = reduce(pad_to_cover, maps)
    arrays = [
        renumber(sample_labels(each, grid), {v: n for v, n in table.items() if n in terms}).ravel()
        for each, table in zip(maps, matching.tables, strict=True)
    ]
    sites = np.unique(np.concatenate([np.flatnonzero(array != 0) for array in arrays]))
    given = np.column_stack([array[sites] for array in arrays])

    # Voxels with the same votes are alike, so a few rows stand for the whole volume.
    votes, row, counts = np.unique(given != 0, axis=0, return_inverse=True, return_counts=True)
    votes = np.vstack([votes, np.zeros(len(maps), bool)])
    counts = np.append(counts, grid.array.size - len(sites))
    vessel = _staple(votes, counts) if rule == "staple" else 1.0 * (votes.mean(axis=1) > 0.5)
    sensitivity, specificity = (tuple(each.tolist()) for each in _rates(votes, counts, vessel))

    chosen, dissent = _choose_labels(given, (vessel > 0.5)[row.ravel()], terms)
    merged, differing = np.zeros(grid.array.shape, given.dtype), np.zeros(grid.array.shape, "u1")
    merged.flat[sites], differing.flat[sites] = chosen, dissent
    return Consensus(
        labels=grid.with_array(merged),
        terms=_terms_to_keep(terms, label_values(chosen)),
        disagreement=grid.with_array(differing),
        sensitivity=sensitivity,
        specificity=specificity,
        provenance=provenance_header()
        | {
            "method": f"consensus ({rule})",
            "lineage": _lineage(opinions, f"consensus ({rule})"),
            "parameters": {"rule": rule, "labels_sha256": [voxel_hash(each) for each in maps]},
            "estimates": {"sensitivity": sensitivity, "specificity": specificity},
        },
    )


def _choose_labels(given: Labels, is_vessel: Mask, terms: dict[int, Term]) -> tuple[Labels, Array]:
    """For each row of the maps' labels: the commonest, and how many maps differ from it.

    An undivided mask says nothing of the kind, so its Vessel wins only where no map says more.
    """
    undivided = np.isin(given, [n for n, term in terms.items() if recognise(term) == VESSEL])
    support = np.column_stack([(given == own[:, None]).sum(axis=1) for own in given.T])
    support = np.where(undivided, 0.5, support * (given != 0))
    chosen = given[np.arange(len(given)), support.argmax(axis=1)] * is_vessel
    agree = (given == chosen[:, None]) | (undivided & is_vessel[:, None])
    return chosen, (~agree).sum(axis=1)


def _terms_to_keep(terms: dict[int, Term], present: list[int]) -> tuple[Term, ...]:
    """Every name that a map gave, but for a Vessel that was divided wholly among the others."""
    if all(map(is_nameless, terms.values())):
        return terms_for(max(present, default=0))
    return tuple(
        term
        for label, term in terms.items()
        if label in present or len(terms) == 1 or recognise(term) != VESSEL
    )


def _lineage(opinions: Sequence[NamedLabels], method: str) -> dict[str, Any]:
    """Automatic only if every opinion is."""
    each = [opinion.lineage for opinion in opinions]
    status = min((one["status"] for one in each), key=("corrected", "unknown", "automatic").index)
    edits = sum((Counter(one["edits"]) for one in each), Counter[str]())
    return {"status": status, "began_as": method, "edits": dict(edits)}


def _staple(votes: Mask, counts: Array) -> Array:
    """The probability of vessel for each row of votes, by EM (Warfield et al. 2004).

    `SimpleITK.STAPLE` gives the same and is the tests' oracle. It visits every voxel in each
    iteration, where this visits each pattern of votes once.
    """
    vessel = votes.mean(axis=1)
    prior = special.logit(np.clip(counts @ vessel / counts.sum(), _LEAST_RATE, 1 - _LEAST_RATE))
    for _ in range(_MOST_ITERATIONS):
        sensitivity, specificity = np.clip(
            _rates(votes, counts, vessel), _LEAST_RATE, 1 - _LEAST_RATE
        )
        for_vessel = np.log(sensitivity / (1 - specificity))
        against = np.log((1 - sensitivity) / specificity)
        log_odds = prior + np.where(votes, for_vessel, against).sum(axis=1)
        vessel, before = special.expit(log_odds), vessel
        if np.abs(vessel - before).max() < _TOLERANCE:
            break
    return vessel


def _rates(votes: Mask, counts: Array, vessel: Array) -> tuple[Array, Array]:
    """The sensitivity and the specificity of each map."""
    inside, outside = counts * vessel, counts * (1 - vessel)
    return inside @ votes / max(inside.sum(), 1e-30), outside @ ~votes / max(outside.sum(), 1e-30)
