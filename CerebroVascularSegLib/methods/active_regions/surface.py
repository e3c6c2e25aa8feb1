"""The level set of geodesic active regions (Bogunović, Eq. 1), on cubic voxels."""

import numpy as np

from ...compute.filters import gaussian, repeat_edges, weighted_dilation
from ...compute.morphology import dilate
from ...core.progress import Progress
from ...core.settings import ActiveRegionsParams
from ...core.threads import in_parallel
from ...core.volume import Image
from . import _surface

MAX_LOG_ODDS = 4.0  # A probability of 98%. Beyond it the region term would drown the edges.
_ZETA = 0.03  # Voxels per iteration for log odds of 1: at most 0.12, half of the largest step.
_STABLE_CURVATURE_WEIGHT = 0.3  # With more, or an edge weight over 1, the steps are scaled down.
_ITERATIONS = 40  # Enough for the region term to carry the surface across the band.
_BAND_VOXELS = 3  # How far the surface may move outwards from its start.
_SMOOTHING_VOXELS = 0.5  # Sigma before the gradient: the paper's intrinsic resolution.
_EDGE_SLOPE = 0.25  # Of the peak nearby, per voxel: the gradient at which g is a half.
_PEAK_SIGMA_VOXELS = 3  # How near that peak is: about the radius of an artery.
_LEAST_PEAK = 0.05  # Of the bright vessels' contrast, so that noise makes no edges.
_VOXEL = (1, 1, 1)


def edge_function(contrast: Image) -> Image:
    """g = 1 / (1 + |grad L|^2 / K^2), for a `contrast` whose bright vessels are 1.

    K follows the peak nearby, so that a dim wall holds the surface as a bright one does.
    """
    smooth = gaussian(contrast, _SMOOTHING_VOXELS, _VOXEL, margin=1)
    squares = np.zeros(contrast.shape, np.float32)
    for axis in range(3):  # Differences over two voxels
        lines = np.moveaxis(smooth, axis, 0)[:, 1:-1, 1:-1]
        squares += np.moveaxis((lines[2:] - lines[:-2]) ** 2, 0, axis)
    peak = weighted_dilation(smooth[1:-1, 1:-1, 1:-1], _PEAK_SIGMA_VOXELS, _VOXEL)
    squares /= (2 * _EDGE_SLOPE * peak.clip(_LEAST_PEAK)) ** 2
    return 1 / (1 + squares)


def evolve_surface(
    log_odds: Image, g: Image, params: ActiveRegionsParams, progress: Progress
) -> Image:
    """Move the surface from where P_in equals P_out to its rest.

    Args:
        log_odds: log(P_in / P_out), within plus and minus `MAX_LOG_ODDS`.
        g: From `edge_function`.
        params: The weights of the edges and the curvature.
        progress: Receives the fraction done and the stage.

    Returns:
        Phi: the distance to the wall in voxels, positive inside.
    """
    inside, margin = log_odds >= 0, _surface.MARGIN
    band = np.flatnonzero(np.pad(dilate(inside, _BAND_VOXELS, _VOXEL), margin))
    start = np.where(
        dilate(inside, 1, _VOXEL),
        log_odds / np.float32(2 * MAX_LOG_ODDS),  # Within half a voxel of the surface
        -np.float32(_surface.MAX_DISTANCE),
    )
    phi, log_odds, g = (np.pad(each, margin, mode="edge") for each in (start, log_odds, g))
    weights = np.array([_ZETA, params.edge_weight, params.curvature_weight])
    weights /= max(params.edge_weight, params.curvature_weight / _STABLE_CURVATURE_WEIGHT, 1)
    fields = (phi.ravel(), band, phi[0].size, phi.shape[2], log_odds.ravel(), g.ravel(), weights)
    moved = np.empty(len(band), np.float32)
    for done in range(_ITERATIONS):
        progress(done / _ITERATIONS, "Moving the surface")
        in_parallel(_surface.step, len(band), *fields, moved)
        phi.ravel()[band] = moved
        repeat_edges(phi, margin)  # A vessel goes on beyond the scan's edge.
    return phi[(slice(margin, -margin),) * 3]
