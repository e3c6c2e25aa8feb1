"""Segmenting one scan from file to file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..core.checks import require_contrast
from ..core.progress import Progress, part
from ..core.results import DEFAULT_SENSITIVITY, Segmentation, check_sensitivity
from ..core.settings import settings_for, with_model
from ..core.terms import BRAIN
from ..io.images import read, write, write_volume
from ..io.models import read_model
from ..io.outputs import check_output, check_outputs, require_grey_format, write_json


@dataclass(frozen=True, kw_only=True)
class SegmentJob:
    """The files and settings of one run."""

    image: Path
    output: Path
    series: str | None = None
    method: str = "auto"
    model: Path | None = None
    sensitivity: float = DEFAULT_SENSITIVITY
    parameters: Mapping[str, Any] = field(default_factory=dict)
    brain_mask: Path | None = None
    roi: Path | None = None
    seeds: Sequence[Sequence[float]] = ()
    separate: bool = False
    t1: Path | None = None
    artery_seeds: Sequence[Sequence[float]] = ()
    vein_seeds: Sequence[Sequence[float]] = ()
    save_brain_mask: Path | None = None
    save_score: Path | None = None
    save_histogram: Path | None = None
    picture: Path | None = None


def segment_files(job: SegmentJob, progress: Progress) -> Segmentation:
    """Check everything that can be checked at once, then read, segment and write."""
    model = read_model(job.model) if job.model else None
    settings_for(*with_model(job.method, job.parameters, model))
    _check(job)
    scan = read(job.image, series=job.series, progress=part(progress, 0, 0.15))
    require_contrast(scan, str(job.image))
    mask, roi, t1 = (read(path) if path else None for path in (job.brain_mask, job.roi, job.t1))

    from ..methods.pipeline import segment  # Bad input is refused before numba is loaded.

    result = segment(
        scan,
        job.method,
        sensitivity=job.sensitivity,
        model=model,
        brain_mask=mask,
        roi=roi,
        seeds=job.seeds,
        separate=job.separate,
        t1=t1,
        artery_seeds=job.artery_seeds,
        vein_seeds=job.vein_seeds,
        progress=part(progress, 0.15, 0.9),
        **job.parameters,
    )
    progress(0.9, "Writing")
    write(result, job.output)
    if job.save_brain_mask:
        write_volume(result.brain, job.save_brain_mask, result.provenance, [BRAIN])
    if job.save_score:
        write_volume(result.score, job.save_score, result.provenance)
    if job.save_histogram:
        columns = {name: column.tolist() for name, column in result.histogram.items()}
        write_json({"histogram": columns}, job.save_histogram)
    if job.picture:
        from ..io.picture import write_projections

        title = f"{result.method}, sensitivity {job.sensitivity:g}"
        write_projections(scan, result.labels, job.picture, title)
    return result


def _check(job: SegmentJob) -> None:
    check_sensitivity(job.sensitivity)
    inputs = [path for path in (job.image, job.model, job.brain_mask, job.roi, job.t1) if path]
    check_outputs([job.output, job.save_brain_mask, job.save_score], inputs)
    require_grey_format(job.save_score)
    if job.save_histogram:
        check_output(job.save_histogram, inputs, (".json",))
    if job.picture:
        check_output(job.picture, inputs, (".png",))
