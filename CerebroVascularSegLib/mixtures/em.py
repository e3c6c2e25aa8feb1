"""Finite mixtures, fitted to a histogram by expectation maximisation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.volume import Array
from .histogram import Histogram

_MOST_ROUNDS = 500
_SETTLED = 1e-7


@dataclass(frozen=True)
class Gaussian:
    """A normal class."""

    mean: float
    sigma: float

    def log_density(self, levels: Array) -> Array:
        """Log of the probability density."""
        return -0.5 * ((levels - self.mean) / self.sigma) ** 2 - np.log(
            self.sigma * (2 * np.pi) ** 0.5
        )

    @staticmethod
    def fitted(data: Histogram, mass: Array) -> Gaussian:
        """The most likely class for `mass`, no narrower than a bin."""
        mass = mass + 1e-300
        mean = float(np.average(data.levels, weights=mass))
        sigma = float(np.average((data.levels - mean) ** 2, weights=mass)) ** 0.5
        return Gaussian(mean, max(sigma, data.width))

    def described(self, floor: float, unit: float) -> dict[str, Any]:
        """Plain data, in a scan's own units."""
        return {"kind": "gaussian", "mean": floor + unit * self.mean, "sigma": unit * self.sigma}


@dataclass(frozen=True)
class Rayleigh:
    """Magnitude noise where there is no signal."""

    mode: float

    def log_density(self, levels: Array) -> Array:
        """Log of the probability density, for positive levels."""
        return np.log(levels / self.mode**2) - 0.5 * (levels / self.mode) ** 2

    @staticmethod
    def fitted(data: Histogram, mass: Array) -> Rayleigh:
        """The most likely class for `mass`, no narrower than a bin."""
        square = float(np.average(data.levels**2, weights=mass + 1e-300))
        return Rayleigh(max((square / 2) ** 0.5, data.width))

    def described(self, floor: float, unit: float) -> dict[str, Any]:
        """Plain data, in a scan's own units."""
        return {"kind": "rayleigh", "start": floor, "scale": unit * self.mode}


@dataclass(frozen=True)
class Exponential:
    """A filter's response where there is nothing to respond to."""

    mean: float

    def log_density(self, levels: Array) -> Array:
        """Log of the probability density, for positive levels."""
        return -levels / self.mean - np.log(self.mean)

    @staticmethod
    def fitted(data: Histogram, mass: Array) -> Exponential:
        """The most likely class for `mass`, no narrower than a bin."""
        return Exponential(max(float(np.average(data.levels, weights=mass + 1e-300)), data.width))

    def described(self, floor: float, unit: float) -> dict[str, Any]:
        """Plain data, in a scan's own units."""
        return {"kind": "exponential", "start": floor, "scale": unit * self.mean}


@dataclass(frozen=True)
class Uniform:
    """Laminar flow, which gives every intensity up to `top` alike."""

    top: float

    def log_density(self, levels: Array) -> Array:
        """Log of the probability density."""
        return np.full(len(levels), -np.log(self.top))

    @staticmethod
    def fitted(data: Histogram, mass: Array) -> Uniform:
        """It always spans the histogram."""
        return Uniform(float(data.levels[-1] + data.width / 2))

    def described(self, floor: float, unit: float) -> dict[str, Any]:
        """Plain data, in a scan's own units."""
        return {"kind": "uniform", "start": floor, "end": floor + unit * self.top}


@dataclass(frozen=True)
class Mixture:
    """Weighted classes, of which the last is the vessels."""

    classes: tuple[Gaussian | Rayleigh | Exponential | Uniform, ...]
    weights: Array

    def log_joint(self, levels: Array) -> Array:
        """Log of weight times density, with a row for each class."""
        densities = np.array([each.log_density(levels) for each in self.classes])
        return densities + np.log(self.weights + 1e-300)[:, None]

    def log_odds(self, levels: Array, *, prior: bool) -> Array:
        """Vessel against background; without the `prior` both are taken as equally likely."""
        joint = self.log_joint(levels)
        odds = joint[-1] - np.logaddexp.reduce(joint[:-1])
        return (
            odds if prior else odds + np.log(self.weights[:-1].sum() / (self.weights[-1] + 1e-300))
        )

    def sad(self, data: Histogram) -> float:
        """Sum of absolute differences from the histogram."""
        return float(
            np.abs(np.exp(self.log_joint(data.levels)).sum(axis=0) * data.width - data.mass).sum()
        )

    def described(self, floor: float, unit: float) -> list[dict[str, Any]]:
        """Plain data, in a scan's own units."""
        pairs = zip(self.classes, self.weights.tolist(), strict=True)
        return [each.described(floor, unit) | {"weight": weight} for each, weight in pairs]


def fit(data: Histogram, mixture: Mixture) -> Mixture:
    """Run EM from a starting mixture until the likelihood settles."""
    best = -np.inf
    for _ in range(_MOST_ROUNDS):
        joint = mixture.log_joint(data.levels)
        total = np.logaddexp.reduce(joint)
        likelihood = float(data.mass @ total)
        if likelihood - best < _SETTLED:
            break
        best = likelihood
        shares = np.exp(joint - total) * data.mass
        pairs = zip(mixture.classes, shares, strict=True)
        mixture = Mixture(
            tuple(each.fitted(data, mass) for each, mass in pairs), shares.sum(axis=1)
        )
    return mixture
