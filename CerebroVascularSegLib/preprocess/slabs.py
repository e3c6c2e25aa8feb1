"""The bands of a TOF scan that was acquired in several slabs."""

import numpy as np

from ..core.threads import thread_map
from ..core.volume import Array

_POINTS_ACROSS = 96  # Sampled along each side of a slice: enough for its median.
_FEWEST_POINTS = 200  # Of tissue. A slice with so few gets half its correction.
_GAIN_RANGE = (0.5, 2.0)  # A stronger change is anatomy, and no slab band.


def band_gains(image: Array, level: Array, tissue: Array) -> Array:
    """The brightness of each slice against its neighbourhood, shaped to broadcast over `image`.

    `level` is the smooth tissue level and `tissue` marks plain tissue, both on a coarser grid. The
    slabs' axis is taken to be the one with the roughest profile, since a converted file may store
    them along any.
    """
    profiles = thread_map(lambda axis: _profile(image, level, tissue, axis), range(3))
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
        if each != axis:
            expected = expected.take(indices.astype(int), each)
    seen = np.moveaxis(image[tuple(slice(None, None, stride) for stride in strides)], axis, 0)
    profile = np.ones(image.shape[axis], np.float32)
    for number, levels in enumerate(np.moveaxis(expected, axis, 0)):
        rows, columns = np.nonzero(levels)
        planes, count = np.flatnonzero(nearest[axis] == number), len(rows)
        if count:
            ratios = np.sort(seen[planes[:, None], rows, columns] / levels[rows, columns])
            median = (ratios[:, (count - 1) // 2] + ratios[:, count // 2]) / 2
            profile[planes] += count / (count + _FEWEST_POINTS) * (median - 1)
    return profile.clip(*_GAIN_RANGE)
