"""From a CT as it was stored to a head without its bone."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import ndimage

from ...compute.filters import gaussian
from ...compute.regrid import resize, shape_for
from ...compute.statistics import robust_sigma, sample
from ...core.errors import InputError
from ...core.orientation import Reorientation
from ...core.progress import Progress, part
from ...core.settings import PreparationParams
from ...core.volume import Box, Image, Mask, Volume, bounding_box, crop, triple
from ..examine import WorkingGrid
from ..hounsfield import HounsfieldScale
from ..resample import resized
from ..survey import Content
from .bone import BLUR, find_bone, find_shared_bone
from .cavity import find_cavity, is_brain, measure_skull
from .lumen import estimate_lumen_contrast
from .metal import find_streaks
from .midline import find_head_frame
from .prepared import UNIT_HU, PreparedCt

_COARSE_MM = 2.0  # The grid of the cavity and its depth.
_SAMPLE_MM = 1.2  # Samples this far apart are enough to fill that grid.
_MARGIN_MM = 8.0  # Around the cavity: the sinuses' grooves.
_NECK_MM = 22.0  # Below the cavity: the vertebral arteries' loops around the atlas.
_DEEP_MM = 4.0  # From this depth on, the cavity is free of the skull's blur.
_RIM_MM = 2.0  # The cavity's mask may fall short of the skull by one of its voxels.
_BOUNDLESS_MM = 100.0  # The depth throughout a crop that shows no skull.
_DENOISE_MM = 0.4  # Halves the noise, and keeps most of a 1 mm vessel's contrast.
_CUPPING_SIGMA_MM = 3.0  # Beam hardening fades within a centimetre of the skull.
_MOST_CUPPING_HU = 60.0  # Brighter voxels are vessel or bone.
_LEAST_NOISE_HU = 3.0  # Grey and white matter differ by more.
_DARKEST_SIGMAS = 4.0  # Of the noise. Air and fat are raised to this, or their edges would ring.
_NOMINAL_CONTRAST_HU = 100.0  # Tells bone from tissue where there is no lumen to go by.
_BODY_HU = -300.0  # Between air and fat.
_LEAST_SKULL = 0.1  # Of the air around the brain. With less, the bone has been removed.
_LITTLE_BRAIN_ML = 300.0  # Less ends below the circle of Willis, if it is also...
_LEAST_BRAIN = 0.2  # ...under this share of the body, as no crop of the circle is.
_WEAK_LUMEN_HU = 130.0  # Below this, little but the trunks stands out.
_LEAST_CONTRAST_TO_NOISE = 6.0  # Of the lumen. Below this, likewise.

_NO_BRAIN = (
    "This CT shows no brain inside a skull. Use the series of the head, or say where to search "
    "with a brain mask."
)
_NO_CONTRAST = (
    "This CT shows no contrast in its vessels, so the result is empty; use the angiogram."
)
_WEAK_CONTRAST = (
    "The vessels reach only {:.0f} HU, so the thin ones are missing; check that this is the "
    "angiogram and not a late or unenhanced series."
)
_NOISY = (
    "The noise is {:.0f} HU, which hides the thin vessels; use a series with a softer kernel if "
    "there is one."
)
_LITTLE_BRAIN = (
    "This CT shows little of the brain. The arteries are followed outwards from it, so those of "
    "the neck and the skull base may be missing."
)
_DEVICE = (
    "A tube far denser than the vessels, such as a drain, a stent or calcium, lies in the brain. "
    "It was left out, and vessels that touch it may be missing."
)
_WINDOWED = (
    "This CT was saved through a display window, so its Hounsfield units were estimated from its "
    "brain and fat; use the original if there is one."
)
_METAL = (
    "Metal, such as a clip or coils, lies in or on the skull; in its slices, vessels may be "
    "missing or false."
)


@dataclass(frozen=True)
class _Subtraction:
    """The Hounsfield units of bone to subtract, if any, with the estimates and the warnings."""

    bone: Image | None = None
    estimates: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def prepare_ct(
    scan: Volume,
    scale: HounsfieldScale,
    params: PreparationParams,
    mask: Mask | None,
    non_contrast: Volume | None,
    progress: Progress,
) -> PreparedCt | None:
    """Find the cranial cavity, the lumen's level and the bone; None if there is no brain.

    Args:
        scan: The CT.
        scale: From `recognise_ct`.
        params: Of these, only `strip_skull` applies.
        mask: On the scan's grid, where to search in place of the cavity.
        non_contrast: The same head without contrast, in any position.
        progress: Receives the fraction done and the stage.
    """
    progress(0, "Finding the skull")
    turn = Reorientation.nearest(scan, np.eye(3))
    upright = turn.apply(scan)
    coarse = _coarsen(upright, scale)
    cavity = find_cavity(coarse.array, coarse.spacing_kji)
    if cavity is None:
        return None
    if not is_brain(cavity, coarse.array, coarse.spacing_kji):
        if mask is None and params.strip_skull:
            raise InputError(_NO_BRAIN)
        return None
    given = None if mask is None else turn.view(mask)
    if given is not None and not given.any():
        raise InputError("The brain mask is empty where the scan has data.")
    box = _choose_box(upright, coarse.with_array(cavity), given, params.strip_skull)
    head = crop(upright, box)
    head = head.with_array(scale.to_hounsfield(head.array))
    contrast, spacing = head.array, head.spacing_kji  # Changed in place from here on.

    depth = _measure_depth(coarse.with_array(cavity), head)
    deep, inside, cranium = _cut_depth(depth, contrast.shape)
    values = sample(contrast, deep)
    brain_hu, noise = float(np.median(values)), max(robust_sigma(values), _LEAST_NOISE_HU)
    contrast -= np.float32(brain_hu)
    contrast -= _estimate_cupping(contrast, depth)

    # Where bone was blanked out, the blank would darken the wall of each vessel that lay on it.
    skull, blank = measure_skull(cavity, coarse.array, coarse.spacing_kji)
    removed = contrast < _BODY_HU if skull < _LEAST_SKULL * blank else None
    if removed is not None:
        contrast[removed] = 0

    progress(0.3, "Measuring the contrast")
    lumen, has_device = estimate_lumen_contrast(contrast, deep, spacing)
    level = lumen or _NOMINAL_CONTRAST_HU
    subtraction = _Subtraction()
    if lumen and non_contrast is not None:
        subtraction = _subtract(head, brain_hu, depth, deep, non_contrast, part(progress, 0.4, 0.7))
    progress(0.7, "Removing bone")
    smooth, shared = gaussian(contrast, _DENOISE_MM, spacing), subtraction.bone
    streaks = find_streaks(smooth, inside, depth, spacing)
    bone = find_bone(
        contrast, smooth, shared=shared, outside=~inside, lumen=level, noise=noise, spacing=spacing
    )
    if removed is not None:
        bone[removed] = BLUR
    if streaks is not None:
        bone[streaks & (bone == 0)] = BLUR
    if shared is not None:
        contrast -= shared
        smooth = gaussian(contrast, _DENOISE_MM, spacing, out=smooth)

    clear = bone == 0
    everywhere = 1 + sample(contrast) / UNIT_HU
    contrast *= clear
    np.maximum(contrast, np.float32(-_DARKEST_SIGMAS * noise), out=contrast)
    contrast /= np.float32(UNIT_HU)
    contrast += np.float32(1)
    if given is not None:
        clear &= given[box]
    elif params.strip_skull:
        clear &= cranium
    notes = [*subtraction.warnings, *([] if streaks is None else [_METAL])]
    if lumen and has_device and streaks is None:
        notes.append(_DEVICE)
    if scale.is_estimated:
        notes.append(_WINDOWED)
    if _is_mostly_neck(cavity, coarse):
        notes.append(_LITTLE_BRAIN)
    if lumen is None:
        notes.append(_NO_CONTRAST)
    elif brain_hu + lumen < _WEAK_LUMEN_HU:
        notes.append(_WEAK_CONTRAST.format(brain_hu + lumen))
    elif lumen < _LEAST_CONTRAST_TO_NOISE * noise:
        notes.append(_NOISY.format(noise))
    return PreparedCt(
        image=head,
        region=clear,
        cranium=cranium,
        tissue=deep,
        clutter=None,
        clipped=None,
        everywhere=everywhere,
        background=1.0,
        noise=noise / UNIT_HU,
        vessel_contrast=level / UNIT_HU,
        floor=scale.offset + scale.slope * (brain_hu - UNIT_HU),
        unit=scale.slope * UNIT_HU,
        content=Content.HEAD,
        modality="cta",
        frame=WorkingGrid(scan, turn, box),
        warnings=tuple(notes),
        smooth=smooth,
        bone=bone,
        depth=depth,
        head=find_head_frame(depth),
        lumen=lumen,
        noise_hu=noise,
        measured={"lumen_hu": lumen and brain_hu + lumen, **subtraction.estimates},
    )


def _subtract(
    head: Volume, brain_hu: float, depth: Volume, deep: Mask, plain: Volume, progress: Progress
) -> _Subtraction:
    """Register the `plain` scan to `head`, whose values are HU above the brain's level."""
    from .subtraction import align_non_contrast  # SciPy's optimisers take a while to load.

    progress(0, "Registering the non-contrast scan")
    contrast, spacing = head.array, head.spacing_kji
    try:
        aligned, matrix = align_non_contrast(head.with_array(contrast + brain_hu), depth, plain)
        aligned -= np.float32(brain_hu)
        bone = find_shared_bone(contrast, aligned, spacing)
        if estimate_lumen_contrast(contrast - bone, deep, spacing).contrast is None:
            raise InputError("it has contrast itself")
    except InputError as reason:
        note = f"The non-contrast scan was not used, as {reason}."
        return _Subtraction(None, {"non_contrast_used": False}, (note,))
    return _Subtraction(bone, {"non_contrast_used": True, "non_contrast_to_scan": matrix.tolist()})


