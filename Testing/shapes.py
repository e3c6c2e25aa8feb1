"""Small drawn volumes whose answer is known."""

import numpy as np
from scipy.spatial.transform import Rotation

from CerebroVascularSegLib import Volume

OBLIQUE = Rotation.from_euler("xyz", [20, -35, 10], degrees=True).as_matrix()


def grid(size_mm=(40, 40, 40), spacing=(0.5, 0.5, 0.5)):
    """An empty volume centred on the origin."""
    size = np.rint(np.divide(size_mm, spacing)).astype(int)
    return Volume(np.zeros(size[::-1], np.float32), spacing, (1 - size) * np.array(spacing) / 2)


def points(volume):
    return volume.to_point(np.moveaxis(np.indices(volume.array.shape), 0, -1))


def tube(volume, radius, axis=(0, 0, 1), through=(0, 0, 0)):
    """The share of each voxel that an endless tube fills."""
    distance = np.linalg.norm(np.cross(points(volume) - through, axis), axis=-1)
    return _filled(volume, radius - distance / np.linalg.norm(axis))


def ball(volume, radius, centre=(0, 0, 0)):
    return _filled(volume, radius - np.linalg.norm(points(volume) - centre, axis=-1))


def angiogram(volume, vessels, noise=5, seed=0):
    """Tissue at 100 and lumens at 400."""
    speckle = np.random.default_rng(seed).normal(0, noise, vessels.shape)
    return volume.with_array((100 + 300 * vessels + speckle).astype(np.float32))


def two_tubes():
    """A scan of two separate vessels, through x = -10 and x = 10, and its truth."""
    volume = grid()
    vessels = tube(volume, 2, through=(-10, 0, 0)) + tube(volume, 1, (0, 1, 1), (10, 0, 0))
    return angiogram(volume, vessels), volume.with_array((vessels >= 0.5).astype(np.uint8))


def oblique(dtype=np.int16):
    """Noise on a grid that has nothing in common with the default one."""
    array = np.random.default_rng(1).integers(0, 100, (9, 7, 8)).astype(dtype)
    return Volume(array, (0.4, 0.5, 0.9), (12, -30, 4.5), OBLIQUE)


def _filled(volume, depth):
    return (0.5 + depth / min(volume.spacing)).clip(0, 1).astype(np.float32)
