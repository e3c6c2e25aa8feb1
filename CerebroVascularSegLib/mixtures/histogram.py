"""A histogram that a mixture can be fitted to: no spike and no comb for a class to collapse on."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..core.errors import InputError
from ..core.volume import Array

_BINS = 512
_SPIKE = 4.0  # Times the count of the values beside it.
_CLIPPED_TAIL = 0.25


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
    """Bin non-negative intensities whose 0 is no signal.

    Zeros are padding or masking, and are left out. A pile-up at the top is clipping, and is spread
    over a tail above it. Each other value is spread to its neighbours, which removes combs.
    """
    levels, counts = np.unique(values[values > 0].astype(float), return_counts=True)
    if len(levels) < 8:
        raise InputError("The scan has too few distinct intensities to fit a mixture to.")
    usual = _SPIKE * ndimage.median_filter(counts, 7, mode="mirror")
    clipped = counts[-1] > usual[-1]
    counts[:-1] = np.where(counts > 10 * usual, usual, counts)[:-1]
    end = levels[-1] * (1 + _CLIPPED_TAIL) if clipped else 1.5 * levels[-1] - 0.5 * levels[-2]
    borders = np.concatenate(
        [[max(1.5 * levels[0] - 0.5 * levels[1], 0)], (levels[1:] + levels[:-1]) / 2, [end]]
    )
    below = np.concatenate([[0], np.cumsum(counts)]) / counts.sum()
    edges = np.linspace(0, np.interp(0.9999, below, borders), _BINS + 1)  # No room for hot voxels.
    mass = np.diff(np.interp(edges, borders, below))
    return Histogram((edges[1:] + edges[:-1]) / 2, mass / mass.sum())
