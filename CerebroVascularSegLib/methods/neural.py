"""A small neural network on each voxel's shape, company and place, and on the voxels around it."""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from ..compute.filters import nearby_peak
from ..compute.regrid import resize
from ..core.model import Arrays, array_of, damaged_model
from ..core.progress import Progress, part, silent
from ..core.settings import AutoParams, NeuralParams
from ..core.volume import Array
from ..learning.perceptron import fit_perceptron, perceptron_log_odds
from ..preprocess.prepare import Prepared, coarsened
from ..preprocess.standardise import unit_contrast
from . import context
from .auto import segment_auto
from .bridges import bridged
from .connectivity import without_short_pieces
from .examples import Example, best_cut, candidates, joined
from .outcome import Outcome, ramp

_REACH = 2  # Voxels from the centre of a patch to its side.
_PATCH_GAIN = 8.0  # The patch is linear up to about an eighth of the bright vessels' contrast.
_FINER = 1.4  # Voxels this much smaller than any of the training are judged on a coarser grid.
_LENIENCY = 0.85  # New scans do worse than the training voxels, so their best cut is lower.
_FAINT = 0.1  # The score that a bridge needs all along.


def train_neural(examples: Iterable[Example], params: NeuralParams, progress: Progress) -> Arrays:
    """Train the network, and note the size of the finest voxels that it has seen."""
    parts, steps = [], []
    for example in examples:
        everywhere = _candidates(example.scan)
        sites, vessel = example.drawn(everywhere, example.labels)
        parts.append((*_described(example.scan, everywhere, sites, silent), vessel))
        steps.append(example.scan.image.steps)
    features, patches, vessel = joined(parts)
    parts.clear()
    return _fitted(features, patches, vessel, progress) | {
        "steps": np.array(min(steps, key=np.prod))
    }


def apply_neural(
    scan: Prepared, params: NeuralParams, arrays: Arrays, progress: Progress
) -> Outcome:
    """Classify each candidate. In a much finer scan, choose among the vessels of `auto`."""
    steps = array_of(arrays, "steps", float, 3)
    if steps.min() <= 0:
        raise damaged_model("steps")
    if np.prod(steps) <= _FINER**3 * scan.image.voxel_mm3:
        return _joined_up(scan, params, _applied(scan, arrays, progress))
    coarse = coarsened(scan, steps)
    chosen = _joined_up(coarse, params, _applied(coarse, arrays, part(progress, 0, 0.3))).score
    # A coarse voxel says which vessels are wanted, but not where their walls lie.
    near = resize(nearby_peak(chosen, 4 * max(steps), steps), scan.region.shape)
    walls = segment_auto(scan, AutoParams(), part(progress, 0.3, 1)).score
    return _joined_up(scan, params, np.minimum(walls, near))


def self_train_neural(example: Example, params: NeuralParams, progress: Progress) -> Outcome:
    """Train on a scan and apply to the same, describing its voxels once."""
    scan = example.scan
    sites = _candidates(scan)
    drawn, vessel = example.drawn(sites, example.labels)
    features, patches = _described(scan, sites, sites, part(progress, 0, 0.5))
    rows = np.searchsorted(sites, drawn)
    known = joined([(features[rows], patches[rows], vessel)])
    arrays = _fitted(known[0], known[1], known[2], part(progress, 0.5, 0.9))
    return _joined_up(scan, params, _score(scan, arrays, sites, features, patches))


def _candidates(scan: Prepared) -> Array:
    return candidates(scan, scan.image.array - np.float32(scan.background), scan.region)


def _described(
    scan: Prepared, everywhere: Array, sites: Array, progress: Progress
) -> tuple[Array, Array]:
    """The features and the patch of each of `sites`, which are among the candidates."""
    features = np.empty((len(sites), context.COUNT), np.float32)
    for done, column in enumerate(context.context_features(scan, everywhere, sites)):
        progress(done / context.COUNT, "Describing voxels")
        features[:, done] = column
    levels = np.arcsinh(_PATCH_GAIN * unit_contrast(scan, scan.image.array)).astype(np.float16)
    cubes = sliding_window_view(np.pad(levels, _REACH, mode="edge"), (2 * _REACH + 1,) * 3)
    return features, cubes[np.unravel_index(sites, levels.shape)]


def _fitted(features: Array, patches: Array, vessel: Array, progress: Progress) -> dict[str, Array]:
    arrays = fit_perceptron(features, patches, vessel, progress)
    odds = perceptron_log_odds(arrays, features, patches)
    return arrays | {"cut": np.array([_LENIENCY * special.expit(best_cut(odds, vessel))])}


def _applied(scan: Prepared, arrays: Arrays, progress: Progress) -> Array:
    sites = _candidates(scan)
    return _score(scan, arrays, sites, *_described(scan, sites, sites, part(progress, 0, 0.8)))


def _score(scan: Prepared, arrays: Arrays, sites: Array, features: Array, patches: Array) -> Array:
    cut = float(array_of(arrays, "cut", float, 1)[0].clip(0.05, 0.5))
    probability = special.expit(perceptron_log_odds(arrays, features, patches))
    score = np.zeros(scan.region.shape, np.float32)
    score.ravel()[sites] = ramp(probability, 0.1 * cut, cut, 0.95)
    return score


def _joined_up(scan: Prepared, params: NeuralParams, score: Array) -> Outcome:
    steps, sites = scan.image.steps, np.flatnonzero(score > _FAINT)
    score = bridged(score, sites, 2 * score.ravel()[sites], params.bridge_mm, steps)
    return Outcome(without_short_pieces(score, params.min_length_mm, steps))
