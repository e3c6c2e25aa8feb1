"""Segmenting one scan from file to file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from ..core.checks import require_contrast
from ..core.errors import InputError
from ..core.mesh import Mesh
from ..core.progress import Progress, part
from ..core.results import DEFAULT_SENSITIVITY, Segmentation, check_sensitivity
from ..core.settings import Method, settings_for, with_model
from ..core.terms import BRAIN
from ..core.volume import Volume
from ..io.formats import LABELS
from ..io.images import read, read_as, read_with_source, write_result, write_volume
from ..io.meshes import MESHES, write_mesh
from ..io.models import read_model
from ..io.outputs import check_output, check_outputs, require_grey_format, write_json
from ..io.request import Request, Spacing
from .needs import with_needs

if TYPE_CHECKING:
    from ..anatomy.naming.result import Naming
    from ..io.dicom.layout import Layout


@dataclass(frozen=True, kw_only=True)
class SegmentJob:
    """The files and settings of one run."""

    image: Path
    output: Path | None
    series: str | None = None
    spacing: Spacing = None
    method: str = "auto"
    model: Path | None = None
    sensitivity: float = DEFAULT_SENSITIVITY
    parameters: Mapping[str, Any] = field(default_factory=dict)
    brain_mask: Path | None = None
    roi: Path | None = None
    seeds: Sequence[Sequence[float]] = ()
    separate: bool = False
    name: bool = False
    t1: Path | None = None
    artery_seeds: Sequence[Sequence[float]] = ()
    vein_seeds: Sequence[Sequence[float]] = ()
    non_contrast: Path | None = None
    non_contrast_series: str | None = None
    save_brain_mask: Path | None = None
    save_score: Path | None = None
    save_histogram: Path | None = None
    picture: Path | None = None
    report: Path | None = None
    surface: Path | None = None


@dataclass(frozen=True)
class Segmented:
    """A result that is not yet written, with the warnings of every input.

    Attributes:
        source: The series that a DICOM SEG will refer to.
        naming: The names of the vessels, if the job asked for them.
    """

    scan: Volume
    result: Segmentation
    warnings: tuple[str, ...]
    source: "Layout | None"
    naming: "Naming | None" = None


def segment_files(job: SegmentJob, progress: Progress) -> Segmented:
    """Check everything that can be checked at once, then read, segment and write."""
    if not job.output and not job.save_score:
        raise InputError("Name the file to write with --output (-o).")
    unit = 1 / (1 + (1 if job.surface else 1 / 9) + bool(job.report))  # Each takes about as long.
    written = 1 - unit * bool(job.report)
    done = read_and_segment(job, Request(), part(progress, 0, unit))
    write_outputs(job, done, part(progress, unit, written))
    if job.report:
        from .report import assess

        assessed = assess(done, input_names(job), part(progress, written, 1))
        assessed.write_report(job.report, "Vessel segmentation")
    return done


def read_and_segment(
    job: SegmentJob, request: Request, progress: Progress, also: Sequence[Path] = ()
) -> Segmented:
    """The first half of a job, which writes nothing.

    Args:
        job: The files and settings.
        request: Narrows or gates the reading of the scan.
        progress: Receives the fraction done and the stage.
        also: Label files that the caller will write, in case one is a DICOM SEG.
    """
    model = read_model(job.model) if job.model else None
    method, parameters = with_model(job.method, job.parameters, model)
    settings_for(method, parameters)
    _check(job)
    separating = bool(job.separate or job.name or job.t1 or job.artery_seeds or job.vein_seeds)
    request = with_needs(
        replace(request, series=job.series, spacing=job.spacing), method, separating
    )
    outputs = [job.output, *also]
    scan, source = read_with_source(job.image, request, outputs, part(progress, 0, 1 / 6))
    require_contrast(scan, str(job.image))
    mask, roi = (
        read(path, spacing=job.spacing) if path else None for path in (job.brain_mask, job.roi)
    )
    t1 = read_as(job.t1, Request(seek="T1")) if job.t1 else None
    plain = None
    if job.non_contrast:
        plain = read_as(job.non_contrast, Request(series=job.non_contrast_series))

    from ..methods.pipeline import segment  # Bad input is refused before numba is loaded.

    result = segment(
        scan,
        cast(Method, job.method),
        sensitivity=job.sensitivity,
        model=model,
        brain_mask=mask,
        roi=roi,
        seeds=job.seeds,
        separate=separating,
        t1=t1,
        artery_seeds=job.artery_seeds,
        vein_seeds=job.vein_seeds,
        non_contrast=plain,
        progress=part(progress, 1 / 6, 0.6 if job.name else 1),
        **job.parameters,
    )
    others = (note for volume in (mask, roi, t1, plain) if volume for note in volume.warnings)
    naming = _name(scan, result, part(progress, 0.6, 1)) if job.name else None
    notes = (*result.warnings, *others, *(naming.warnings if naming else ()))
    return Segmented(scan, result, tuple(dict.fromkeys(notes)), source, naming)


def _name(scan: Volume, result: Segmentation, progress: Progress) -> "Naming":
    if not result.volume_mm3:
        raise InputError(" ".join(["There are no vessels to name.", *result.warnings[-1:]]))
    from ..anatomy.naming.naming import name_vessels

    return name_vessels(result, scan, progress=progress)


def write_outputs(job: SegmentJob, done: Segmented, progress: Progress) -> None:
    """The second half, without the report. What can still be refused comes before any writing."""
    result = done.result
    if job.surface:
        write_mesh(_surface(done, part(progress, 0, 0.8)), job.surface)
    progress(0.8 if job.surface else 0, "Writing")
    if job.output:
        write_result(done.naming or result, job.output, done.source)
    if job.save_brain_mask:
        write_volume(result.brain, job.save_brain_mask, result.provenance, [BRAIN])
    if job.save_score:
        write_volume(result.score, job.save_score, result.provenance)
    if job.save_histogram:
        columns = {name: column.tolist() for name, column in result.histogram.items()}
        write_json({"histogram": columns}, job.save_histogram)
    if job.picture:
        from ..reports.picture import write_projections

        title = f"{result.method}, sensitivity {job.sensitivity:g}"
        write_projections(done.scan, result.labels, job.picture, title)


def _surface(done: Segmented, progress: Progress) -> Mesh:
    if not done.result.volume_mm3:
        raise InputError("No vessels were found, so there is no surface to write.")
    from ..geometry.surfaces.export import surface

    return surface(done.result.labels, done.scan, progress=progress)


def input_names(job: SegmentJob) -> dict[Path | None, str]:
    """What a report calls each input."""
    return {
        job.image: "the scan",
        job.t1: "the T1",
        job.non_contrast: "the non-contrast scan",
        job.brain_mask: "the brain mask",
        job.roi: "the region of interest",
    }


def _check(job: SegmentJob) -> None:
    check_sensitivity(job.sensitivity)
    if job.non_contrast_series and not job.non_contrast:
        raise InputError("--non-contrast-series needs the folder too; give it with --non-contrast.")
    inputs = [path for path in (job.model, *input_names(job)) if path]
    check_outputs([job.output, job.save_brain_mask, job.save_score], inputs, LABELS)
    require_grey_format(job.save_score)
    check_outputs([job.save_brain_mask])
    for path, suffixes in (
        (job.save_histogram, (".json",)),
        (job.picture, (".png",)),
        (job.report, (".html", ".htm")),
        (job.surface, MESHES),
    ):
        if path:
            check_output(path, inputs, suffixes)
