"""The enhancement of US 10,768,259: GGMRF smoothing, then a step between vessel and brain."""

from dataclasses import dataclass

import numpy as np

from ..compute.max_tree import with_margin
from ..core.progress import Progress
from ..core.settings import SmoothingParams
from ..core.threads import in_parallel
from ..core.volume import Array, FlatIndices, Image
from ..mixtures.lcdg import GREYS, Lcdg, fit_lcdg
from . import _ggmrf
from .prepare import Prepared

_TOP_CONTRAST = 1.25  # Times the bright vessels' contrast: the last grey level, so that few clip.
_PRIOR_VOXELS = 3000  # Of the whole brain's histogram that a slice borrows, if it has no vessel.
_START_WEIGHTS = (0.2, 0.79, 0.01)  # Of the dominant modes: dark tissue, tissue and vessels.
_SHELL_ETA = (1.0, 0.5)  # Potentials of the neighbours at 1 and 2 voxels: one over the distance.
_LEAST_DIFFERENCE = 0.25  # In sigmas of the noise. Bounds the weight of an equal neighbour.


@dataclass(frozen=True)
class Enhancement:
    """A scan in 256 grey levels, and the likelihood of each level in each slice.

    Attributes:
        greys: Float32, smoothed and stepped inside the searched region.
        per_grey: The prepared scan's intensity of one level.
        p_brain, p_vessel: P(q | class), with a row for each slice (Eq. 5).
    """

    greys: Image
    per_grey: float
    p_brain: Array
    p_vessel: Array


def enhance(scan: Prepared, params: SmoothingParams, progress: Progress) -> Enhancement:
    """Smooth the searched region, and step each voxel by delta towards its likelier class."""
    per_grey = (scan.background + _TOP_CONTRAST * scan.vessel_contrast) / (GREYS - 1)
    greys = scan.image.array / np.float32(per_grey)
    noise = max(scan.noise / per_grey, 1)
    progress(0, "Fitting each slice")
    p_brain, p_vessel = _fit_slices(scan, greys, per_grey, noise).marginals()
    progress(0.4, "Smoothing")
    sites = np.flatnonzero(scan.region)
    smooth = _smooth(greys, sites, params, noise)
    delta = np.float32(params.contrast_step)
    step = np.where(p_vessel >= p_brain, delta, -delta)
    greys.ravel()[sites] = smooth + step[sites // greys[0].size, nearest_grey(smooth)]
    return Enhancement(greys, per_grey, p_brain, p_vessel)


def nearest_grey(greys: Array) -> Array:
    """Whole levels, as bytes."""
    return (greys + np.float32(0.5)).clip(0, GREYS - 1).astype(np.uint8)


def _fit_slices(scan: Prepared, greys: Image, per_grey: float, noise: float) -> Lcdg:
    """An LCDG for each axial slice. `noise` is in grey levels."""
    planes = zip(greys, scan.region, strict=True)
    counts = np.array(
        [np.bincount(nearest_grey(plane[inside]), minlength=GREYS) for plane, inside in planes]
    )
    counts = counts + _PRIOR_VOXELS * counts.sum(axis=0) / counts.sum()
    tissue, contrast = scan.background / per_grey, scan.vessel_contrast / per_grey
    means = (tissue - noise, tissue, tissue + contrast / 2)
    sigmas = (2 * noise, noise, contrast / 4)
    start = Lcdg(*(np.tile(each, (len(counts), 1)) for each in (_START_WEIGHTS, means, sigmas)))
    return fit_lcdg(counts / counts.sum(axis=1, keepdims=True), start)


def _smooth(greys: Image, sites: FlatIndices, params: SmoothingParams, noise: float) -> Array:
    """Eq. 1. Differences count in sigmas of the noise, so `smoothing` suits every scan."""
    padded = np.pad(greys, 2, mode="edge")
    strides = np.array([1, padded.shape[2], padded[0].size])
    offsets = np.concatenate([sign * shell * strides for shell in (1, 2) for sign in (1, -1)])
    eta = params.smoothing * np.repeat(_SHELL_ETA, 6)
    alpha, beta = params.data_power, params.edge_power
    entries = np.arange(GREYS * _ggmrf.ENTRIES_PER_GREY)
    difference = (entries / _ggmrf.ENTRIES_PER_GREY / noise).clip(_LEAST_DIFFERENCE)
    data_weights = alpha * difference ** (alpha - 2.0)
    pair_weights = beta * difference ** (beta - 2.0)
    tables = (table.astype(np.float32) for table in (eta, data_weights, pair_weights))
    result = np.empty(len(sites), np.float32)
    sites = with_margin(sites, greys.shape, 2)
    in_parallel(_ggmrf.relax, len(sites), padded.ravel(), sites, offsets, *tables, result)
    return result
