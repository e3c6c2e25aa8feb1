"""Small drawn volumes whose answer is known."""

import numpy as np
from scipy.spatial.transform import Rotation

from CerebroVascularSegLib import Volume, segment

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


def hassouna_error(spread):
    """Wrong voxels over vessel voxels, on Hassouna's statistical phantom with 1% vessels.

    The paper lists no parameters. The background is that of the Bullitt heads, scaled to 8 bits.
    """
    volume, rng = grid((64, 64, 64)), np.random.default_rng(0)
    radii = {-20: 1, -8: 1.5, 6: 2, 20: 2.4}
    truth = sum(tube(volume, radius, through=(x, 0, 0)) for x, radius in radii.items()) >= 0.5
    shape = truth.shape
    kinds = [rng.rayleigh(6, shape), rng.normal(43, 15, shape), rng.normal(59, 5, shape)]
    background = np.choose(rng.choice(3, shape, p=(0.66, 0.14, 0.2)), kinds)
    vessel = rng.normal(140, 38, shape) if spread == "normal" else rng.uniform(128, 255, shape)
    image = np.where(truth, vessel, background).round().clip(0, 255).astype(np.uint8)
    raw = {"strip_skull": False, "correct_bias": False, "correct_slabs": False}
    found = segment(volume.with_array(image), "mixture", **raw).labels.array
    return np.count_nonzero(found != truth) / np.count_nonzero(truth)


def oblique(dtype=np.int16):
    """Noise on a grid that has nothing in common with the default one."""
    array = np.random.default_rng(1).integers(0, 100, (9, 7, 8)).astype(dtype)
    return Volume(array, (0.4, 0.5, 0.9), (12, -30, 4.5), OBLIQUE)


def _filled(volume, depth):
    return (0.5 + depth / min(volume.spacing)).clip(0, 1).astype(np.float32)
