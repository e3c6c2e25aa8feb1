"""Jerman's vesselness and its direction field, as Li et al. 2020 use them (Eq. 8 to 10)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.progress import Progress
from ..core.threads import in_parallel
from ..core.volume import Array
from . import _hessian
from .hessian import each_scale, row_spans, spread_sites

_SITES = 100_000  # Sampled, which is enough for a high percentile.
_NEAR_MAXIMUM = 99.95  # A percentile: one hot voxel would set a true maximum, and dim every vessel.


@dataclass(frozen=True)
class VesselShape:
    """Vesselness in 0..1, and the vessel's axis as bytes: 127 times a unit vector along k, j, i."""

    vesselness: Array
    direction: Array


def jerman(
    image: Array,
    scales_mm: Sequence[float],
    tau: float,
    spacing: Sequence[float],
    region: Array,
    progress: Progress,
) -> VesselShape:
    """The strongest response over the scales (Jerman et al. 2016, IEEE Trans Med Imaging 35:2107).

    Args:
        image: Float32 with bright vessels, indexed `[k, j, i]`.
        scales_mm: The sigmas of the Hessian.
        tau: The share of a scale's greatest curvature to which a weaker one across a vessel is
            raised. A lower value gives faint vessels a higher response, and noise too.
        spacing: Voxel size along k, j and i, in mm.
        region: Outside it the response is 0.
        progress: Receives the fraction done and the stage.

    Returns:
        The response, and the vessel's axis at the scale that gave it.
    """
    best = np.zeros(image.shape, np.float32)
    direction = np.zeros((*image.shape, 3), np.int8)
    spans, sites = row_spans(region), spread_sites(region, _SITES)
    least = 0.02 * float(np.ptp(image[tuple(sites.T)])) + 1e-9  # For scans with very few vessels.
    for done, at in enumerate(each_scale(image, scales_mm, spacing)):
        progress(done / len(scales_mm), "Measuring vesselness")
        strong = np.percentile(at.eigenvalues(sites)[:, 2], _NEAR_MAXIMUM)
        cutoff = np.float32(tau * max(strong, least))
        in_parallel(_hessian.jerman, len(best), *at.arguments, spans, cutoff, best, direction)
    best *= region
    return VesselShape(best, direction)
