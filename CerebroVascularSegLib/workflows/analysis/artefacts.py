"""Where a scan itself can make or hide a finding: its edge, slab seams, filled slices and metal."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...core.volume import Array, Volume

_REACH_MM = 2.0  # Beyond a finding's own radius
_METAL_HU, _METAL_MM, _AIR_HU = 2500, 8.0, -500
_SEAM_STEP = 0.03  # Of the tissue's level, from one slice to the next
_SEAM_FACTOR = 5.0  # Times the usual such step
_SEAM_TISSUE = 0.5  # Of the fullest slice's. In emptier ones, the anatomy itself makes steps.
_SEAM_VIEW = 0.15  # Of the slice. A scan with less tissue has had its background removed.
_FILLED = 0.1  # Of the usual curvature across slices. An interpolated one has none.
_STRIDE = 4


class Artefacts:
    """Tells what lies by a point of one scan."""

    def __init__(self, scan: Volume) -> None:
        self._scan = scan
        self._axis = int(np.argmax(np.round(scan.spacing_kji, 3)))
        self._sample = np.moveaxis(scan.array, self._axis, 0)[:, ::_STRIDE, ::_STRIDE]

    def doubt(self, point: Sequence[float], size_mm: float) -> str | None:
        """A clause on the artefact that a finding of this size touches, if it touches one."""
        scan, index = self._scan, self._scan.to_index(point)
        reach = (size_mm / 2 + _REACH_MM) / np.array(scan.spacing_kji)
        if (index < reach).any() or (index > np.subtract(scan.array.shape, 1) - reach).any():
            return "it lies at the edge of the scan"
        if self._is_ct:
            around = reach * (size_mm / 2 + _METAL_MM) / (size_mm / 2 + _REACH_MM)
            low, high = np.rint([index - around, index + around + 1]).clip(0).astype(int)
            if scan.array[tuple(map(slice, low, high))].max() > _METAL_HU:
                return "it lies beside metal"
        for slices, where in (
            (self._filled, "at interpolated slices"),
            (self._seams, "on a slab seam"),
        ):
            if (np.abs(slices - index[self._axis]) < reach[self._axis]).any():
                return f"it lies {where}"
        return None

    @cached_property
    def _is_ct(self) -> bool:
        return bool(self._sample.min() < _AIR_HU)

    @cached_property
    def _filled(self) -> Array:
        bends = np.abs(np.diff(self._sample.astype(np.float32), 2, axis=0)).mean(axis=(1, 2))
        return 1 + np.flatnonzero(
            (bends < _FILLED * np.median(bends)) & self._sample[1:-1].any(axis=(1, 2))
        )

    @cached_property
    def _seams(self) -> Array:
        """The same tissue is darker or brighter from one slice to the next."""
        if self._is_ct:
            return np.zeros(0)
        sample = self._sample.astype(np.float32)
        is_tissue = np.minimum(sample[1:], sample[:-1]) > max(sample.mean(), 0)
        counts = is_tissue.sum(axis=(1, 2))
        least = max(_SEAM_TISSUE * counts.max(), _SEAM_VIEW * sample[0].size, 50)
        full = np.flatnonzero(counts > least)
        if not len(full):
            return np.zeros(0)
        ratios = (sample[k + 1][is_tissue[k]] / sample[k][is_tissue[k]] for k in full)
        steps = np.abs([np.median(np.log(each)) for each in ratios])
        return 0.5 + full[steps > max(_SEAM_STEP, _SEAM_FACTOR * np.median(steps))]
