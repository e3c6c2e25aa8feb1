"""Labelled voxels to learn from."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..compute.filters import gaussian
from ..core.errors import InputError
from ..core.volume import Array, FlatIndices, Image, Mask
from ..preprocess.prepare import Prepared
from .noise import working_noise

BACKGROUND, UNDECIDED, VESSEL = -1, 0, 1  # The labels of an example.
_FEWEST_VOXELS = 10  # Of each class: one for validation, and the rest to learn from.
_DICE_TOLERANCE = 1e-3  # A threshold that loses this much Dice has 1/e of the best one's weight.
_SURE_VESSEL = 0.55  # Scores of `auto`. Those between lie at a wall or at the limit of detection.
_SURE_BACKGROUND = 0.3
_CANDIDATE_SIGMAS = 0.75  # Of the noise, after smoothing. It leaves out most of the tissue.
_CANDIDATE_SMOOTHING_VOXELS = 0.5  # More would erase a vessel one voxel wide.


@dataclass(frozen=True)
class Example:
    """A prepared scan, a label for each of its voxels, and how many of them to learn from."""

    scan: Prepared
    labels: Array
    points: int

    def sample(self, sites: FlatIndices, labels: Array) -> tuple[FlatIndices, Array]:
        """Up to `points` of the `sites` that `labels` decide, and whether each is vessel.

        Each voxel of the grid has its own random rank, so one site more or less changes one other.
        """
        sites = sites[labels.ravel()[sites] != UNDECIDED]
        if len(sites) > self.points:
            ranks = np.random.default_rng(0).random(labels.size, np.float32)[sites]
            sites = np.sort(sites[np.argpartition(ranks, self.points)[: self.points]])
        return sites, labels.ravel()[sites] == VESSEL


class TooFewLabels(InputError):
    """There is nothing to learn from."""


def pseudo_label(scan: Prepared, score: Image, points: int) -> Example:
    """An example for self-training: the voxels that `auto`, by its `score`, is sure of."""
    labels = (score >= _SURE_VESSEL).astype(np.int8) - (score < _SURE_BACKGROUND)
    return Example(scan, labels, points)


def candidate_sites(scan: Prepared, contrast: Image, region: Mask) -> FlatIndices:
    """The voxels of `region` that rise above the noise at all. No other is classified.

    `contrast` is the prepared scan less its background, on the grid of `region`.
    """
    smooth = gaussian(contrast, _CANDIDATE_SMOOTHING_VOXELS, (1, 1, 1))
    return np.flatnonzero((smooth > _CANDIDATE_SIGMAS * working_noise(scan)) & region)


def concatenate_examples(parts: Iterable[tuple[Array, ...]]) -> list[Array]:
    """The arrays of several examples end to end. The last says which rows are vessel.

    Raises:
        TooFewLabels: A class has too few rows.
    """
    *columns, is_vessel = (np.concatenate(column) for column in zip(*parts, strict=True))
    for name, count in (("vessel", is_vessel.sum()), ("background", (~is_vessel).sum())):
        if count < _FEWEST_VOXELS:
            raise TooFewLabels(
                f"Only {count} voxels that are brighter than the tissue are labelled {name}, but "
                f"training needs {_FEWEST_VOXELS}; check that the labels belong to the scans."
            )
    return [*columns, is_vessel]


def best_dice_threshold(log_odds: Array, is_vessel: Array) -> float:
    """The log odds, at most 0, at which some labelled voxels have the highest Dice.

    The curve is flat at its top, so a rounding error can move its very maximum a long way. This is
    the mean over all thresholds, weighted by how close to the maximum their Dice is.
    """
    order = np.argsort(-log_odds, kind="stable")
    true_positives = np.cumsum(is_vessel[order])
    positives = np.arange(1, len(log_odds) + 1)
    dice = 2 * true_positives / (positives + is_vessel.sum())
    weights = np.exp((dice - dice.max()) / _DICE_TOLERANCE)
    return min(float(np.average(log_odds[order], weights=weights)), 0.0)
