"""A histogram that a mixture can be fitted to: no spike and no comb for a class to collapse on."""

from dataclasses import dataclass

import numpy as np

from ..compute.statistics import window_median
from ..core.errors import InputError
from ..core.volume import Array

_BINS = 512  # A tissue peak then spans some tens of bins, and an EM round takes microseconds.
_FEWEST_VALUES = 8  # Distinct intensities. With fewer, the image is a label map or a drawing.
_NEIGHBOURS = 7  # Distinct intensities over which the usual count is the median.
_PILE_UP = 4.0  # Times the usual count: the top value is then clipping.
_SPIKE = 10.0  # Times that again: any other value is then a fill value, and is cut down.
_CLIPPED_TAIL = 0.25  # Of the top value: the range above it over which clipped voxels are spread.
_TOP_QUANTILE = 0.9999  # Where the bins end, so that a few hot voxels do not squeeze the rest.


@dataclass(frozen=True)
class Histogram:
    """Evenly spaced bin centres, and the share of the voxels in each."""

    levels: Array
    mass: Array

    @property
    def width(self) -> float:
        """Width of a bin."""
        return float(self.levels[1] - self.levels[0])

    def quantile(self, share: float) -> float:
        """The level below which `share` of the voxels lie."""
        return float(np.interp(share, np.cumsum(self.mass), self.levels + self.width / 2))


def histogram(values: Array) -> Histogram:
    """Bin intensities, without the spikes and combs of real scans.

    Zeros are padding or masking, and are left out. A pile-up at the top is clipping, and is spread
    over a tail above it. Each other value is spread to its neighbours, which removes combs.

    Args:
        values: Non-negative intensities, whose 0 is no signal.

    Raises:
        InputError: There are too few distinct intensities.
    """
    levels, counts = np.unique(values[values > 0].astype(float), return_counts=True)
    if len(levels) < _FEWEST_VALUES:
        raise InputError("The scan has too few distinct intensities to fit a mixture to.")
    limit = _PILE_UP * window_median(counts, _NEIGHBOURS, "reflect")
    clipped = counts[-1] > limit[-1]
    counts[:-1] = np.where(counts > _SPIKE * limit, limit, counts)[:-1]

    # Each distinct value fills the range up to halfway to its neighbours.
    first = max(1.5 * levels[0] - 0.5 * levels[1], 0)
    last = levels[-1] * (1 + _CLIPPED_TAIL) if clipped else 1.5 * levels[-1] - 0.5 * levels[-2]
    value_edges = np.concatenate([[first], (levels[1:] + levels[:-1]) / 2, [last]])
    cumulative = np.concatenate([[0], np.cumsum(counts)]) / counts.sum()

    bin_edges = np.linspace(0, np.interp(_TOP_QUANTILE, cumulative, value_edges), _BINS + 1)
    mass = np.diff(np.interp(bin_edges, value_edges, cumulative))
    return Histogram((bin_edges[1:] + bin_edges[:-1]) / 2, mass / mass.sum())
