"""Intensity standardisation: registering a scan's histogram to a reference (Bogunović 2011).

Both histograms are taken over contrast, with the tissue peak at 0 and the bright vessels at 1. That
is the paper's first alignment, by two points.
"""

import numpy as np
from scipy import interpolate, ndimage, optimize

from ..compute.statistics import sample
from ..core.volume import Array
from .prepare import Prepared

BINS = 96
_LOW, _HIGH = -0.25, 1.25
_LEVELS = np.linspace(_LOW, _HIGH, BINS)
_RAREST = 1e-5
_STIFFNESS = 0.3  # Keeps a featureless tail, which would fit anywhere, from drifting.


def unit_contrast(scan: Prepared, image: Array) -> Array:
    """Voxels of a prepared scan on the common scale."""
    return (image - np.float32(scan.background)) / np.float32(scan.vessel_contrast)


def log_histogram(scan: Prepared) -> Array:
    """The logarithm, since vessels are too few to count in a plain histogram."""
    values = unit_contrast(scan, sample(scan.image.array, scan.region))
    half = (_LEVELS[1] - _LEVELS[0]) / 2
    counts, _ = np.histogram(values, BINS, (_LOW - half, _HIGH + half))
    return np.log(ndimage.gaussian_filter1d(counts / len(values), 1) + _RAREST)


def typical_histogram() -> Array:
    """For when there is no reference scan: a tissue peak, and a tail of 2% vessels."""
    peak, tail = np.exp(-0.5 * (_LEVELS / 0.05) ** 2), np.exp(-4 * _LEVELS) * (_LEVELS > 0)
    return np.log(0.98 * peak / peak.sum() + 0.02 * tail / tail.sum() + _RAREST)


def standardised(contrast: Array, own: Array, reference: Array) -> Array:
    """Map unit contrast so that the histogram `own` comes to match `reference`."""
    source = _LEVELS  # For each standard level, the scan's level.
    for count in (4, 5, 6):
        source = np.interp(_LEVELS + _shift(source, own, reference, count), _LEVELS, source)
    fine = np.linspace(_LOW, _HIGH, 1024)
    change = (np.interp(fine, source, _LEVELS) - fine).astype(np.float32)
    place = (contrast - np.float32(_LOW)) * np.float32(1023 / (_HIGH - _LOW)) + np.float32(0.5)
    return contrast + change[place.clip(0, 1023, out=place).astype(np.int16)]


def _shift(source: Array, own: Array, reference: Array, count: int) -> Array:
    """A cubic B-spline on `count` even control points, of which the two ends stay."""
    spacing = (_HIGH - _LOW) / (count - 1)
    element = interpolate.BSpline.basis_element(np.arange(-2, 3), extrapolate=False)
    basis = np.nan_to_num(element((_LEVELS[:, None] - _LOW) / spacing - np.arange(1, count - 1)))
    basis -= np.linspace(basis[0], basis[-1], BINS)

    def cost(moves: Array) -> float:
        moved = np.interp(np.interp(_LEVELS + basis @ moves, _LEVELS, source), _LEVELS, own)
        one, other = moved - moved.mean(), reference - reference.mean()
        likeness = one @ other / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-12)
        return float(_STIFFNESS * np.mean((basis @ moves) ** 2) - likeness)

    bounds = [(-0.49 * spacing, 0.49 * spacing)] * (count - 2)  # Under a half, it cannot fold.
    return basis @ optimize.minimize(cost, np.zeros(count - 2), method="L-BFGS-B", bounds=bounds).x
