"""An oriented line filter, which gathers the evidence for a thin vessel along its length."""

from collections.abc import Sequence

import numpy as np

from ..compute.max_tree import neighbour_offsets
from ..core.threads import in_parallel
from ..core.volume import Array, FlatIndices, Image
from . import _lines

_DIRECTIONS = 48  # Over a hemisphere: 20 degrees apart, or half a vessel's width at a line's end.
_SAMPLES = _lines.TAPS  # Besides the voxel itself: about one for each voxel that a line crosses.
_STRIDE = 1.15  # Half lengths from a line to the next of its track: they share half their noise.
_SIDES = 4  # Pairs of parallel lines around it: 45 degrees apart.


class LineFilter:
    """Means along short straight lines through chosen voxels, and along the lines beside them.

    Args:
        half_length_mm: How far a line reaches either way.
        side_mm: The distance to the parallel lines.
        spacing: Voxel size along k, j and i, in mm.

    Attributes:
        directions: Unit vectors in mm along k, j and i, one a row.
        margin: The voxels that an image must have on every side of the sites.
    """

    def __init__(self, half_length_mm: float, side_mm: float, spacing: Sequence[float]) -> None:
        self.directions = _hemisphere(_DIRECTIONS)
        steps = np.arange(1, _SAMPLES // 2 + 1) * half_length_mm / (_SAMPLES // 2)
        line = self.directions[:, None] * np.concatenate([-steps, steps])[:, None]
        first = np.cross(self.directions, [0, 0, 1])
        first /= np.linalg.norm(first, axis=1, keepdims=True)
        across = np.stack([first, np.cross(self.directions, first)], axis=1)
        angle = np.arange(_SIDES) * np.pi / _SIDES
        aside = side_mm * np.column_stack([np.cos(angle), np.sin(angle)]) @ across
        sides = [line[:, None] + sign * aside[:, :, None] for sign in (1, -1)]
        self._line = np.rint(line / spacing).astype(int)
        self._sides = np.rint(np.concatenate(sides, axis=2) / spacing).astype(int)
        self._stride = np.rint(self.directions * _STRIDE * half_length_mm / spacing).astype(int)
        self.margin = int(max(np.abs(self._sides).max(), np.abs(self._stride).max() + 1))

    def best_line(self, image: Image, sites: FlatIndices) -> tuple[Array, Array]:
        """The highest mean over the directions at each site, and that direction's number."""
        total, direction = np.full(len(sites), -np.inf, np.float32), np.zeros(len(sites), np.uint8)
        arrays = image.ravel(), _unsigned(sites), _unsigned(_flat(self._line, image))
        in_parallel(_lines.best_line, len(sites), *arrays, total, direction)
        return (total + image.ravel()[sites]) / (_SAMPLES + 1), direction

    def brightest_sides(self, image: Image, sites: FlatIndices, direction: Array) -> Array:
        """The highest mean of two opposite parallel lines. In a sheet it equals the line's own."""
        total, offsets = np.empty(len(sites), np.float32), _unsigned(_flat(self._sides, image))
        arrays = image.ravel(), _unsigned(sites), direction, offsets
        in_parallel(_lines.highest_sum, len(sites), *arrays, total)
        return total / (2 * _SAMPLES)

    def next_sites(
        self, response: Image, sites: FlatIndices, direction: Array, sign: int
    ) -> FlatIndices:
        """The highest voxel of `response` about a stride ahead (`sign` 1) or behind (-1)."""
        centres = sites + _flat(sign * self._stride, response)[direction]
        found = np.empty(len(sites), np.int64)
        arrays = map(_unsigned, (centres, neighbour_offsets(response.shape), found))
        in_parallel(_lines.highest_voxel, len(sites), response.ravel(), *arrays)
        return found


def _hemisphere(count: int) -> Array:
    """Evenly spread directions, on Fibonacci's spiral."""
    height = (np.arange(count) + 0.5) / count
    angle = np.arange(count) * np.pi * (3 - np.sqrt(5))
    radius = np.sqrt(1 - height**2)
    return np.column_stack([height, radius * np.cos(angle), radius * np.sin(angle)])


def _flat(steps: Array, image: Image) -> Array:
    _, height, width = image.shape
    return steps @ [height * width, width, 1]


def _unsigned(indices: Array) -> Array:
    """A negative offset wraps round, and so still gives the right sum."""
    return np.ascontiguousarray(indices, np.int64).view(np.uint64)
