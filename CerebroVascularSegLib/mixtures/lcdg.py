"""Linear combinations of discrete Gaussians, with weights of both signs, for many slices at once.

Arrays run over slices, components and grey levels, in that order.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..core.volume import Array

GREYS = 256
_GREY = np.arange(GREYS, dtype=np.float32)
_EDGES = np.concatenate([[-np.inf], _GREY[1:] - 0.5, [np.inf]]).astype(np.float32)
_SUBORDINATE = 3  # Of each sign.
_ROUNDS = 20


@dataclass(frozen=True)
class Lcdg:
    """Components of each slice. The first three are the dominant modes; the third is vessel."""

    weights: Array
    means: Array
    sigmas: Array

    def parts(self) -> Array:
        """Weight times probability (Eq. 2). The end levels take the tails."""
        cumulative = special.ndtr((_EDGES - self.means[..., None]) / self.sigmas[..., None])
        return self.weights[..., None] * np.diff(cumulative)

    def marginals(self) -> tuple[Array, Array]:
        """P(q | brain) and P(q | vessel) (Eq. 5).

        A subordinate component corrects the class whose dominant mode rules at its mean.
        """
        parts = self.parts()
        at_mean = self.means.round().astype(int).clip(0, GREYS - 1)
        rules = (parts[:, 2] > parts[:, :2].sum(axis=1)) & (self.means[:, 1:2] < _GREY)
        of_vessel = np.take_along_axis(rules, at_mean, axis=1)
        of_vessel[:, :3] = False, False, True
        brain, vessel = (
            (parts * side[..., None]).sum(axis=1).clip(1e-9) for side in (~of_vessel, of_vessel)
        )
        return brain / brain.sum(axis=1, keepdims=True), vessel / vessel.sum(axis=1, keepdims=True)


def fit_lcdg(shares: Array, start: Lcdg) -> Lcdg:
    """Fit the dominant modes, then both signs of what they leave, then all together."""
    dominant = _refined(shares, start)
    residual = shares - dominant.parts().sum(axis=1)
    more, fewer = (_subordinate((sign * residual).clip(1e-12)) for sign in (1, -1))
    together = Lcdg(
        np.hstack([dominant.weights, more.weights, -fewer.weights]),
        np.hstack([dominant.means, more.means, fewer.means]),
        np.hstack([dominant.sigmas, more.sigmas, fewer.sigmas]),
    )
    return _refined(shares, together)


def _subordinate(mass: Array) -> Lcdg:
    """Start from equal shares of the mass, in order of grey level."""
    rank = np.cumsum(mass, axis=1) / mass.sum(axis=1, keepdims=True)
    nearest = (rank * _SUBORDINATE).astype(int).clip(max=_SUBORDINATE - 1)
    own = nearest[:, None] == np.arange(_SUBORDINATE)[:, None]
    return _refined(mass, _moments(own * mass[:, None] + 1e-15))


def _refined(shares: Array, model: Lcdg) -> Lcdg:
    """EM with signed responsibilities. It need not improve, so each slice keeps its best round."""
    best, least = model, np.full((len(shares), 1), np.inf)
    for _ in range(_ROUNDS):
        parts = model.parts()
        total = parts.sum(axis=1)
        error = np.abs(total - shares).sum(axis=1, keepdims=True)
        better, least = error < least, np.fmin(error, least)
        best = Lcdg(
            *(
                np.where(better, new, old)
                for new, old in zip(vars(model).values(), vars(best).values(), strict=True)
            )
        )
        # Where negative parts nearly cancel the rest, a responsibility would be unbounded.
        floor = 0.1 * np.abs(parts).sum(axis=1) + 1e-20
        model = _moments(parts * (shares / np.maximum(total, floor))[:, None])
    return best


def _moments(mass: Array) -> Lcdg:
    size = np.abs(mass) + 1e-20
    means = size @ _GREY / size.sum(axis=2)
    variances = (size * (_GREY - means[..., None]) ** 2).sum(axis=2) / size.sum(axis=2)
    return Lcdg(mass.sum(axis=2), means, np.sqrt(variances).clip(0.5))
