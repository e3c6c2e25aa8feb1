"""Filling a path out to the wall of its vessel."""

import numpy as np
from scipy import ndimage

from ..core.volume import Array, Image, Mask, Volume
from . import _search
from .places import box_around, corner, voxels_of
from .ridges import Ridges

_MAX_RADIUS_MM = 6.0  # Wider than a carotid or a sinus.
_HALF_MAXIMUM = 0.5  # Of the contrast on the axis: where a blurred wall lies.
_FRACTIONS = np.linspace(0.25, 0.9, 27)  # Of that contrast, at which others may have drawn walls.
_PRIOR_VOXELS = 10  # Misplaced voxels that a fraction of 1 more or less than a half is worth.
_MAX_RISE = 0.15  # Of that fraction where the vessel fades, so that its axis stays inside.
_MEDIAN_MM = 2.0  # Contrast and radius are medians over this length to each side, against noise.
_MAX_RADII = 1.6  # Sections are not round. Beyond this many radii lie side branches.


def fill_to_wall(ridges: Ridges, labelled: Mask, path: Array, grid: Volume) -> Array:
    """The voxels of the vessel around a path.

    The wall lies at half of the contrast on the axis. Where the path meets labelled vessels, it
    goes on as it was drawn there, so that a trace matches labels from any tool.

    Args:
        ridges, labelled: The scan and the labels, in one box.
        path: Rows `k, j, i` of that box, as is the result.
        grid: Gives the voxel size.
    """
    box = box_around(Volume(labelled, grid.spacing), path, _MAX_RADIUS_MM)
    ridges, labelled, path = ridges.crop(box), labelled[box].copy(), path - corner(box)
    on_path, voxel_mm = tuple(path.T), grid.voxel_mm3 ** (1 / 3)
    distance, nearest = _distances(path, labelled.shape, grid)
    near = np.isfinite(distance)

    def median_along(values: Array) -> Array:
        return ndimage.median_filter(values, 2 * round(_MEDIAN_MM / voxel_mm) + 1, mode="mirror")

    contrast = ridges.image - np.median(ridges.background[on_path])
    peak = median_along(contrast[on_path]).clip(0)
    met = _search.flood(labelled & near, path)
    inside = near & (contrast >= _wall_contrast(contrast, labelled, met, peak)[nearest])
    radius = _clearance(path, near & ~inside, grid)
    inside &= distance <= (_MAX_RADII * median_along(radius) + voxel_mm / 2)[nearest]
    inside[on_path] = True
    return voxels_of(_search.flood(inside, path)) + corner(box)


def _distances(path: Array, shape: tuple[int, ...], grid: Volume) -> tuple[Image, Array]:
    """Each voxel's distance to the path, infinite beyond the largest radius, and nearest place."""
    squares, nearest = np.full(shape, np.inf, np.float32), np.zeros(shape, np.intp)
    _search.measure_around_path(path, np.array(grid.spacing_kji), _MAX_RADIUS_MM, squares, nearest)
    return np.sqrt(squares), nearest


def _clearance(path: Array, mask: Mask, grid: Volume) -> Array:
    """Each place's distance to the mask, infinite beyond the largest radius."""
    squares = np.full(len(path), np.inf)
    _search.measure_clearance(path, np.array(grid.spacing_kji), _MAX_RADIUS_MM, mask, squares)
    return np.sqrt(squares)


def _wall_contrast(contrast: Image, labelled: Mask, met: Mask, peak: Array) -> Array:
    """The wall's contrast along a path, from the `peak` on it and the labels that it has `met`."""
    local_peaks, rim = _search.sample_wall(contrast, labelled, voxels_of(met))
    if not len(rim):
        return _HALF_MAXIMUM * peak
    met_peak = max(np.median(local_peaks), 1e-30)
    levels = _FRACTIONS * met_peak
    left_out = np.searchsorted(np.sort(contrast[met]), levels)
    taken_in = len(rim) - np.searchsorted(np.sort(rim), levels)
    prior = _PRIOR_VOXELS * np.abs(_FRACTIONS - _HALF_MAXIMUM)
    fraction = _FRACTIONS[np.argmin(left_out + taken_in + prior)]
    # Some draw at one level, and some at a share of the peak. The geometric mean lies between.
    highest = min(fraction + _MAX_RISE, _FRACTIONS[-1])
    return np.minimum(fraction * np.sqrt(peak * met_peak), highest * peak)
