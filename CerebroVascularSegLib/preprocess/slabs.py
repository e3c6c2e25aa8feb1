"""The bands of a TOF scan that was acquired in several slabs."""

import numpy as np

from ..core.volume import Array

_POINTS_ACROSS = 96
_FEWEST_POINTS = 200
_GAIN_RANGE = (0.5, 2.0)


def band_gains(image: Array, level: Array, tissue: Array) -> Array:
    """The brightness of each slice against its neighbourhood, shaped to broadcast over `image`.

    `level` is the smooth tissue level and `tissue` marks plain tissue, both on a coarser grid. The
    slabs' axis is taken to be the one with the roughest profile, since a converted file may store
    them along any.
    """
    profiles = [_profile(image, level, tissue, axis) for axis in range(3)]
    roughness = [np.mean(np.minimum(np.abs(profile - 1), 0.05)) for profile in profiles]
    axis = int(np.argmax(roughness))
    return profiles[axis].reshape([-1 if each == axis else 1 for each in range(3)])


def _profile(image: Array, level: Array, tissue: Array, axis: int) -> Array:
    strides = [
        1 if each == axis else max(size // _POINTS_ACROSS, 1)
        for each, size in enumerate(image.shape)
    ]
    nearest = [
        (np.arange(0, size, stride) + 0.5) * coarse // size
        for size, coarse, stride in zip(image.shape, level.shape, strides, strict=True)
    ]
    expected = np.where(tissue, level, np.float32(0))
    for each, indices in enumerate(nearest):
        expected = expected.take(indices.astype(int), each)
    seen = image[tuple(slice(None, None, stride) for stride in strides)]
    profile = np.ones(image.shape[axis], np.float32)
    planes = zip(np.moveaxis(seen, axis, 0), np.moveaxis(expected, axis, 0), strict=True)
    for index, (values, levels) in enumerate(planes):
        ratios = values[levels > 0] / levels[levels > 0]
        if len(ratios):
            trust = len(ratios) / (len(ratios) + _FEWEST_POINTS)
            profile[index] += trust * (np.median(ratios) - 1)
    return profile.clip(*_GAIN_RANGE)
