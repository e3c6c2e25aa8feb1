"""The papers' mixtures, each with its own way to start EM."""

import numpy as np
from scipy import ndimage

from ..core.volume import Array
from .em import Gaussian, Mixture, Rayleigh, fit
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
    top = levels >= data.quantile(1 - _VESSEL_SHARE) - data.width
    tissue = Gaussian(levels[bright], Gaussian.fitted(data, rest * ~top).sigma)
    weights = np.array([air_mass.sum(), 0, _under(data, tissue, bright).sum(), _VESSEL_SHARE])
    weights[1] = max(1 - weights.sum(), _VESSEL_SHARE)
    weights = weights.clip(1e-3)
    start = Mixture(
        (air, fluid, tissue, Gaussian.fitted(data, mass * top)), weights / weights.sum()
    )
    return _vessels_last(fit(data, start))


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
