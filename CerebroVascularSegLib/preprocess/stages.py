"""One step of preparation alone, to look at or to hand to another step or program."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..core.checks import check_scan, emit
from ..core.errors import InputError
from ..core.progress import Progress, part, silent
from ..core.settings import (
    STAGES,
    GgmrfParams,
    ModalityParams,
    PreparationParams,
    ResampleParams,
    Stage,
    VesselnessParams,
    stage_settings,
)
from ..core.settings.options import StageOptions, describe_parameters
from ..core.volume import Array, Volume
from ..features.jerman import jerman
from . import standardise
from .examine import Findings, examine
from .ggmrf import enhance
from .prepare import prepare, prepared_from
from .resample import resample_isotropic
from .route import prepare_any

if TYPE_CHECKING:
    from typing_extensions import Unpack

_STANDARD_UNITS = (100.0, 400.0)  # The level of tissue, and the contrast of bright vessels.


def apply_stage(
    scan: Volume,
    stage: Stage,
    *,
    reference: Volume | None = None,
    progress: Progress = silent,
    **parameters: Unpack[StageOptions],
) -> Volume:
    """Run one stage of preparation.

    Args:
        scan: A scan, or the result of an earlier stage.
        stage: "bias" and "slabs" give the corrected scan in its own units, "brain-mask" gives 0
            and 1, "resample" gives cubic voxels, and "vesselness" gives Jerman's, in 0..1.
            "standardise" and "ggmrf" give the corrected scan with those changes too.
        reference: The scan whose histogram and units "standardise" matches. Without one, it takes
            a typical TOF histogram with tissue at 100 and the bright vessels at 500.
        progress: Receives the fraction done and the stage. It may raise `Cancelled`.
        **parameters: Those of the stage. `help(apply_stage)` lists them below.

    Returns:
        The stage's result, on the scan's own grid except from "resample".

    Raises:
        InputError: The scan or a setting cannot be used.

    Examples:
        >>> import CerebroVascularSegLib as cvs
        >>> scan = cvs.make_phantom(spacing_mm=2).scan
        >>> cvs.apply_stage(scan, "brain-mask").array.max().item()
        1
    """
    params = stage_settings(stage, parameters)
    if reference is not None and stage != "standardise":
        raise InputError(f"Only the stage standardise takes a reference, and {stage} does not.")
    extra = {} if reference is None else {"reference": reference}
    clean = check_scan(scan)
    result = _STAGES[stage](clean, params, progress, **extra)
    emit(result.warnings[len(clean.warnings) :])
    return result


apply_stage.__doc__ = (apply_stage.__doc__ or "").rstrip(" ") + describe_parameters(STAGES)


def _bias(scan: Volume, params: ModalityParams, progress: Progress) -> Volume:
    return _remove_shading(
        scan, PreparationParams(modality=params.modality, correct_slabs=False), progress
    )


def _slabs(scan: Volume, params: ModalityParams, progress: Progress) -> Volume:
    return _remove_shading(
        scan, PreparationParams(modality=params.modality, correct_bias=False), progress
    )


def _remove_shading(scan: Volume, params: PreparationParams, progress: Progress) -> Volume:
    found = examine(scan, replace(params, strip_skull=False), progress)
    if found.shading.field is None and found.shading.bands is None:
        return _with_warnings(
            scan, "This kind of scan has no such shading to correct, so it is unchanged."
        )
    return scan.with_array(_correct_scan(found))


def _correct_scan(found: Findings) -> Array:
    """The whole scan, free of its shading, in its own units."""
    image = found.seen.image.array
    change = (found.shading.removed(image, (slice(None),) * 3) - image) * (image > 0)
    corrected = found.frame.scan.array.astype(np.float32)
    found.frame.take(corrected)[...] += np.float32(found.seen.unit) * change
    return corrected


def _brain_mask(scan: Volume, params: ModalityParams, progress: Progress) -> Volume:
    prepared = prepare_any(scan, PreparationParams(modality=params.modality), None, progress)
    mask = scan.with_array(prepared.frame.restore(prepared.region.view(np.uint8)).array)
    if prepared.region.all() and not prepared.warnings:
        return _with_warnings(mask, "The scan shows no skull, so the mask covers all of it.")
    return _with_warnings(mask, *prepared.warnings)


def _resample(scan: Volume, params: ResampleParams, progress: Progress) -> Volume:
    progress(0, "Resampling")
    return replace(resample_isotropic(scan, params.spacing_mm), warnings=scan.warnings)


def _vesselness(scan: Volume, params: VesselnessParams, progress: Progress) -> Volume:
    settings = PreparationParams(modality=params.modality, strip_skull=params.strip_skull)
    prepared = prepare_any(scan, settings, None, part(progress, 0, 0.4))
    image, region = prepared.image, prepared.region
    shape = jerman(
        image.array, params.scales_mm, params.tau, image.spacing_kji, region, part(progress, 0.4, 1)
    )
    response = scan.with_array(prepared.frame.restore(shape.vesselness).array)
    return _with_warnings(response, *prepared.warnings)


def _standardise(
    scan: Volume, params: ModalityParams, progress: Progress, reference: Volume | None = None
) -> Volume:
    settings = PreparationParams(modality=params.modality)
    target, (tissue, contrast) = standardise.typical_histogram(), _STANDARD_UNITS
    if reference is not None:
        other = prepare(check_scan(reference), settings, None, part(progress, 0, 0.3))
        target = standardise.log_histogram(other)
        tissue, contrast = other.estimates["background"], other.estimates["vessel_contrast"]
    found = examine(scan, settings, part(progress, 0.3, 0.9))
    prepared = prepared_from(found, settings, None)
    image = (_correct_scan(found) - prepared.floor) / prepared.unit
    own = standardise.log_histogram(prepared)
    matched = standardise.match_histogram(standardise.unit_contrast(prepared, image), own, target)
    return _with_warnings(scan.with_array(tissue + contrast * matched), *prepared.warnings)


def _ggmrf(scan: Volume, params: GgmrfParams, progress: Progress) -> Volume:
    settings = PreparationParams(modality=params.modality)
    found = examine(scan, settings, part(progress, 0, 0.4))
    prepared = prepared_from(found, settings, None)
    enhanced = enhance(prepared, params, part(progress, 0.4, 1))
    result = _correct_scan(found)
    smooth = enhanced.greys[prepared.region] * enhanced.per_grey
    prepared.frame.take(result)[prepared.region] = prepared.floor + prepared.unit * smooth
    return _with_warnings(scan.with_array(result), *prepared.warnings)


def _with_warnings(volume: Volume, *notes: str) -> Volume:
    return replace(volume, warnings=(*volume.warnings, *notes))


_STAGES: dict[str, Callable[..., Volume]] = {
    "bias": _bias,
    "slabs": _slabs,
    "brain-mask": _brain_mask,
    "resample": _resample,
    "vesselness": _vesselness,
    "standardise": _standardise,
    "ggmrf": _ggmrf,
}
