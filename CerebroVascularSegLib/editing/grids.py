"""Bringing images onto the grid of the labels, which itself never changes."""

import numpy as np
from scipy import ndimage

from ..core.label_maps import cover
from ..core.orientation import Reorientation
from ..core.volume import Array, Volume, same_grid


def image_on_grid(image: Volume, grid: Volume) -> Array:
    """Interpolated by position, with the lowest value beyond the image."""
    return _placed(image, grid, 1, np.float32, float(image.array.min()))


def labels_on_grid(labels: Volume, grid: Volume) -> Array:
    """The nearest label by position, and 0 beyond the map."""
    return _placed(labels, grid, 0, labels.array.dtype, 0)


def _placed(volume: Volume, grid: Volume, order: int, dtype: object, outside: float) -> Array:
    turned = Reorientation.nearest(volume, grid.direction).apply(volume)
    if same_grid(turned, grid):
        return np.ascontiguousarray(turned.array)
    cover(grid, volume)
    offset, *axes = volume.to_index(grid.to_point(np.vstack([np.zeros(3), np.eye(3)])))
    matrix, shape = (np.array(axes) - offset).T, grid.array.shape
    return ndimage.affine_transform(
        volume.array, matrix, offset, shape, dtype, order, "grid-constant", outside
    )
