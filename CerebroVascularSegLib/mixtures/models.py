"""The papers' mixtures, each with its own way to start EM."""

import numpy as np

from ..core.volume import Array
from .em import Exponential, Gaussian, Mixture, Rayleigh, Uniform, fit_em
from .histogram import Histogram

_VESSEL_SHARE = 0.03  # Of the voxels: the vessel class starts as the brightest 3%, as published.
_LEAST_WEIGHT = 1e-3  # Of a class at the start, as EM cannot revive one of weight 0.
_PEAK_SIGMA_BINS = 3  # Smooths the histogram, so that its peaks are not those of noise.
_K_MEANS_SPAN = (0.02, 0.999)  # Quantiles of the outer centres: fluid, and the rare vessels.
_K_MEANS_ITERATIONS = 100  # At most; it stops when no bin changes its class.
_LU_QUANTILES = (0.4, 0.85)  # Starting means of the exponentials: flat tissue, and its edges.
_LU_WEIGHTS = (0.6, 0.37, _VESSEL_SHARE)  # Their starting weights, and the vessels'.


def fit_hassouna(data: Histogram) -> Mixture:
    """A Rayleigh and three Gaussians, started from the peaks, valley and top 3% (Table 1)."""
    levels, mass = data.levels, data.mass
    air_peak, valley, tissue_peak = _find_peaks_and_valley(data)

    air = Rayleigh(levels[air_peak])
    air_mass = _mass_under(data, air, air_peak)
    residual = (mass - air_mass).clip(0) * (levels > levels[air_peak])  # Eq. 5

    delta = max(levels[valley] - levels[air_peak], data.width) / 2
    near_valley = residual * (np.abs(levels - levels[valley]) <= delta)
    fluid = Gaussian(levels[valley], Gaussian.estimate(data, near_valley).sigma)
    residual = (residual - _mass_under(data, fluid, valley)).clip(0) * (levels > levels[valley])

    below_vessels = residual * ~_brightest_bins(data)
    tissue = Gaussian(levels[tissue_peak], Gaussian.estimate(data, below_vessels).sigma)

    tissue_weight = _mass_under(data, tissue, tissue_peak).sum()
    weights = np.array([air_mass.sum(), 0, tissue_weight, _VESSEL_SHARE])
    weights[1] = max(1 - weights.sum(), _VESSEL_SHARE)
    start = Mixture((air, fluid, tissue, _initial_vessel_class(data)), _normalise(weights))
    return _sort_vessels_last(fit_em(data, start))


def fit_gao(data: Histogram, count: int) -> Mixture:
    """A Rayleigh and `count` Gaussians, started as in Gao's appendix.

    One is the tissue peak and one the top 3%. The others lie evenly between the two peaks.
    """
    levels, mass = data.levels, data.mass
    air_peak, _, tissue_peak = _find_peaks_and_valley(data)
    span = levels[tissue_peak] - levels[air_peak]

    air = Rayleigh(levels[air_peak])
    near_peak = mass * (np.abs(levels - levels[tissue_peak]) <= max(span / 4, data.width))
    tissue = Gaussian(levels[tissue_peak], Gaussian.estimate(data, near_peak).sigma)
    means = np.linspace(levels[air_peak], levels[tissue_peak], count)[1:-1]
    between = [Gaussian(mean, max(span / count / 2, data.width)) for mean in means]

    air_weight = _mass_under(data, air, air_peak).sum()
    tissue_weight = _mass_under(data, tissue, tissue_peak).sum()
    rest = max(1 - (air_weight + tissue_weight) - _VESSEL_SHARE, _VESSEL_SHARE)
    shares = [rest / len(between) for _ in between]
    weights = np.array([air_weight, *shares, tissue_weight, _VESSEL_SHARE])
    start = Mixture((air, *between, tissue, _initial_vessel_class(data)), _normalise(weights))
    return _sort_vessels_last(fit_em(data, start))


def fit_wilson_noble(data: Histogram) -> Mixture:
    """A Gaussian for each of the two peaks, and a uniform class for the vessels."""
    _, valley, _ = _find_peaks_and_valley(data)
    dark = np.arange(len(data.mass)) <= valley
    air = data.mass * dark
    tissue = data.mass * ~dark * (data.levels < data.quantile(1 - _VESSEL_SHARE))
    classes = (
        Gaussian.estimate(data, air),
        Gaussian.estimate(data, tissue),
        Uniform.estimate(data, data.mass),
    )
    weights = np.array([air.sum(), tissue.sum(), _VESSEL_SHARE])
    return fit_em(data, Mixture(classes, _normalise(weights)))


