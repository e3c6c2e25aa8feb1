"""Segmenting one scan from file to file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..core.checks import require_contrast
from ..core.errors import InputError
from ..core.progress import Progress, part
from ..core.results import DEFAULT_SENSITIVITY, Segmentation, check_sensitivity
from ..core.settings import settings_for
from ..io.images import read, write
from ..io.outputs import check_output


@dataclass(frozen=True, kw_only=True)
class SegmentJob:
    """The files and settings of one run."""

    image: Path
    output: Path
    series: str | None = None
    method: str = "auto"
    sensitivity: float = DEFAULT_SENSITIVITY
    parameters: Mapping[str, Any] = field(default_factory=dict)
    brain_mask: Path | None = None
    seeds: Sequence[Sequence[float]] = ()
    save_brain_mask: Path | None = None
    picture: Path | None = None


def segment_files(job: SegmentJob, progress: Progress) -> Segmentation:
    """Check everything that can be checked at once, then read, segment and write."""
    _check(job)
    scan = read(job.image, series=job.series, progress=part(progress, 0, 0.15))
    require_contrast(scan, str(job.image))
    mask = None if job.brain_mask is None else read(job.brain_mask)

    from ..methods.pipeline import segment  # Bad input is refused before numba is loaded.

    result = segment(
        scan,
        job.method,
        sensitivity=job.sensitivity,
        brain_mask=mask,
        seeds=job.seeds,
        progress=part(progress, 0.15, 0.9),
        **job.parameters,
    )
    progress(0.9, "Writing")
    write(result, job.output)
    if job.save_brain_mask:
        write(result.brain, job.save_brain_mask)
    if job.picture:
        from ..io.picture import write_projections

        title = f"{job.method}, sensitivity {job.sensitivity:g}"
        write_projections(scan, result.labels, job.picture, title)
    return result


def _check(job: SegmentJob) -> None:
    settings_for(job.method, job.parameters)
    check_sensitivity(job.sensitivity)
    inputs = [path for path in (job.image, job.brain_mask) if path]
    check_output(job.output, inputs)
    if job.save_brain_mask:
        check_output(job.save_brain_mask, inputs)
        if job.save_brain_mask.resolve() == job.output.resolve():
            raise InputError(f"{job.output} is named for both the labels and the brain mask.")
    if job.picture:
        check_output(job.picture, inputs, (".png",))
