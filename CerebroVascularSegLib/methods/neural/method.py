"""A small neural network on each voxel's context features, and on the voxels around it."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import special

from ...compute.filters import weighted_dilation
from ...compute.regrid import resize
from ...core.model import RESOLUTION_RATIO, Arrays, array_of, damaged_model
from ...core.progress import Progress, part, silent
from ...core.settings import NeuralParams
from ...core.volume import Array, Image
from ...learning.perceptron import fit_perceptron, perceptron_log_odds
from ...preprocess.prepare import Prepared, coarsen
from ..auto.bridges import bridged
from ..connectivity import remove_short_components
from ..examples import Example, best_dice_threshold, concatenate_examples
from ..frozen.walls import score_walls
from ..outcome import MethodResult, probability_score
from .patches import Patches

_THRESHOLD_FACTOR = 0.85  # New scans get lower probabilities than the training voxels did.
_LEAST_BRIDGE_SCORE = 0.1  # What a bridge needs all along, so that it never crosses plain tissue.
_SELECTION_SIGMA_VOXELS = 4  # Coarse ones: how far a chosen vessel vouches for the walls near it.


def train_neural(examples: Iterable[Example], params: NeuralParams, progress: Progress) -> Arrays:
    """Train the network, and note the size of the finest voxels that it has seen."""
    parts, spacing = [], []
    for example in examples:
        patches = Patches(example.scan)
        sites, is_vessel = example.sample(patches.candidates, example.labels)
        parts.append((patches.features(sites, silent), patches.cubes(sites), is_vessel))
        spacing.append(example.scan.image.spacing_kji)
    rows = concatenate_examples(parts)
    parts.clear()
    return _fit_classifier(rows, progress) | {"steps": np.array(min(spacing, key=np.prod))}


def apply_neural(
    scan: Prepared, params: NeuralParams, arrays: Arrays, progress: Progress
) -> MethodResult:
    """Classify each candidate. In a much finer scan, choose among its own vessels."""
    spacing = array_of(arrays, "steps", float, 3)
    if spacing.min() <= 0:
        raise damaged_model("steps")
    if np.prod(spacing) <= RESOLUTION_RATIO**3 * scan.image.voxel_mm3:
        return _join_components(scan, params, _classify(scan, arrays, progress))
    coarse = coarsen(scan, spacing)
    chosen = _join_components(
        coarse, params, _classify(coarse, arrays, part(progress, 0, 0.3))
    ).score
    # A coarse voxel says which vessels are wanted, but not where their walls lie.
    near = weighted_dilation(chosen, _SELECTION_SIGMA_VOXELS * max(spacing), spacing.tolist())
    near = resize(near, scan.region.shape)
    walls = score_walls(scan, part(progress, 0.3, 1))
    return _join_components(scan, params, np.minimum(walls, near))


def self_train_neural(example: Example, params: NeuralParams, progress: Progress) -> MethodResult:
    """Train on a scan and apply to the same, describing its voxels once."""
    scan, patches = example.scan, Patches(example.scan)
    sites, is_vessel = example.sample(patches.candidates, example.labels)
    features = patches.features(patches.candidates, part(progress, 0, 0.5))
    known = features[np.searchsorted(patches.candidates, sites)], patches.cubes(sites), is_vessel
    arrays = _fit_classifier(concatenate_examples([known]), part(progress, 0.5, 0.9))
    return _join_components(scan, params, _score(scan, arrays, patches, features))


def _fit_classifier(rows: Sequence[Array], progress: Progress) -> dict[str, Array]:
    features, cubes, is_vessel = rows
    arrays = fit_perceptron(features, cubes, is_vessel, progress)
    log_odds = perceptron_log_odds(arrays, features, lambda some: cubes[some])
    threshold = special.expit(best_dice_threshold(log_odds, is_vessel))
    return arrays | {"cut": np.array([_THRESHOLD_FACTOR * threshold])}


def _classify(scan: Prepared, arrays: Arrays, progress: Progress) -> Image:
    patches = Patches(scan)
    features = patches.features(patches.candidates, part(progress, 0, 0.7))
    progress(0.7, "Classifying")
    return _score(scan, arrays, patches, features)


def _score(scan: Prepared, arrays: Arrays, patches: Patches, features: Array) -> Image:
    threshold, sites = float(array_of(arrays, "cut", float, 1)[0]), patches.candidates
    log_odds = perceptron_log_odds(arrays, features, lambda some: patches.cubes(sites[some]))
    score = np.zeros(scan.region.shape, np.float32)
    score.ravel()[sites] = probability_score(special.expit(log_odds), threshold)
    return score


def _join_components(scan: Prepared, params: NeuralParams, score: Image) -> MethodResult:
    """Bridge short gaps as `auto` does, and drop the short components that are left."""
    spacing, sites = scan.image.spacing_kji, np.flatnonzero(score > _LEAST_BRIDGE_SCORE)
    support = 2 * score.ravel()[sites]  # 1 at the decision
    score = bridged(score, sites, support, params.bridge_mm, spacing)
    return MethodResult(remove_short_components(score, params.min_length_mm, spacing))
