"""How much each voxel of a box looks like the middle of a vessel, and minimal paths through that.

Everything is measured against the box's own surroundings. So an edit needs no brain mask and no
pass over the whole scan, and works wherever the user points.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..compute.filters import gaussian
from ..compute.regrid import resize, shape_for
from ..compute.statistics import sample, window_median
from ..core.threads import as_floats, voxelwise
from ..core.volume import Array, Box, Image, Mask, Volume
from ..features.tubes import tube_strength
from . import _search
from .places import indices

_FINEST_MM = 0.5  # The Gaussian scale of a distal artery, if the voxels allow it.
_SCALES = (1.0, 2.0, 4.0)  # Times the finest, which reaches the radius of a carotid.
_SMOOTHING = 0.8  # Times the finest scale: the sigma of the brightness, which spares thin vessels.
_BACKGROUND_VOXEL_MM = 3.0  # The background is a median on a grid of this size...
_BACKGROUND_WINDOW = 5  # ...over this many of its voxels: 15 mm, of which no vessel fills half.
_TUBE_GAIN = 4  # Tube strength is a quarter of a vessel's contrast.
_BRIGHTNESS_ALONE = 0.3  # Of its contrast: the strength of a junction or a sac, which is no tube.
_NOISE_QUANTILE = 0.8  # Of the strength in a box. Vessels fill far less than the rest.
_LEAST_NOISE = 1e-5  # Of the highest intensity, for a drawn image.
_STEPS = np.moveaxis(np.indices((3, 3, 3)) - 1, 0, -1)


@dataclass(frozen=True)
class Ridges:
    """Three views of one box, in the scan's own units.

    Attributes:
        image: The voxels.
        background: The level of the tissue around each.
        strength: Near a vessel's contrast on its axis, and near 0 off it.
    """

    image: Image
    background: Image
    strength: Image

    def crop(self, box: Box) -> "Ridges":
        """A part of the box."""
        return Ridges(self.image[box], self.background[box], self.strength[box])

    @cached_property
    def noise_level(self) -> float:
        """The strength that noise and tissue reach. It is positive, even with neither."""
        floor = max(_LEAST_NOISE * float(np.abs(sample(self.image)).max()), 1e-20)
        return max(float(np.quantile(sample(self.strength), _NOISE_QUANTILE)), floor)


def find_ridges(scan: Volume, box: Box) -> Ridges:
    """The geometric mean of tube shape and brightness: a dim ridge or a bright sheet is weak."""
    image, spacing = as_floats(scan.array[box]), scan.spacing_kji
    coarse = resize(image, shape_for(image.shape, spacing, _BACKGROUND_VOXEL_MM))
    background = resize(window_median(coarse, _BACKGROUND_WINDOW, "symmetric"), image.shape)
    contrast = voxelwise(np.subtract, np.float32, image, background)
    voxel_mm = scan.voxel_mm3 ** (1 / 3)
    finest_mm = min(voxel_mm, max(_FINEST_MM, voxel_mm / 2))
    scales_mm = [finest_mm * scale for scale in _SCALES]
    strength = tube_strength(contrast, scales_mm, spacing, np.ones(image.shape, bool))
    brightness = gaussian(contrast, _SMOOTHING * min(finest_mm, _FINEST_MM), spacing)

    def combine(tube: Array, bright: Array) -> Array:
        bright = bright.clip(0)
        return np.maximum(np.sqrt(tube * bright * _TUBE_GAIN), bright * _BRIGHTNESS_ALONE)

    voxelwise(combine, np.float32, strength, brightness, out=strength)
    return Ridges(image, background, strength)


def minimal_path(
    strength: Image,
    level: float,
    start: Array,
    goal: Mask,
    spacing: Sequence[float],
    *,
    closed: Mask | None = None,
    limit: float = np.inf,
) -> Array:
    """The cheapest path from a voxel to any of `goal`, as rows `k, j, i`.

    Args:
        strength, level: A millimetre costs about 1 where the strength is `level`, and 100 at 0.
        closed: Voxels that it may not pass.
        limit: If every path costs more, there are no rows.
    """
    lengths = np.linalg.norm(_STEPS * spacing, axis=-1)
    state = np.array(goal, np.uint8, order="C")
    if closed is not None:
        state[closed] = _search.CLOSED
    first = np.array(start, np.intp)
    sites = _search.dijkstra(strength, float(level), state, first, lengths, float(limit))
    return indices(sites[::-1], goal.shape)


def step_lengths_mm(path: Array, spacing: Sequence[float]) -> Array:
    """The length of the step that leads to each voxel of a path; 0 for the first."""
    return np.linalg.norm(np.diff(path, axis=0, prepend=path[:1]) * spacing, axis=1)
