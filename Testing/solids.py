"""Label maps of tubes, forks, rings and sacs, whose measures are known."""

import numpy as np

from .shapes import grid, points


def capsule(volume, start, end, radius, end_radius=None):
    """How deep each voxel lies in a tube with round ends."""
    offsets, axis = points(volume) - start, np.subtract(end, start)
    along = (offsets @ axis / max(axis @ axis, 1e-9)).clip(0, 1)
    radii = radius + along * ((end_radius or radius) - radius)
    return radii - np.linalg.norm(offsets - along[..., None] * axis, axis=-1)


def ring(volume, middle_radius, radius, centre=(0, 0, 0)):
    """How deep each voxel lies in a torus about the y axis."""
    x, y, z = np.moveaxis(points(volume) - centre, -1, 0)
    return radius - np.hypot(np.hypot(x, z) - middle_radius, y)


def labels(volume, *depths):
    return volume.with_array((np.max(depths, axis=0) > 0).astype(np.uint8))


def fork(spacing=0.4):
    """A trunk of radius 2 up from the lower face, and branches of 1.5 and 1 to the upper."""
    volume = grid((32, 12, 40), (spacing,) * 3)
    ends = {(0, 0, -30): 2, (-15, 0, 30): 1.5, (15, 0, 30): 1}
    return labels(volume, *(capsule(volume, (0, 0, 0), *each) for each in ends.items()))


def sidewall_sac(radius=3.5, offset=4.5, spacing=0.25):
    """A ball, `offset` along y, on a tube of radius 2 along z."""
    volume, centre = grid((14, 22, 30), (spacing,) * 3), (0, offset, 0)
    parent = capsule(volume, (0, 0, -30), (0, 0, 30), 2)
    return labels(volume, parent, capsule(volume, centre, centre, radius))


def stenosis(spacing=0.25):
    """A tube along z whose diameter falls from 4 to 2 at z = 5."""
    volume = grid((8, 8, 50), (spacing,) * 3)
    x, y, z = np.moveaxis(points(volume), -1, 0)
    return labels(volume, 2 - np.exp(-(((z - 5) / 3) ** 2)) - np.hypot(x, y))
