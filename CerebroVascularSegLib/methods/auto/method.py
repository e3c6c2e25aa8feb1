"""The default method: is there a vessel here, and is this voxel inside its wall?

The two questions get separate answers. Detection compares shape and brightness with the local
noise, and gathers them along the vessel, so it reaches faint branches. The wall is set against each
vessel's own peak, so that reaching them does not fatten the trunks. docs/auto.md has the equations.
"""

from collections.abc import Sequence

import numpy as np

from ...compute.max_tree import MaxTree
from ...core.progress import Progress, part
from ...core.settings import AutoParams
from ...core.volume import Array, FlatIndices
from ...preprocess.prepare import Prepared
from ..outcome import MethodResult, ramp
from .bridges import bridges
from .components import remove_small_components
from .measures import Measures, measure_candidates
from .ratios import FAINT, FAINT_LUMEN, SUREST_LUMEN, compute_ratios
from .sacs import dim_sacs

_DIM_SAC = 0.75  # Its score, so that only the lowest sensitivities leave it out
_FINE_MM = 0.6  # The largest voxel, as the side of a cube, that resolves a distal artery.
_SEED = 1.4  # A tube or line ratio that a component must reach somewhere. Chains of noise do not.
_SUREST = 5.0  # The tube or line ratio that scores 1.
_WALL_RAMP = (0.6, 1.0, 1.25)  # The wall ratios that score 0, 0.5 and 1.
_BEST_SUPPORT = 2.0  # The ratio beyond which a bridge gets no cheaper.


def segment_auto(scan: Prepared, params: AutoParams, progress: Progress) -> MethodResult:
    """Score vessels with no training and no intensity constant."""
    found = measure_candidates(scan, part(progress, 0, 0.7))
    progress(0.7, "Joining branches")
    sites, levels = score_candidates(found, scan.region.shape, scan.image.spacing_kji, params)
    score = np.zeros(scan.region.shape, np.float32)
    score.ravel()[sites] = levels
    if scan.modality not in ("3dra", "cta"):  # Contrast medium fills a sac however slow its flow.
        vessels = sites[levels >= 0.5]
        for sac in dim_sacs(found, vessels, scan.region.shape, scan.image.spacing_kji):
            score.ravel()[sac] = score.ravel()[sac].clip(_DIM_SAC)
    return MethodResult(score)


def score_candidates(
    found: Measures, shape: Sequence[int], spacing: Sequence[float], params: AutoParams
) -> tuple[FlatIndices, Array]:
    """The voxels that may have a score, and that score."""
    coarseness = max(float(np.prod(spacing)) ** (1 / 3) / _FINE_MM, 1)
    ratios = compute_ratios(found, params.wall_fraction, coarseness)
    sites, evidence = ratios.sites, np.maximum(ratios.tube, ratios.line)
    score = np.minimum(_detection(evidence, ratios.lumen), ramp(ratios.wall, *_WALL_RAMP))

    tree = MaxTree(score, sites, shape)  # Hysteresis, at every level at once.
    seeds = _detection(evidence / _SEED, ratios.lumen)
    score[tree.order] = tree.filter_levels(tree.highest(seeds[tree.order]))

    cost = 1 / np.maximum(evidence, ratios.lumen).clip(max=_BEST_SUPPORT)
    score[bridges(sites, shape, score >= 0.5, cost, params.bridge_mm, spacing)] = 0.5
    if length_mm := params.min_length_mm:
        score = remove_small_components(score, ratios, shape, spacing, length_mm, coarseness)
    return sites, score


def _detection(evidence: Array, lumen: Array) -> Array:
    """A vessel has a tube's shape, or is so bright that its shape does not matter."""
    return np.maximum(ramp(evidence, FAINT, 1, _SUREST), ramp(lumen, FAINT_LUMEN, 1, SUREST_LUMEN))
