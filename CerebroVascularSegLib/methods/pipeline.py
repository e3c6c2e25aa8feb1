"""From a scan to a segmentation, by any method."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.checks import Notice, check_points, check_scan, emit
from ..core.errors import InputError
from ..core.label_maps import label_mask
from ..core.model import Model, resolution_warnings
from ..core.parameters import as_text
from ..core.progress import Progress, part, silent
from ..core.results import DEFAULT_SENSITIVITY, Segmentation, check_sensitivity
from ..core.screening.grids import doubt_placement
from ..core.settings import (
    METHODS,
    Method,
    MixtureParams,
    PreparationParams,
    settings_for,
    with_model,
)
from ..core.settings.options import SegmentOptions, describe_parameters
from ..core.threads import side_by_side
from ..core.volume import Volume, voxel_hash
from ..preprocess.ct.prepared import PreparedCt
from ..preprocess.prepare import Prepared, prepare
from ..preprocess.resample import mask_on_grid
from ..preprocess.route import prepare_any
from .connectivity import grow_from_seeds, restrict_to_roi, seed_mask
from .intensities import histogram_columns
from .outcome import MethodResult
from .plausibility import check_plausibility
from .registry import run_method

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ..anatomy.separation import Hints


def segment(
    scan: Volume,
    method: Method = "auto",
    *,
    sensitivity: float = DEFAULT_SENSITIVITY,
    model: Model | None = None,
    brain_mask: Volume | None = None,
    roi: Volume | None = None,
    seeds: Sequence[Sequence[float]] = (),
    separate: bool = False,
    t1: Volume | None = None,
    artery_seeds: Sequence[Sequence[float]] = (),
    vein_seeds: Sequence[Sequence[float]] = (),
    non_contrast: Volume | None = None,
    progress: Progress = silent,
    **parameters: Unpack[SegmentOptions],
) -> Segmentation:
    """Find the vessels in an angiogram.

    Args:
        scan: A scan with bright vessels, in any units and orientation. A CT may have its bone.
        method: "auto", "threshold", "mixture", "mrf", "level-set", "active-regions", "forest"
            or "neural". The forest method is covered by US patent 10,768,259.
        sensitivity: From 0, only the surest vessels, to 1, everything that might be one.
        model: From `train`. Without one, a method that learns trains on the scan itself.
        brain_mask: Where to search, in place of the automatic mask. It may be on another grid.
        roi: A mask on any grid. Only the vessels inside it are kept.
        seeds: LPS points in millimetres. If any are given, only the trees under them are kept.
        separate: Label arteries 1 and veins 2, as the function `separate` does.
        t1, artery_seeds, vein_seeds: As for that function. Each implies `separate`.
        non_contrast: For a CT angiogram, the same head without contrast, in any position. Its
            bone is subtracted. If it cannot be registered, a warning says so and it is not used.
        progress: Receives the fraction done and the stage. It may raise `Cancelled`.
        **parameters: Those of the preparation, such as `modality`, and those of the method.
            `help(segment)` lists them below.

    Returns:
        The vessels on the scan's own grid, with their score, provenance and warnings.

    Raises:
        InputError: The scan or a setting cannot be used.

    Examples:
        >>> import CerebroVascularSegLib as cvs
        >>> result = cvs.segment(cvs.make_phantom(spacing_mm=2).scan, min_length_mm=8)
        >>> result.with_sensitivity(0.8).volume_mm3 > result.volume_mm3 > 0
        True
    """
    name, options = with_model(method, parameters, model)
    preparation, params = settings_for(name, options)
    check_sensitivity(sensitivity)
    clean = check_scan(scan)
    points = check_points(seeds, scan)
    if len(points) and isinstance(params, MixtureParams):
        params = replace(params, connectivity=False)  # The user's seeds replace the automatic ones.
    hints = None
    if separate or t1 is not None or len(artery_seeds) or len(vein_seeds):
        from ..anatomy.separation import Hints

        hints = Hints.checked(scan, t1, artery_seeds, vein_seeds)
    overall, progress = progress, part(progress, 0, 0.6 if hints else 1)
    mask = None if brain_mask is None else mask_on_grid(_to_mask(brain_mask), scan)
    wanted = None if roi is None else _to_mask(roi)
    plain = None if non_contrast is None else check_scan(non_contrast, "The non-contrast scan")

    hasher = ThreadPoolExecutor(1)  # The first steps leave a processor idle.
    digest = hasher.submit(voxel_hash, scan)
    hasher.shutdown(wait=False)
    if model is None:
        prepared = prepare_any(clean, preparation, mask, part(progress, 0, 0.4), plain)
    elif plain is None:  # A model needs scans prepared as those that it was trained on.
        prepared = prepare(clean, preparation, mask, part(progress, 0, 0.4))
    else:
        raise InputError("A trained model cannot use a non-contrast scan; leave one of them out.")
    outcome = _score_vessels(name, prepared, params, model, part(progress, 0.4, 0.9))
    progress(0.9, "Checking the result")
    score = outcome.score
    searched = prepared.region
    if isinstance(prepared, PreparedCt):  # Its arteries are followed beyond the cavity.
        score = score if mask is None else score * prepared.frame.take(mask)
        searched = searched | (score > 0)
    doubts, histogram = side_by_side(
        partial(check_plausibility, prepared, score, sensitivity),
        partial(histogram_columns, prepared, outcome.fit),
    )
    notes = (
        *clean.warnings,
        *prepared.warnings,
        *(note for each in (brain_mask, roi) if each for note in doubt_placement(each, scan)),
        *_unused_settings(parameters, model, prepared),
        *resolution_warnings(model, scan),
        *outcome.warnings,
        *doubts,
    )
    if wanted is not None:
        score = restrict_to_roi(prepared.image.with_array(score), wanted)
    if len(points):
        score = grow_from_seeds(score, seed_mask(prepared.image.with_array(score), points))
    result = Segmentation(
        score=prepared.frame.restore(score),
        brain=prepared.frame.restore(searched.view(np.uint8)),
        sensitivity=sensitivity,
        method=name,
        parameters=asdict(preparation)
        | asdict(params)
        | {
            "seeds": points.tolist(),
            "brain_mask_sha256": None if brain_mask is None else voxel_hash(brain_mask),
            "model_sha256": model and model.sha256,
            "roi": None if roi is None else _describe(roi),
        }
        | ({} if non_contrast is None else {"non_contrast_sha256": voxel_hash(non_contrast)}),
        estimates=prepared.estimates | outcome.estimates,
        histogram=histogram,
        warnings=notes,
        input_sha256=digest.result(),
    )
    del outcome, score  # The separation needs their memory.
    if hints:
        result = _add_separation(result, prepared, hints, part(overall, 0.6, 1))
    overall(1, "Checking the result")
    emit(result.warnings[len(clean.warnings) :])
    return result


segment.__doc__ = (segment.__doc__ or "").rstrip(" ") + describe_parameters(
    {"": PreparationParams, **METHODS}
)


def _unused_settings(given: Mapping[str, Any], model: Model | None, scan: Prepared) -> list[str]:
    """A notice for each setting that was given and cannot act."""
    fixed = model.parameters if model else {}
    notes = [
        f"{name} has no effect, as the model was trained with {as_text(fixed[name])}."
        for name, value in given.items()
        if name in fixed and not np.array_equal(value, fixed[name])
    ]
    if isinstance(scan, PreparedCt):
        switches = (name for name in ("correct_bias", "correct_slabs") if not given.get(name, True))
        notes += [f"{name} has no effect on a CT, which is never corrected." for name in switches]
    return list(map(Notice, notes))


def _to_mask(volume: Volume) -> Volume:
    """Any label, or a probability over a half. Of a skull-stripped scan, all that is not zero."""
    try:
        return label_mask(volume)
    except InputError:
        return volume


def _score_vessels(
    method: str, scan: Prepared, params: Any, model: Model | None, progress: Progress
) -> MethodResult:
    """Run the method. On a CT with bone, `auto` takes a form of its own."""
    if isinstance(scan, PreparedCt):
        if scan.lumen is None:
            return MethodResult(np.zeros(scan.region.shape, np.float32))
        if method == "auto":
            from .ct.method import segment_ct

            return segment_ct(scan, params, progress)
    return run_method(method, scan, params, model, progress)


def _add_separation(
    result: Segmentation, scan: Prepared, hints: Hints, progress: Progress
) -> Segmentation:
    from ..anatomy.separation import split, venous_everywhere

    found = split(scan, result.labels, hints, progress)
    return replace(
        result,
        venous=venous_everywhere(result.score, found.labels),
        parameters={**result.parameters, "separate": True, **found.parameters},
        estimates={**result.estimates, **found.estimates},
        warnings=(*result.warnings, *found.warnings),
    )


def _describe(mask: Volume) -> dict[str, Any]:
    """A box is all ones, so only its place tells it from another."""
    corners = mask.to_point([np.full(3, -0.5), np.subtract(mask.array.shape, 0.5)])
    return {"sha256": voxel_hash(mask), "corners": corners.round(3).tolist()}
