"""What the Hessian filters share."""

from collections.abc import Sequence

import numpy as np

from ..compute.filters import gaussian
from ..compute.jit import in_parallel
from ..compute.statistics import lattice
from ..core.volume import Array
from . import _hessian


class Hessian:
    """An image blurred to one scale, ready for the kernels of sigma^2 H in millimetres."""

    def __init__(self, image: Array, sigma_mm: float, steps: Sequence[float]) -> None:
        self.blurred = gaussian(image, sigma_mm, steps, margin=1)
        self.gain = (sigma_mm / np.asarray(steps)).astype(np.float32)

    def eigenvalues(self, sites: Array) -> Array:
        """Ascending eigenvalues, positive across a bright vessel, at each row `k, j, i`."""
        sites, result = np.ascontiguousarray(sites), np.empty((len(sites), 3), np.float32)
        in_parallel(_hessian.eigenvalues_at, len(sites), self.blurred, sites, self.gain, result)
        return result


def spread_sites(region: Array, most: int) -> Array:
    """Up to `most` evenly spread voxels of a region, as rows `k, j, i`."""
    picked = lattice(region.shape)
    sites = np.argwhere(region[picked]) * picked[0].step
    if not len(sites):
        sites = np.argwhere(region)
    return sites[:: len(sites) // most + 1]


def row_spans(region: Array) -> Array:
    """For each row, the first voxel of the region and the one after its last; else 0 and 0."""
    first = region.argmax(axis=2)
    last = region.shape[2] - region[:, :, ::-1].argmax(axis=2)
    spans = np.stack([first, last * region.any(axis=2)], axis=-1)
    return np.ascontiguousarray(spans, np.int64)