def fit_lu(data: Histogram) -> Mixture:
    """Two exponentials and a Gaussian, for the response of a vessel filter."""
    narrow, wide = (Exponential(max(data.quantile(share), data.width)) for share in _LU_QUANTILES)
    return fit_em(data, Mixture((narrow, wide, _initial_vessel_class(data)), np.array(_LU_WEIGHTS)))


def fit_gaussians(data: Histogram, count: int) -> Mixture:
    """`count` Gaussians alone, started by k-means (Li 2020, section 3.2.1).

    Every segmentation runs this for its histogram. The whole fit takes 9 ms, and importing
    scikit-learn's `KMeans` takes 1.3 s, so Lloyd's iteration is written out.
    """
    low, high = (data.quantile(share) for share in _K_MEANS_SPAN)
    centres = np.linspace(low, high, count)
    for _ in range(_K_MEANS_ITERATIONS):
        nearest = np.abs(data.levels - centres[:, None]).argmin(axis=0)
        masses = (nearest == np.arange(count)[:, None]) * data.mass
        classes = tuple(Gaussian.estimate(data, mass) for mass in masses)
        centres, previous = np.array([each.mean for each in classes]), centres
        if np.array_equal(centres, previous):
            break
    return _sort_vessels_last(fit_em(data, Mixture(classes, masses.sum(axis=1))))


def vessel_log_odds(mixture: Mixture, data: Histogram, *, prior: bool) -> Array:
    """`Mixture.log_odds` at each level of the histogram, made to rise with intensity.

    A wide vessel class also wins far below the background, where there are no vessels.
    """
    log_odds = mixture.log_odds(data.levels, prior=prior)
    tissue_peak = int(np.argmax(data.mass * data.levels**2 * (log_odds < 0)))
    log_odds[:tissue_peak] = log_odds[tissue_peak]
    return np.maximum.accumulate(log_odds)


def decision_threshold(mixture: Mixture, data: Histogram, *, prior: bool) -> float:
    """The level above which vessel is the likelier class (Gao 2011, Eq. 6)."""
    return float(np.interp(0, vessel_log_odds(mixture, data, prior=prior), data.levels))


def _brightest_bins(data: Histogram) -> Array:
    return data.levels >= data.quantile(1 - _VESSEL_SHARE) - data.width


def _initial_vessel_class(data: Histogram) -> Gaussian:
    return Gaussian.estimate(data, data.mass * _brightest_bins(data))


def _normalise(weights: Array) -> Array:
    weights = weights.clip(_LEAST_WEIGHT)
    return weights / weights.sum()


def _find_peaks_and_valley(data: Histogram) -> tuple[int, int, int]:
    """Bins of the air peak, the valley and the tissue peak; a scan with no air has them made up."""
    reach = round(4 * _PEAK_SIGMA_BINS)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / _PEAK_SIGMA_BINS) ** 2)
    smooth = np.convolve(data.mass, taps / taps.sum())[reach:-reach]
    # Weighted by the squared level, the tissue peak is higher than that of the air.
    weighted = smooth * data.levels**2 * (data.levels < data.quantile(1 - _VESSEL_SHARE))
    tissue = max(int(np.argmax(weighted)), 4)  # Leaves bins for the other two.
    air = int(np.argmax(smooth[: tissue // 2]))
    valley = air + 1 + int(np.argmin(smooth[air + 1 : tissue]))
    return air, valley, tissue


def _mass_under(data: Histogram, density: Gaussian | Rayleigh, at: int) -> Array:
    """The histogram under a density that is scaled to meet it at one bin (Hassouna, Eq. 4)."""
    log_f = density.log_density(data.levels)
    return np.minimum(np.exp(log_f - log_f[at]) * data.mass[at], data.mass)


def _sort_vessels_last(mixture: Mixture) -> Mixture:
    """Sort the classes by how far up they reach, as EM may swap their roles."""
    reach = [
        each.mean + 2 * each.sigma if isinstance(each, Gaussian) else 0 for each in mixture.classes
    ]
    order = np.argsort(reach, kind="stable")
    return Mixture(tuple(mixture.classes[index] for index in order), mixture.weights[order])
