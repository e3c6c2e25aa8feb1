"""What the Hessian filters share."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..compute.filters import gaussian
from ..compute.statistics import lattice
from ..core.threads import in_parallel, voxelwise
from ..core.volume import Array
from . import _hessian

_CORNERS = np.array([(-1, 1), (1, -1), (-1, -1), (1, 1)])  # Of a mixed difference, by their signs.


class Hessian:
    """An image blurred to one scale, ready for the kernels of sigma^2 H in millimetres.

    Attributes:
        blurred: With a margin of one voxel that repeats the edge, so no frame appears there.
        arguments: The image, stencil and gain that every kernel starts with.
    """

    def __init__(
        self, image: Array, sigma_mm: float, spacing: Sequence[float], memory: Array | None = None
    ) -> None:
        self.blurred = gaussian(image, sigma_mm, spacing, margin=1, out=memory)
        _, height, width = self.blurred.shape
        self._steps = steps = np.array([height * width, width, 1])
        gain, pairs = (sigma_mm / np.asarray(spacing)).astype(np.float32), ((0, 1), (0, 2), (1, 2))
        curves = [(0, 0, -step, step) for step in steps]
        twists = [_CORNERS @ (steps[a], steps[b]) for a, b in pairs]
        gains = [*gain**2, *(gain[a] * gain[b] / 4 for a, b in pairs)]
        self.arguments = (
            self.blurred.ravel(),
            np.array(curves + twists),
            np.array(gains, np.float32),
        )

    def eigenvalues(self, sites: Array) -> Array:
        """Ascending eigenvalues, positive across a bright vessel, at each row `k, j, i`."""
        plane, row, _ = self._steps
        flat = voxelwise(lambda k, j, i: (k + 1) * plane + (j + 1) * row + i + 1, np.intp, *sites.T)
        result = np.empty((len(sites), 3), np.float32)
        in_parallel(_hessian.eigenvalues_at, len(sites), *self.arguments, flat, result)
        return result


def each_scale(
    image: Array, scales_mm: Sequence[float], spacing: Sequence[float]
) -> Iterator[Hessian]:
    """The Hessian at each scale in turn. They share their memory, so each ends the one before."""
    memory = None
    for sigma_mm in scales_mm:
        hessian = Hessian(image, sigma_mm, spacing, memory)
        memory = hessian.blurred
        yield hessian


def spread_sites(region: Array, most: int) -> Array:
    """Up to `most` evenly spread voxels of a region, as rows `k, j, i`."""
    picked = lattice(region.shape)
    sites = np.argwhere(region[picked]) * picked[0].step
    if not len(sites):
        sites = np.argwhere(region)
    return sites[:: len(sites) // most + 1]


def row_spans(region: Array) -> Array:
    """For each row, the first voxel of the region and the one after its last; else 0 and 0."""
    inside = np.asarray(region, bool)
    if inside.all():
        return np.full((*inside.shape[:2], 2), (0, inside.shape[2]))
    ends = inside.argmax(axis=2), inside.shape[2] - inside[:, :, ::-1].argmax(axis=2)
    return np.ascontiguousarray(np.stack(ends, axis=2) * inside.any(axis=2, keepdims=True))
