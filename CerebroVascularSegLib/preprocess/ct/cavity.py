"""The inside of the skull in a CT, with no atlas and in any orientation."""

from collections.abc import Sequence

import numpy as np

from ...compute.filters import gaussian
from ...compute.morphology import close, components, connected_to, dilate, erode, fill_holes
from ...core.volume import Image, Mask

_SOFT_HU = (-15.0, 100.0)  # Above fat, and below most mixtures of brain with bone.
_SKULL_HU = 500.0  # In 2 mm voxels, only bone has sheets this dense.
_VOTE_SIGMA_MM = 2.0  # Outvotes a vessel, but not a plate of bone.
_CORE_RADII_MM = (12.0, 8.0, 5.0, 3.0)  # No muscle holds the first ball. The others serve crops.
_LEAST_CORE = 0.1  # Of the soft tissue: a smaller core means that the ball is too large.
_ENOUGH_CORE_MM3 = 100_000.0  # A fifth of a brain's core, whatever else the scan holds.
_FORAMEN_RADIUS_MM = 4.5  # Only the foramen magnum lets this ball out of the skull.
_POLE_MM = 12.0  # How far the temporal poles and the tonsils reach beyond the core's ball.
_SKULL_SIGMA_MM = 12.0  # Reaches from the core to the skull.
_SHELL_MM = 6.0  # Around the cavity: mostly skull, or the blank of a stripped scan.
_FLESH_HU = (-200.0, 150.0)  # Fat and muscle.
_MOST_FLESH = 0.62  # Of that shell.
_LEAST_SHELL = 0.2  # Of the cavity. In a crop that is nearly all brain, the shell says nothing.
_CISTERN_MM = 8.0  # Closes the grooves that arteries and sinuses leave.


def find_cavity(coarse: Image, spacing: Sequence[float]) -> Mask | None:
    """Mask the brain and its fluid.

    Args:
        coarse: Hounsfield units, in voxels of about 2 mm.
        spacing: Voxel size along k, j and i, in mm.

    Returns:
        The mask, or None if the scan holds no body of soft tissue.
    """
    in_range = (coarse > _SOFT_HU[0]) & (coarse < _SOFT_HU[1])
    soft = gaussian(in_range, _VOTE_SIGMA_MM, spacing) > 0.55
    enough = min(_LEAST_CORE * np.count_nonzero(soft), _ENOUGH_CORE_MM3 / np.prod(spacing))
    for radius in _CORE_RADII_MM:
        core = erode(soft, radius, spacing)
        if np.count_nonzero(core) > enough:
            break
    if not core.any():
        return None
    core = _select_enclosed(core, coarse, spacing)
    neck = min(_FORAMEN_RADIUS_MM, radius)
    near = dilate(core, radius - neck + _POLE_MM, spacing)
    inner = connected_to(erode(soft, neck, spacing) & near, core)
    brain = dilate(inner, neck + max(spacing) / 2, spacing) & soft
    return fill_holes(close(brain, _CISTERN_MM, spacing))


def is_brain(cavity: Mask, coarse: Image, spacing: Sequence[float]) -> bool:
    """Whether what `find_cavity` found is no muscle, which lies in fat and other muscle."""
    shell = coarse[dilate(cavity, _SHELL_MM, spacing) & ~cavity]
    flesh = np.count_nonzero((shell > _FLESH_HU[0]) & (shell < _FLESH_HU[1]))
    return bool(flesh <= max(_MOST_FLESH * len(shell), _LEAST_SHELL * np.count_nonzero(cavity)))


def measure_skull(cavity: Mask, coarse: Image, spacing: Sequence[float]) -> tuple[float, float]:
    """The shares of bone, and of air or blank, in the shell around the cavity."""
    shell = coarse[dilate(cavity, _SHELL_MM, spacing) & ~cavity]
    bone, blank = np.count_nonzero(shell > _SKULL_HU), np.count_nonzero(shell < -_SKULL_HU)
    return bone / max(len(shell), 1), blank / max(len(shell), 1)


def _select_enclosed(core: Mask, coarse: Image, spacing: Sequence[float]) -> Mask:
    """Of several bodies of tissue, those with the most bone around them."""
    labels, sizes = components(core)
    if len(sizes) == 2:
        return core
    bone = gaussian(coarse > _SKULL_HU, _SKULL_SIGMA_MM, spacing)
    enclosure = np.bincount(labels[core], bone[core] + 1e-3)
    return (enclosure > 0.3 * enclosure.max())[labels]
