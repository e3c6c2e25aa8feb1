"""Smooth maps of the places where something other than a vessel may look like one."""

from collections.abc import Sequence

import numpy as np

from ...compute.filters import gaussian
from ...compute.regrid import resize, resize_mask, shape_for, spacing_for
from ...core.threads import voxelwise
from ...core.volume import Image
from ...preprocess.prepare import Prepared

_TEXTURE_SIGMA_MM = 4.0  # Holds hundreds of voxels, yet follows a tumour's outline.
_SAMPLE_MM = 0.9  # Between the voxels that are looked at. Closer ones share their noise.
_VESSEL = 2.0  # Sigmas of blurred contrast. Brighter voxels are no texture.
_LARGEST_DETAIL = 4.0  # Times the usual size, so that a faint vessel hardly counts against itself.
_QUIETEST = 0.8  # Of the usual texture. Fluid and bone are flat only because they are cut off.
_PRIOR_WEIGHT = 0.01  # Of the usual texture. It decides where no voxel is in reach.
_GLARE_SIGMA_MM = 3.0  # How far streaks and ghosts reach from a trunk.


def measure_texture(scan: Prepared, detail: Image, smooth: Image) -> Image:
    """The size of the fine detail away from vessels, as a multiple of its median over the tissue.

    It is higher in the middle of a parallel-imaging scan, in a tumour and at the skull base.

    Args:
        scan: The prepared scan.
        detail: Its high-pass image, in units of its usual size.
        smooth: Its blurred contrast, in sigmas.

    Returns:
        An image of the same box, in voxels of about 2 mm.
    """
    strides = [max(round(_SAMPLE_MM / step), 1) for step in scan.image.spacing_kji]
    some = tuple(slice(None, None, stride) for stride in strides)
    quiet = voxelwise(lambda a, b: a & (b < _VESSEL), np.float32, scan.region[some], smooth[some])
    size = voxelwise(
        lambda values, kept: np.abs(values).clip(max=_LARGEST_DETAIL) * kept,
        np.float32,
        detail[some],
        quiet,
    )
    spacing = np.multiply(scan.image.spacing_kji, strides).tolist()
    small = shape_for(size.shape, spacing, _TEXTURE_SIGMA_MM / 2)
    grid = spacing_for(size.shape, spacing, small)
    total, weight = (gaussian(resize(x, small), _TEXTURE_SIGMA_MM, grid) for x in (size, quiet))
    local = (total + _PRIOR_WEIGHT) / (weight + _PRIOR_WEIGHT)
    tissue = resize_mask(scan.tissue[some], small)
    return (local / np.median(local[tissue] if tissue.any() else local)).clip(_QUIETEST)


def measure_glare(contrast: Image, spacing: Sequence[float]) -> Image:
    """The mean contrast of what stands above the noise close by, in sigmas, on a coarser grid."""
    small = shape_for(contrast.shape, spacing, _GLARE_SIGMA_MM / 2)
    vessels = (resize(contrast, small) - 1).clip(0)
    return gaussian(vessels, _GLARE_SIGMA_MM, spacing_for(contrast.shape, spacing, small))
