"""Some voxels of a grid, which is how labels move between grids without being resampled."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from CerebroVascularSegLib import Volume
from CerebroVascularSegLib.core.volume import Array, same_grid

from .voxel_data import on_grid


def blank(shape: Sequence[int], matrix: Array) -> Volume:
    """An IJK-to-RAS grid that takes no memory."""
    return on_grid(np.broadcast_to(np.uint8(0), tuple(shape)), matrix)


@dataclass(frozen=True)
class Voxels:
    """Flat indices of a grid, and a value for each."""

    grid: Volume
    sites: Array
    values: Array

    def on(self, grid: Volume) -> "Voxels | None":
        """Those that lie in another grid. None unless the two share their voxel centres."""
        if same_grid(self.grid, grid):
            return Voxels(grid, self.sites, self.values)
        offset, *axes = grid.to_index(self.grid.to_point(np.vstack([np.zeros(3), np.eye(3)])))
        steps = np.array(axes) - offset
        turn, shift = np.rint(steps).astype(int), np.rint(offset).astype(int)
        drift = np.abs(offset - shift) + self.grid.array.shape @ np.abs(steps - turn)
        if drift.max() > 0.05 or (turn @ turn.T != np.eye(3)).any():
            return None
        own = np.unravel_index(self.sites, self.grid.array.shape)
        sites, inside = np.zeros_like(self.sites), np.ones(len(self.sites), bool)
        for axis, size in enumerate(grid.array.shape):
            source = np.abs(turn[:, axis]).argmax()
            index = own[source] * turn[source, axis] + shift[axis]
            sites, inside = sites * size + index, inside & (index >= 0) & (index < size)
        return Voxels(grid, sites[inside], self.values[inside])
