"""Li's two-label Markov random field: its neighbourhoods, its relaxation and its weight beta."""

from itertools import product

import numpy as np
from scipy import optimize, special

from ...compute.max_tree import neighbour_offsets
from ...core.progress import Progress
from ...core.threads import in_parallel
from ...core.volume import Array, Image, Mask
from ...features.jerman import VesselShape
from . import _markov

_MAX_BETA = 100.0  # Where the labels have no isolated voxel, the estimate would have no bound.
_BETA_TOLERANCE = 1e-3  # Of the estimate, which is about 1 to 3.
_LEAST_VESSELNESS = 0.3  # Below it the Hessian's axis is that of the noise.
_LOG_ODDS_AT_0 = -4.0  # A posterior of 2%, where the score reaches 0.
_LOG_ODDS_AT_THREE_QUARTERS = 16.0  # The score rises slowly, as a lumen's log odds reach hundreds.


def neighbourhood_patterns(neighbourhood: str) -> list[list[int]]:
    """The members of each pattern, as raster positions in the 3x3x3 block around a voxel.

    Args:
        neighbourhood: "6" or "26", which are one pattern each, or "multi", which is 28.
    """
    offset = np.indices((3, 3, 3)).reshape(3, -1).T - 1
    moves = np.abs(offset).sum(axis=1)
    patterns = [moves > 0] if neighbourhood == "26" else [moves == 1]
    if neighbourhood == "multi":
        for corner in product((-1, 1), repeat=3):  # Octants
            patterns.append((offset * corner >= 0).all(axis=1))
        for axis, side in product(range(3), (-1, 1)):  # Pyramids
            along = offset[:, axis] * side
            patterns.append((along >= 0) & (moves - along <= 1))
        for line in range(13):  # Lines, which spare a vessel one voxel wide
            patterns.append(np.isin(range(27), (line, 26 - line)))
    return [np.flatnonzero(members & (moves > 0)).tolist() for members in patterns]


class MarkovField:
    """Labels that start as the sign of the log odds, and relax towards their neighbours.

    Energies are means over a pattern, so beta has one meaning for every neighbourhood.
    """

    def __init__(
        self, log_odds: Array, mask: Mask, shape: VesselShape | None, neighbourhood: str
    ) -> None:
        """Label each site by its likelihood alone.

        Args:
            log_odds: Of vessel, for each voxel of `mask` in raster order (Eq. 19).
            mask: The voxels that can be vessel. They should be cubic.
            shape: Vesselness and direction. With None every rho is 1, which turns Li's potential
                (Eq. 16) into that of Potts (Eq. 6).
            neighbourhood: "6", "26" or "multi".
        """
        self._mask = mask
        self._log_odds = log_odds.astype(np.float32)
        padded = np.pad(mask, 1)
        self._sites = np.flatnonzero(padded)
        self._offsets = neighbour_offsets(padded.shape)
        ends = np.searchsorted(self._sites, np.arange(len(padded) + 1) * padded[0].size)
        self._planes = np.column_stack([ends[:-1], ends[1:]])
        members = neighbourhood_patterns(neighbourhood)
        self._patterns = np.array([[len(m), *m, *[0] * (26 - len(m))] for m in members], np.uint8)
        if shape is None:
            self._vesselness = np.zeros(padded.size, np.float32)
            self._direction = np.zeros((padded.size, 3), np.int8)
        else:
            self._vesselness = np.pad(shape.vesselness, 1).ravel()
            self._vesselness[self._vesselness < _LEAST_VESSELNESS] = 0
            self._direction = np.pad(shape.direction, [(1, 1)] * 3 + [(0, 0)]).reshape(-1, 3)
        self._labels = np.zeros(padded.size, bool)
        self._labels[self._sites] = self._log_odds >= 0
        self._energy_difference = np.zeros(len(self._sites), np.float32)
        self._stale = np.ones(padded.size, bool)
        self._sweep(0)  # Changes no label, and computes every energy difference.

    def estimate_beta(self) -> float:
        """The beta of highest pseudo-likelihood for the present labels (Eq. 21 to 27).

        Its log is concave in beta, so the root of the slope replaces the gradient descent.
        """
        is_vessel = self._labels[self._sites]

        def slope(beta: float) -> float:  # Eq. 26
            p_vessel = special.expit(self._posterior_log_odds(beta))
            return float(np.sum(self._energy_difference * (is_vessel - p_vessel), dtype=float))

        if slope(0) <= 0:
            return 0.0
        if slope(_MAX_BETA) >= 0:
            return _MAX_BETA
        return float(optimize.brentq(slope, 0, _MAX_BETA, xtol=_BETA_TOLERANCE))

    def relax(self, beta: float, iterations: int, progress: Progress) -> int:
        """Run ICM until no label changes, or for `iterations`. Returns the number of sweeps."""
        for done in range(iterations):
            progress(done / iterations, "Relaxing the Markov field")
            before = self._labels.copy()
            self._sweep(beta)
            if np.array_equal(before, self._labels):
                break
        return done + 1

    def score(self, beta: float) -> Image:
        """The posterior log odds, mapped into 0..1."""
        log_odds = self._posterior_log_odds(beta)
        below = (log_odds / -_LOG_ODDS_AT_0).clip(-1)
        above = log_odds / (np.abs(log_odds) + _LOG_ODDS_AT_THREE_QUARTERS)
        score = np.zeros(self._mask.shape, np.float32)
        score[self._mask] = 0.5 + 0.5 * np.where(log_odds < 0, below, above)
        return score

    def _posterior_log_odds(self, beta: float) -> Array:
        return self._log_odds + np.float32(beta) * self._energy_difference  # Eq. 18

    def _sweep(self, beta: float) -> None:
        """Even planes, then odd ones, so that no two threads relabel neighbours."""
        for parity in (0, 1):
            planes = np.ascontiguousarray(self._planes[parity::2])
            in_parallel(
                _markov.icm_sweep,
                len(planes),
                *(planes, self._sites, self._offsets, self._patterns),
                *(self._vesselness, self._direction, self._log_odds, np.float32(beta)),
                *(self._labels, self._energy_difference, self._stale),
            )
