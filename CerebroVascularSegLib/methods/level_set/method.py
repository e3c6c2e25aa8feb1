"""A mixture's threshold, then a front that follows what it missed (Gao et al. 2011)."""

import numpy as np

from ...compute.filters import gaussian
from ...compute.max_tree import neighbour_offsets
from ...compute.regrid import resize
from ...core.progress import Progress, part
from ...core.settings import LevelSetParams
from ...core.volume import Image, Mask, Volume
from ...features.jerman import jerman
from ...preprocess.prepare import Prepared
from ..connectivity import keep_main_trees
from ..intensities import fit_mixture
from ..isotropic import from_isotropic, to_isotropic
from ..noise import working_noise
from ..outcome import MethodResult, ramp, threshold_score
from . import _front
from .edge_only import TUNED, edge_only_contour

# The vessel class often takes in the tissue's shoulder, and the front never sheds such a start.
_LEAST_THRESHOLD_SIGMAS = 5.0  # Of the noise, above the background.
_LOW_SIGMAS = 2.0  # Of the noise: the dynamic region's floor, which 2% of the tissue passes.
_LEAST_I_MAX = 3.0  # Times the threshold's contrast, so that I_max lies above the dynamic region.
_SMOOTHING_VOXELS = 0.5  # Sigma of Eq. 10's smoothing. More would erase a vessel one voxel wide.
_EDGE_SLOPE = 0.45  # Of a voxel's contrast, per voxel: about the slope of a wall at half height.
_EPSILON = 0.3  # Eq. 14's least speed. The front stops where the slope is 1.5 times that above.
# Scores under 0.5, each with the share of the dynamic region's floor down to which it is reached.
_LOWER_FLOORS = {0.4: 0.85, 0.3: 0.7, 0.2: 0.6, 0.1: 0.5}


def segment_level_set(scan: Prepared, params: LevelSetParams, progress: Progress) -> MethodResult:
    """Threshold for the main trees, and let their surface grow where a vessel goes on."""
    progress(0, "Fitting the mixture")
    fit = fit_mixture(scan, "gao", params.gaussians)  # Eq. 4
    noise = working_noise(scan)
    from_mixture = fit.threshold(prior=True) - scan.background  # Eq. 6, as a contrast
    threshold = max(from_mixture, _LEAST_THRESHOLD_SIGMAS * noise)  # I_T
    low = _LOW_SIGMAS * noise  # I_T - Delta
    estimates = fit.estimates(prior=True)
    estimates |= {
        "threshold": scan.own_units(scan.background + threshold),
        "mixture_threshold": estimates["threshold"],
        "delta": scan.unit * (threshold - low),
    }
    above = threshold_score(scan, scan.image.array, scan.background + threshold)
    main_trees = keep_main_trees(scan, above)
    if params.front == "none":
        return MethodResult(main_trees, estimates, fit)

    cubic, region = to_isotropic(scan)
    contrast = cubic.with_array(cubic.array - np.float32(scan.background))
    start = resize(main_trees, region.shape) >= 0.5
    if not start.any() or not region.any():
        score = np.zeros(region.shape, np.float32)
    elif params.front == "edge-only":
        progress(0.2, "Moving the contour")
        score = edge_only_contour(contrast.array, start, threshold, TUNED) * region
    else:
        i_max = max(scan.vessel_contrast, _LEAST_I_MAX * threshold)
        levels = (low, 2 * threshold - low, i_max)
        score = _evolve_front(contrast, start, region, levels, params, part(progress, 0.2, 1))
    return MethodResult(from_isotropic(scan, score), estimates, fit)


def _evolve_front(
    contrast: Volume,
    start: Mask,
    region: Mask,
    levels: tuple[float, float, float],
    params: LevelSetParams,
    progress: Progress,
) -> Image:
    """Gao's front (Eq. 12). `levels` are I_T - Delta, I_T + Delta and I_max, as contrasts.

    Inside the front the score follows the contrast. Lower floors give the scores below 0.5.
    """
    image, (low, high, i_max) = contrast.array, levels
    # Cut off at the threshold, a bright trunk no longer outshines the faint branch that leaves it.
    clipped = np.minimum(image, np.float32((low + high) / 2))
    shape = jerman(
        clipped, params.scales_mm, params.tau, contrast.spacing_kji, region, part(progress, 0, 0.6)
    )
    alpha = np.pad(np.float32(params.stiffness) * (1 - shape.vesselness), 1).ravel()
    smooth = gaussian(image, _SMOOTHING_VOXELS, (1, 1, 1), margin=1).ravel()
    allowed = np.pad(region, 1).ravel()
    phi = np.where(np.pad(start & region, 1), np.int8(_front.FRONT), np.int8(_front.OUTSIDE))
    fields = (phi.ravel(), neighbour_offsets(phi.shape), allowed, smooth, alpha)

    def advance(floor: float) -> Mask:
        _front.evolve(*fields, floor, high, i_max, _EDGE_SLOPE, _EPSILON)
        return phi[1:-1, 1:-1, 1:-1] != _front.OUTSIDE

    progress(0.6, "Moving the front")
    score, inside = np.zeros(image.shape, np.float32), advance(low)
    score[inside] = ramp(image[inside], 0, low, i_max).clip(0.5)
    for value, share in _LOWER_FLOORS.items():
        progress(1 - value, "Moving the front")
        score[advance(share * low) & (score == 0)] = value
    return score
