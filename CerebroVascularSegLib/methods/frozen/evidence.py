"""How far a voxel stands out from its surroundings as part of a tube."""

import numpy as np

from ...compute.filters import gaussian
from ...compute.regrid import resize, shape_for, spacing_for
from ...compute.statistics import robust_sigma, sample
from ...core.progress import Progress
from ...core.volume import Array
from ...features.hessian import Hessian, spread_sites
from ...features.tubes import tube_strength
from ...preprocess.prepare import Prepared
from ..noise import finest_scale_mm, noise_floor, working_noise

# Multiples of the finest scale, and their weights. Gyri are wide tubes too, so width counts less.
_FINE_SCALES, _FINE_WEIGHTS = (1.0, 1.7), (1.0, 0.6)
_WIDE_SCALES = (3.2, 6.0)  # Times the finest: trunks and sinuses.
_WIDE_WEIGHT = 0.4  # They count less, as gyri are wide tubes too.
_TUBE_NOISE = 0.14  # Tube strength's spread over the voxels' spread, typical of MR noise.
_DETECTION = 2.35  # The geometric mean of the two signal-to-noise ratios that counts as evidence 1.
_NOISE_SIGMA_MM = 4.0  # Holds hundreds of voxels, yet follows a tumour's outline.
_QUIETEST = 0.8  # Of the usual noise. Fluid and bone are flat only as they are cut off.
_CLUTTER_WEIGHT = 15.0  # Raises the threshold, for each unit of clutter.


def tube_evidence(scan: Prepared, contrast: Array, sites: Array, progress: Progress) -> Array:
    """Evidence at each of the flat indices `sites`; 1 is the limit of detection.

    Shape and brightness are multiplied, so neither a dim ridge nor a bright sheet passes alone.
    """
    noise = working_noise(scan)
    finest_mm = finest_scale_mm(scan)
    progress(0, "Finding tubes")
    shape = _shape_ratio(scan, contrast, sites, finest_mm, noise)
    progress(0.6, "Measuring noise")
    brightness = gaussian(contrast, 0.8 * min(finest_mm, 0.5), scan.image.spacing_kji).ravel()[
        sites
    ]
    evidence = np.sqrt(shape * brightness.clip(0) / noise) / _DETECTION
    if scan.noise > noise_floor(scan):
        evidence /= _local_noise(scan, contrast, 1.2 * finest_mm).ravel()[sites]
    if scan.clutter is not None:
        evidence /= 1 + _CLUTTER_WEIGHT * scan.clutter.at(sites)
    return evidence


def _shape_ratio(
    scan: Prepared, contrast: Array, sites: Array, finest_mm: float, noise: float
) -> Array:
    """Tube strength over its own spread in plain tissue, at the best scale."""
    spacing = scan.image.spacing_kji
    scales = [finest_mm * scale for scale in _FINE_SCALES]
    plain = spread_sites(scan.tissue, 50_000)
    spreads = [
        max(
            robust_sigma(Hessian(contrast, scale, spacing).eigenvalues(plain)[:, 1]),
            _TUBE_NOISE * noise_floor(scan),
        )
        for scale in scales
    ]
    weights = [weight / each for weight, each in zip(_FINE_WEIGHTS, spreads, strict=True)]
    # With the dark side cut off, tissue between fluid and bone no longer looks like a ridge.
    lit = np.maximum(contrast, np.float32(-noise))
    fine = tube_strength(lit, scales, spacing, scan.region, weights).ravel()[sites]

    small = shape_for(lit.shape, spacing, 2 * finest_mm)
    wide = tube_strength(
        resize(lit, small),
        [finest_mm * scale for scale in _WIDE_SCALES],
        spacing_for(lit.shape, spacing, small),
        np.ones(small, bool),
    )
    return np.maximum(fine, _WIDE_WEIGHT * weights[-1] * resize(wide, lit.shape).ravel()[sites])


def _local_noise(scan: Prepared, contrast: Array, detail_mm: float) -> Array:
    """Fine detail away from vessels, as a multiple of its usual size.

    It is higher in the middle of a parallel-imaging scan, in a tumour and at the skull base.
    """
    spacing = scan.image.spacing_kji
    smooth = gaussian(contrast, detail_mm, spacing)
    quiet = scan.region & (smooth < 2 * scan.noise)
    detail = np.abs(np.subtract(contrast, smooth, out=smooth), out=smooth)
    usual = np.float32(max(np.median(sample(detail, scan.tissue)), 1e-9))
    np.minimum(detail, 4 * usual, out=detail)
    detail *= quiet
    small = shape_for(detail.shape, spacing, _NOISE_SIGMA_MM / 2)
    total, weight = (
        gaussian(resize(part, small), _NOISE_SIGMA_MM, spacing_for(detail.shape, spacing, small))
        for part in (detail, quiet)
    )
    local = resize((total + 0.01 * usual) / (weight + 0.01), detail.shape)
    local /= np.median(sample(local, scan.tissue))
    return np.maximum(local, np.float32(_QUIETEST), out=local)
