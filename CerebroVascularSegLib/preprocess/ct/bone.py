"""Bone in a CT angiogram: what is denser than the lumen, the thin plates on it, and their blur."""

from collections.abc import Sequence

import numpy as np

from ...compute.filters import gaussian
from ...compute.morphology import connected_to
from ...core.threads import in_parallel
from ...core.volume import Image, Labels, Mask
from ...features.hessian import Hessian
from . import _bone

BLUR, PLATE, DENSE = 1, 2, 3

_DENSE = 1.4  # Times the lumen's contrast. The widest vessels stay under it.
_PLATE_SIGMA_MM = 0.55  # The scale of a plate that is too thin to reach its own density.
_FLATTEST = 0.3  # A plate's second curvature over its first. A round tube has 1.
_SHARPEST_EDGE = 0.25  # Curvature over contrast. The shoulder of a thick sinus stays under it.
_FAINTEST_PLATE = 0.25  # Of the lumen's contrast.
_FAINTEST_BONE_HU = 45.0  # Above the brain, and above its noise once that is smoothed.
_SURE_BONE_HU = 90.0  # Above the brain, in a scan without contrast.
_MOST_MISMATCH_HU = 300.0  # Between two scans of one edge of bone.
_DECAY_MM = 2.0  # Blur falls off faster than exp(-distance / this). A lumen is flatter.
_BLUR_MM = 2.0  # The farthest that it is followed.


def find_bone(
    contrast: Image,
    smooth: Image,
    *,
    shared: Image | None,
    outside: Mask,
    lumen: float,
    noise: float,
    spacing: Sequence[float],
) -> Labels:
    """Label each voxel 0, `BLUR`, `PLATE` or `DENSE`.

    Args:
        contrast, smooth: Hounsfield units above the brain's level; as scanned, and denoised.
        shared: From `find_shared_bone`, if there is a scan without contrast.
        outside: What lies beyond the cranial cavity.
        lumen: The contrast of the large vessels, in HU.
        noise: The standard deviation in the brain, in HU.
        spacing: Voxel size along k, j and i, in mm.
    """
    limit = _DENSE * lumen + 2 * noise
    dense = (smooth > limit) & (contrast > limit)
    if shared is not None:
        dense |= (shared > _SURE_BONE_HU) & (smooth - shared < lumen / 2)
    plates = _find_plates(contrast, smooth, dense, outside, lumen, spacing)
    bone = find_blur(smooth, dense | plates, noise, spacing).view(np.uint8)
    bone[plates] = PLATE
    bone[dense] = DENSE
    return bone


def find_shared_bone(contrast: Image, plain: Image, spacing: Sequence[float]) -> Image:
    """The Hounsfield units to subtract from an angiogram, by a registered scan without contrast.

    Soft tissue is left alone, as subtracting it would only add noise. So is bone that the angiogram
    lacks, such as a vertebra that has moved. Both scans are in HU above the brain's level.
    """
    bony = gaussian(plain, _PLATE_SIGMA_MM, spacing) > _FAINTEST_BONE_HU
    bony &= plain < contrast + _MOST_MISMATCH_HU
    return np.minimum(plain, contrast).clip(0) * bony


def _find_plates(
    contrast: Image,
    smooth: Image,
    dense: Mask,
    outside: Mask,
    lumen: float,
    spacing: Sequence[float],
) -> Mask:
    """Thin bone that is no brighter than the lumen: sharp sheets that hang on the skull."""
    sites = np.argwhere((smooth > max(_FAINTEST_PLATE * lumen, _FAINTEST_BONE_HU)) & ~dense)
    index = tuple(sites.T)
    lowest, weaker, stronger = Hessian(contrast, _PLATE_SIGMA_MM, spacing).eigenvalues(sites).T
    flat = np.maximum(weaker, -lowest) < _FLATTEST * stronger  # A vessel's flank is a saddle.
    sheet = flat & (stronger > _SHARPEST_EDGE * smooth[index])
    bone = dense.copy()
    bone[index] = sheet
    return connected_to(bone, dense | outside) & ~dense


def find_blur(smooth: Image, bone: Mask, floor: float, spacing: Sequence[float]) -> Mask:
    """The partial volume around bone, down to `floor` HU or to the plateau of a vessel."""
    layer = bone.astype(np.uint8)
    decay = np.exp(-np.array(spacing) / _DECAY_MM).astype(np.float32)
    for last in range(1, max(round(_BLUR_MM / min(spacing)), 2) + 1):
        in_parallel(_bone.descend, len(layer), smooth, layer, last, decay, np.float32(floor))
    return layer > 1
