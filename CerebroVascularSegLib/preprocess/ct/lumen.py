"""How bright the contrast agent is, from the vessels that run clear of the skull."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...compute.filters import gaussian
from ...compute.max_tree import MaxTree
from ...compute.morphology import components, dilate
from ...compute.regrid import resize, shape_for, spacing_for
from ...core.volume import Array, Image, Mask
from ...features.hessian import Hessian

_GRID_MM = 0.8  # Fine enough for the trunks to keep their level.
_SIGMA_MM = 1.0  # The scale of an artery 2 to 3 mm wide.
_LEAST_CONTRAST_HU = 45.0  # Unenhanced blood, dura and most fresh clot stand out by less.
_DENOISE_MM = 0.5  # Keeps the noise of a sharp kernel under that.
_ROUNDNESS = 0.4  # The weaker curvature across a tube over the stronger, at least. Dura has less.
_STRAIGHTNESS = 0.6  # The curvature along a tube over the weaker, at most. A gland has more.
_BRIGHTEST_BLOOD_HU = 600.0  # Above the brain. Few injections reach more.
_DEVICE_GAP = 1.5  # Between a device and the next tube. Vessels have every level below their top.
_LONGEST_DEVICES_MM = 300.0  # Two drains and a stent
_DEVICE_REACH_MM = 4.0  # Their blooming
_SHORTEST_MM = 12.0  # Calcified glands are shorter.
_HELD = 0.7  # A voxel counts if its tube holds this share of its contrast...
_HELD_MM = 15.0  # ...for this far.
_LEAST_MM_PER_LITRE = 120.0  # Of tubes. Angiograms have over 400, and a plain head under 30.
_TRUNKS_MM3 = 120.0  # The level is that which this much of the brightest vessel reaches.
_TRUNK_SHARE = 0.06  # In a crop, this share of the vessels instead.


class LumenLevel(NamedTuple):
    """How far the large vessels rise above the brain, in HU, or None with no contrast.

    `has_device` says that a far brighter tube was left out.
    """

    contrast: float | None
    has_device: bool


def estimate_lumen_contrast(contrast: Image, deep: Mask, spacing: Sequence[float]) -> LumenLevel:
    """The level of the brightest tubes that belong with the rest.

    Args:
        contrast: Hounsfield units above the brain's level.
        deep: The cranial cavity without its rim, on any grid over the same box.
        spacing: Voxel size of `contrast` along k, j and i, in mm.
    """
    shape = shape_for(contrast.shape, spacing, _GRID_MM)
    spacing = spacing_for(contrast.shape, spacing, shape)
    image, inside = resize(contrast, shape), resize(deep, shape) > 0.5
    voxel_mm3 = float(np.prod(spacing))
    litres = np.count_nonzero(inside) * voxel_mm3 / 1e6
    np.maximum(image, 0, out=image)  # Tissue between two bubbles of air is no ridge.

    sites = np.argwhere(inside & (gaussian(image, _DENOISE_MM, spacing) > _LEAST_CONTRAST_HU))
    along, weaker, stronger = Hessian(image, _SIGMA_MM, spacing).eigenvalues(sites).T
    tubular = (weaker > _ROUNDNESS * stronger) & (np.abs(along) < _STRAIGHTNESS * weaker)
    tubes = np.zeros(shape, bool)
    tubes[tuple(sites[tubular].T)] = True
    lengths, levels = _measure_tubes(tubes, image, spacing)
    limit = _device_limit(lengths, levels)
    has_device = bool((levels > limit).any())
    if (dense := (image > limit) & inside).any():  # A clip or coils need not look like a tube.
        tubes &= ~dilate(dense, _DEVICE_REACH_MM, spacing)
        lengths, _ = _measure_tubes(tubes, image, spacing)
    if lengths.sum() <= _LEAST_MM_PER_LITRE * litres:
        return LumenLevel(None, has_device)
    # An opening by length takes a calcified gland down to the level of the vein that it lies on.
    pieces = MaxTree(image * tubes)
    opened = pieces.attribute_filter(np.where(pieces.length_mm(spacing) >= _HELD_MM, np.inf, 0))
    values = image[opened > _HELD * image]
    if not len(values):
        return LumenLevel(None, has_device)
    share = min(_TRUNKS_MM3 / voxel_mm3 / len(values), _TRUNK_SHARE)
    return LumenLevel(float(np.quantile(values, 1 - share)), has_device)


def _measure_tubes(tubes: Mask, image: Image, spacing: Sequence[float]) -> tuple[Array, Array]:
    """The length and the level of each piece that is long enough to be a vessel."""
    labels, _ = components(tubes)
    lengths, levels = [], []
    for number, box in enumerate(ndimage.find_objects(labels), 1):
        length = np.linalg.norm(np.multiply([side.stop - side.start for side in box], spacing))
        if length >= _SHORTEST_MM:
            lengths.append(length)
            levels.append(np.quantile(image[box][labels[box] == number], 0.9))
    return np.array(lengths), np.array(levels)


def _device_limit(lengths: Array, levels: Array) -> float:
    """The level above which nothing is blood: in the lowest wide gap below a few bright tubes."""
    order = np.argsort(-levels)
    below = np.append(levels[order][1:], _BRIGHTEST_BLOOD_HU).clip(
        _BRIGHTEST_BLOOD_HU / _DEVICE_GAP
    )
    is_gap = (levels[order] > _DEVICE_GAP * below) & (lengths[order].cumsum() < _LONGEST_DEVICES_MM)
    if is_gap.any():
        return _DEVICE_GAP * float(below[is_gap][-1])
    return max(2 * _BRIGHTEST_BLOOD_HU, _DEVICE_GAP * float(levels.max(initial=0)))
