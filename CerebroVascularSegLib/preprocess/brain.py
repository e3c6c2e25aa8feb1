"""A brain mask made for angiograms: the inside of the skull, and the arteries that enter it.

It needs no atlas and trusts no orientation. The brain is the one thick body of even tissue; the
dark skull keeps it from the scalp. Levels here are multiples of the tissue's own level.
"""

from dataclasses import dataclass

import numpy as np

from ..compute.filters import gaussian
from ..compute.morphology import close, connected_to, dilate, erode, fill_holes, main_bodies
from ..compute.statistics import spread
from ..core.volume import Array, Triple
from ..features.tubes import tube_strength
from .bias import tissue_level

_DARK, _TISSUE_LOW, _FAT, _TISSUE_HIGH = 0.4, 0.7, 1.2, 1.35
_CORE_RADII_MM = (5.0, 3.0)  # The second serves a scan so thin or small that the first finds none.
_CISTERN_MM = 10.0
_RIM_MM = 3.0
_BEYOND_SKULL_MM = 7.0
_SCALP_MM = 10.0
_TRUNK_SIGMAS_MM = (1.6, 2.6)
_WEAKEST_TRUNK = 0.14
_QUIET = 0.05
_CT_EVEN = 0.03  # Soft tissue spans about 30 HU. No MR scan is that even.
_CT_BONE = 1.55  # With air at 0 and brain at 1 this is 600 HU, above enhanced blood.


@dataclass(frozen=True)
class Brain:
    """A brain on the coarse grid.

    Attributes:
        region: Where to search for vessels.
        tissue: The plain tissue within it.
        clutter: How much fat, marrow and muscle lies close by; 0 deep in the brain.
    """

    region: Array
    tissue: Array
    clutter: Array


def find_brain(coarse: Array, steps: Triple) -> Brain | None:
    """Mask a normalised head of about 1.5 mm voxels; None if it holds no body of tissue."""
    smooth = _quietened(coarse, steps)
    head = smooth > _DARK
    deep = erode(head, _CORE_RADII_MM[-1], steps)
    if not deep.any():
        return None
    level = tissue_level(smooth, deep, 30, steps)
    flat = smooth / level
    tissue = (flat > _TISSUE_LOW) & (flat < _TISSUE_HIGH)
    for radius in _CORE_RADII_MM:
        core = main_bodies(erode(tissue, radius, steps))
        if core.sum() > 0.02 * head.sum():
            break
    else:
        return None
    parenchyma = dilate(core, radius + 1.5, steps) & tissue
    inner = dilate(core, radius - 1.5, steps)
    cavity = fill_holes(close(parenchyma, _CISTERN_MM, steps))
    beyond = ~dilate(cavity, _BEYOND_SKULL_MM, steps)
    if np.count_nonzero(head & beyond) < 0.03 * np.count_nonzero(head):  # No scalp to drop.
        return Brain(dilate(head, _RIM_MM, steps) | cavity, inner, np.zeros_like(coarse))

    trunks = dilate(_trunks(coarse, level, cavity, head, beyond, steps), _RIM_MM, steps)
    fat = connected_to((flat > _FAT) & ~cavity & ~trunks, beyond)
    lean = dilate(cavity, _RIM_MM, steps) & ~dilate(fat, _RIM_MM, steps)
    foreign = np.where(cavity | trunks, 0, np.clip(flat - _TISSUE_LOW, 0, 1))
    return Brain(fill_holes(lean | inner | trunks), inner, gaussian(foreign, _RIM_MM, steps))


def find_brain_in_ct(coarse: Array, steps: Triple) -> Brain | None:
    """Mask a CT that still has its bone, by darkening the bone until the head looks like a TOF."""
    bone = dilate(coarse > _CT_BONE, 1.5 * max(steps), steps)
    brain = find_brain(np.where(bone, np.float32(0), coarse), steps)
    return brain and Brain(brain.region & ~bone, brain.tissue & ~bone, brain.clutter)


def has_bright_skull(coarse: Array, steps: Triple) -> bool:
    """Whether this is a CT: very even tissue, with something brighter all around it."""
    near = coarse[np.abs(coarse - 1) < 0.2]
    if spread(near[::7]) > _CT_EVEN:
        return False
    core = erode(np.abs(coarse - 1) < 3 * _CT_EVEN, _CORE_RADII_MM[0], steps)
    if not core.any():
        return False
    brain = fill_holes(close(main_bodies(core), _CISTERN_MM, steps))
    shell = dilate(brain, _CORE_RADII_MM[0] + 5, steps) & ~dilate(brain, _CORE_RADII_MM[0], steps)
    return bool(np.count_nonzero(coarse[shell] > _CT_BONE) > 0.25 * np.count_nonzero(shell))


def _quietened(coarse: Array, steps: Triple) -> Array:
    """Blurred just enough that noise does not punch holes in the tissue."""
    for sigma_mm in (0.8, 1.2, 1.6):
        smooth = gaussian(coarse, sigma_mm, steps)
        change = np.abs(smooth[:, :, 2:] - smooth[:, :, :-2])[smooth[:, :, 1:-1] > _TISSUE_LOW]
        if change.size == 0 or np.percentile(change, 25) < _QUIET:
            break
    return smooth


def _trunks(
    coarse: Array, level: Array, cavity: Array, head: Array, beyond: Array, steps: Triple
) -> Array:
    """Carotids, vertebrals and sinuses: strong tubes that reach the cavity, but not the scalp.

    Fat can be as bright as they are, but it forms sheets and lumps.
    """
    even = coarse / level
    strength = tube_strength(coarse, _TRUNK_SIGMAS_MM, steps, head)
    limit = max(_WEAKEST_TRUNK, 0.35 * float(np.percentile(strength[cavity], 99.95)))
    air = main_bodies(erode(~head, _BEYOND_SKULL_MM, steps))
    scalp = dilate(air, _BEYOND_SKULL_MM + _SCALP_MM, steps) & beyond
    fat = 1.15 * np.percentile(even[head & beyond], 98)
    artery = np.percentile(even[cavity], 99.95)
    unlike_fat = ~beyond | (even > min(fat, 0.7 * artery))
    tubes = (strength > limit) & (coarse > _FAT) & ~scalp & unlike_fat
    # An artery needs no link to the cavity if it outshines the fat: the link may be out of view.
    sure = cavity | ((strength > 1.5 * limit) & (even > fat))
    return tubes & connected_to(dilate(tubes, max(steps), steps), tubes & sure)
