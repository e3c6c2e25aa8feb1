"""Removing bias and slab bands together, in one pass over the voxels."""

from dataclasses import dataclass

import numpy as np

from ..compute.regrid import Resampled
from ..core.settings import PreparationParams
from ..core.threads import by_slabs
from ..core.volume import Array, Box
from .bias import estimate_bias_field
from .slabs import band_gains
from .survey import Survey

_BIAS_SIGMA_MM = 12.0  # Wider than a gyrus, and narrower than a coil's shading.


@dataclass(frozen=True)
class BiasField:
    """The level that plain tissue has at each place of a normalised scan.

    Attributes:
        field: The smooth part, on a coarse grid.
        bands: The gain of each slice, shaped to broadcast.
        additive: Subtract instead of dividing, for a scan whose true zero is unknown.
    """

    field: Array | None = None
    bands: Array | None = None
    additive: bool = False

    def removed(self, image: Array, box: Box, ceiling: float | None = None) -> Array:
        """`image[box]` with its tissue at 1 throughout.

        A voxel at the `ceiling` of a clipped scan was at least that bright, so it is not dimmed.
        """
        values = image[box]
        field = np.ones((1, 1, 1), np.float32) if self.field is None else self.field
        level = Resampled(field, image.shape, box)
        result = np.empty(level.shape, np.float32)
        bands = np.broadcast_to(np.float32(1) if self.bands is None else self.bands, image.shape)

        def correct(slab: slice) -> None:
            result[slab] = self._divided(values[slab], level.slab(slab) * bands[box][slab], ceiling)

        by_slabs(correct, level.shape)
        return result

    def _divided(self, values: Array, level: Array, ceiling: float | None) -> Array:
        result = values - level + 1 if self.additive else values / level
        if ceiling is not None:
            dimmed = (level > 1) & (values > level) & (level < ceiling)
            there = level[dimmed]
            loss = there - 1 if self.additive else ceiling - ceiling / there
            result[dimmed] += loss * ((values[dimmed] - there) / (ceiling - there)).clip(0, 1) ** 3
        return result


def find_bias_field(
    seen: Survey, tissue: Array, modality: str, params: PreparationParams
) -> BiasField:
    """Measure the shading on `tissue`, a mask on the survey's coarse grid."""
    slabs = params.correct_slabs and modality in ("auto", "tof")
    if not tissue.any() or not (slabs or params.correct_bias):
        return BiasField()
    field = estimate_bias_field(seen.coarse, tissue, _BIAS_SIGMA_MM, seen.coarse_steps)
    return BiasField(
        field=field if params.correct_bias else None,
        bands=band_gains(seen.image.array, field, tissue) if slabs else None,
        additive=modality != "tof",
    )