def _is_mostly_neck(cavity: Mask, coarse: Volume) -> bool:
    brain, body = np.count_nonzero(cavity), np.count_nonzero(coarse.array > _BODY_HU)
    brain_ml = brain * coarse.voxel_mm3 / 1000
    return bool(brain_ml < _LITTLE_BRAIN_ML and brain < _LEAST_BRAIN * body)


def _cut_depth(depth: Volume, shape: tuple[int, ...]) -> tuple[Mask, Mask, Mask]:
    """On a grid of `shape`: the cavity without its rim, the cavity, and the cavity with a rim."""
    fine = resize(depth.array, shape)
    return fine > min(_DEEP_MM, depth.array.max() / 2), fine >= 0, fine > -_RIM_MM


def _coarsen(scan: Volume, scale: HounsfieldScale) -> Volume:
    """Hounsfield units in coarse voxels."""
    strides = [max(int(_SAMPLE_MM / step), 1) for step in scan.spacing_kji]
    picked = scale.to_hounsfield(
        scan.array[tuple(slice(None, None, each) for each in strides)], floor_as_air=True
    )
    spacing = triple(np.multiply(scan.spacing, strides[::-1]))
    sparse = Volume(picked, spacing, scan.origin, scan.direction)
    return resized(sparse, shape_for(picked.shape, sparse.spacing_kji, _COARSE_MM))


