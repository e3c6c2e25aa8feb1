"""Every plane that cuts a bounded part off a closed surface around one of its points."""

from dataclasses import dataclass

import numpy as np

from ..core.mesh import Mesh
from ..core.volume import Array
from . import _sweep
from .topology import grouped, point_normals


@dataclass(frozen=True)
class Sweep:
    """Arrays over direction and drop. They are zero where the part is not bounded.

    Attributes:
        volume: Of the part, to the size of a triangle.
        area: Of its wall.
        perimeter: Of all its cuts together.
        centre: Of those cuts.
    """

    volume: Array
    area: Array
    perimeter: Array
    centre: Array


def sweep(mesh: Mesh, seed: int, ups: Array, drops: Array, barred: Array) -> Sweep:
    """Lower a plane along each of `ups` to `drops` below a point, until a `barred` one is above."""
    corners, count = mesh.triangles.ravel(), len(mesh.points)
    shape = mesh.points, point_normals(mesh.points, mesh.triangles), corners
    table, marks = np.zeros((len(ups), len(drops), 6)), np.zeros(count, np.int64)
    _sweep.sweep(*shape, *grouped(corners, count), barred, seed, ups, drops, marks, table)
    return Sweep(table[..., 0], table[..., 1], table[..., 2], table[..., 3:])


def directions(count: int) -> Array:
    """Unit vectors spread evenly over the sphere."""
    height, angle = 1 - (2 * np.arange(count) + 1) / count, np.arange(count) * np.pi * (3 - 5**0.5)
    radius = np.sqrt(1 - height**2)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), height])
