"""The papers' mixtures, each with its own way to start EM."""

import numpy as np
from scipy import ndimage

from ..core.volume import Array
from .em import Exponential, Gaussian, Mixture, Rayleigh, Uniform, fit
from .histogram import Histogram

_VESSEL_SHARE = 0.03


def fit_hassouna(data: Histogram) -> Mixture:
    """A Rayleigh and three Gaussians, started from the peaks, valley and top 3% (Table 1)."""
    levels, mass = data.levels, data.mass
    dark, valley, bright = _peaks_and_valley(data)
    air = Rayleigh(levels[dark])
    air_mass = _under(data, air, dark)
    rest = (mass - air_mass).clip(0) * (levels > levels[dark])
    reach = max(levels[valley] - levels[dark], data.width) / 2
    near_valley = rest * (np.abs(levels - levels[valley]) <= reach)
    fluid = Gaussian(levels[valley], Gaussian.fitted(data, near_valley).sigma)
    rest = (rest - _under(data, fluid, valley)).clip(0) * (levels > levels[valley])
    top = _top(data)
    tissue = Gaussian(levels[bright], Gaussian.fitted(data, rest * ~top).sigma)
    weights = np.array([air_mass.sum(), 0, _under(data, tissue, bright).sum(), _VESSEL_SHARE])
    weights[1] = max(1 - weights.sum(), _VESSEL_SHARE)
    weights = weights.clip(1e-3)
    start = Mixture((air, fluid, tissue, _tail(data)), weights / weights.sum())
    return _vessels_last(fit(data, start))


def fit_gao(data: Histogram, count: int) -> Mixture:
    """A Rayleigh and `count` Gaussians: the tissue peak, the top 3%, and others evenly below."""
    levels, mass = data.levels, data.mass
    dark, _, bright = _peaks_and_valley(data)
    air, span = Rayleigh(levels[dark]), levels[bright] - levels[dark]
    near_peak = mass * (np.abs(levels - levels[bright]) <= max(span / 4, data.width))
    tissue = Gaussian(levels[bright], Gaussian.fitted(data, near_peak).sigma)
    means = np.linspace(levels[dark], levels[bright], count)[1:-1]
    between = [Gaussian(mean, max(span / count / 2, data.width)) for mean in means]
    ends = _under(data, air, dark).sum(), _under(data, tissue, bright).sum()
    rest = [max(1 - sum(ends) - _VESSEL_SHARE, _VESSEL_SHARE) / max(len(between), 1)] * len(between)
    weights = np.array([ends[0], *rest, ends[1], _VESSEL_SHARE]).clip(1e-3)
    start = Mixture((air, *between, tissue, _tail(data)), weights / weights.sum())
    return _vessels_last(fit(data, start))


def fit_wilson_noble(data: Histogram) -> Mixture:
    """A Gaussian for each of the two peaks, and a uniform class for the vessels."""
    below = np.arange(len(data.mass)) <= _peaks_and_valley(data)[1]
    parts = data.mass * below, data.mass * ~below * (data.levels < data.quantile(1 - _VESSEL_SHARE))
    dark, bright = (Gaussian.fitted(data, part) for part in parts)
    weights = np.array([parts[0].sum(), parts[1].sum(), _VESSEL_SHARE]).clip(1e-3)
    return fit(
        data, Mixture((dark, bright, Uniform.fitted(data, data.mass)), weights / weights.sum())
    )


def fit_lu(data: Histogram) -> Mixture:
    """Two exponentials and a Gaussian, for the response of a vessel filter."""
    narrow, wide = (Exponential(max(data.quantile(share), data.width)) for share in (0.4, 0.85))
    return fit(data, Mixture((narrow, wide, _tail(data)), np.array([0.6, 0.37, _VESSEL_SHARE])))


def fit_gaussians(data: Histogram, count: int) -> Mixture:
    """Gaussians alone, started by k-means (Li 2020, section 3.2.1)."""
    centres = np.linspace(data.quantile(0.02), data.quantile(0.999), count)
    for _ in range(100):
        nearest = np.abs(data.levels - centres[:, None]).argmin(axis=0)
        shares = (nearest == np.arange(count)[:, None]) * data.mass
        classes = tuple(Gaussian.fitted(data, mass) for mass in shares)
        centres = np.array([each.mean for each in classes])
    return _vessels_last(fit(data, Mixture(classes, shares.sum(axis=1))))


def vessel_odds(mixture: Mixture, data: Histogram, *, prior: bool) -> Array:
    """Log odds at each level of the histogram, made to rise with intensity.

    A wide vessel class also wins far below the background, where there are no vessels.
    """
    odds = mixture.log_odds(data.levels, prior=prior)
    tissue = int(np.argmax(data.mass * data.levels**2 * (odds < 0)))
    odds[:tissue] = odds[tissue]
    return np.maximum.accumulate(odds)


def crossing(data: Histogram, odds: Array) -> float:
    """The level at which rising log odds pass 0."""
    return float(np.interp(0, odds, data.levels))


def _top(data: Histogram) -> Array:
    return data.levels >= data.quantile(1 - _VESSEL_SHARE) - data.width


def _tail(data: Histogram) -> Gaussian:
    return Gaussian.fitted(data, data.mass * _top(data))


def _peaks_and_valley(data: Histogram) -> tuple[int, int, int]:
    """Bins of the air peak, the valley and the tissue peak; a scan with no air has them made up."""
    smooth = ndimage.gaussian_filter1d(data.mass, 3, mode="constant")
    bright = max(int(np.argmax(smooth * data.levels**2 * (data.levels < data.quantile(0.97)))), 4)
    dark = int(np.argmax(smooth[: bright // 2]))
    return dark, dark + 1 + int(np.argmin(smooth[dark + 1 : bright])), bright


def _under(data: Histogram, shape: Gaussian | Rayleigh, at: int) -> Array:
    """The part of the histogram under a class that is scaled to meet it at one bin (Eq. 4)."""
    density = shape.log_density(data.levels)
    return np.minimum(np.exp(density - density[at]) * data.mass[at], data.mass)


def _vessels_last(mixture: Mixture) -> Mixture:
    """Sort the classes by how far up they reach, as EM may swap their roles."""
    reach = [
        each.mean + 2 * each.sigma if isinstance(each, Gaussian) else 0 for each in mixture.classes
    ]
    order = np.argsort(reach, kind="stable")
    return Mixture(tuple(mixture.classes[index] for index in order), mixture.weights[order])