def _choose_box(scan: Volume, cavity: Volume, given: Mask | None, strip_skull: bool) -> Box:
    """The cavity with a margin, the top of the neck, and all that the user wants searched."""
    shape = scan.array.shape
    if given is None and not strip_skull:
        return tuple(slice(0, size) for size in shape)
    corners = [[side.start, side.stop - 1] for side in bounding_box(cavity.array)]
    low, high = scan.to_index(cavity.to_point(np.transpose(corners)))
    low -= np.divide([_NECK_MM, _MARGIN_MM, _MARGIN_MM], scan.spacing_kji)
    high += np.divide(_MARGIN_MM, scan.spacing_kji) + 1
    if given is not None:
        sides = bounding_box(given)
        low = np.minimum(low, [side.start for side in sides])
        high = np.maximum(high, [side.stop for side in sides])
    return tuple(map(slice, *np.clip([low, high], 0, shape).astype(int).tolist()))


def _measure_depth(cavity: Volume, head: Volume) -> Volume:
    """Signed distance into the cavity, on a coarse grid over the box of `head`."""
    shape = shape_for(head.array.shape, head.spacing_kji, _COARSE_MM)
    grid = resized(head, shape)
    start, step = cavity.to_index(grid.origin), np.divide(grid.spacing_kji, cavity.spacing_kji)
    share = ndimage.affine_transform(
        cavity.array.astype(np.float32), step, start, shape, order=1, mode="nearest"
    )
    inside = share >= min(0.5, share.max())
    if inside.all():
        return grid.with_array(np.full(shape, _BOUNDLESS_MM, np.float32))
    inward, outward = (
        ndimage.distance_transform_edt(side, grid.spacing_kji) for side in (inside, ~inside)
    )
    depth = np.where(inside, inward - _COARSE_MM / 2, _COARSE_MM / 2 - outward)
    return grid.with_array(depth.astype(np.float32))


def _estimate_cupping(contrast: Image, depth: Volume) -> Image:
    """How far beam hardening lifts the brain next to the skull, in HU."""
    coarse = resize(contrast, depth.array.shape)
    brain = (depth.array > -_RIM_MM) & (np.abs(coarse) < _MOST_CUPPING_HU)
    total, weight = (
        gaussian(each, _CUPPING_SIGMA_MM, depth.spacing_kji) for each in (coarse * brain, brain)
    )
    return resize((total / (weight + 0.02)).clip(0), contrast.shape)
