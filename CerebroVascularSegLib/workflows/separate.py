"""Separating an existing vessel mask from file to file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ..core.errors import InputError
from ..core.progress import Progress, part
from ..core.results import Separation
from ..core.terms import TISSUES
from ..io.formats import LABELS
from ..io.images import read_as, read_with_source, write_result, write_volume
from ..io.outputs import check_outputs, require_grey_format
from ..io.records import read_vessels
from ..io.request import Request, Spacing
from .needs import with_needs


@dataclass(frozen=True, kw_only=True)
class SeparateJob:
    """The files and seeds of one run."""

    image: Path
    vessels: Path
    output: Path
    series: str | None
    spacing: Spacing
    t1: Path | None
    artery_seeds: Sequence[Sequence[float]]
    vein_seeds: Sequence[Sequence[float]]
    save_t1: Path | None
    save_tissues: Path | None


def separate_files(job: SeparateJob, progress: Progress) -> Separation:
    """A T1 that could not be registered is not written."""
    inputs = [job.image, job.vessels, job.t1]
    check_outputs([job.output, job.save_t1, job.save_tissues], inputs, LABELS)
    require_grey_format(job.save_t1)
    check_outputs([job.save_tissues])
    if (job.save_t1 or job.save_tissues) and not job.t1:
        raise InputError("There is no T1 to save; give one with --t1.")
    request = with_needs(
        Request(series=job.series, spacing=job.spacing), "threshold", separating=True
    )
    scan, source = read_with_source(job.image, request, [job.output], part(progress, 0, 0.15))
    vessels = read_vessels(job.vessels, spacing=job.spacing)
    t1 = read_as(job.t1, Request(seek="T1")) if job.t1 else None

    from ..anatomy.separation import separate  # Bad input is refused before numba is loaded.

    seeds = {"artery_seeds": job.artery_seeds, "vein_seeds": job.vein_seeds}
    result = separate(scan, vessels.labels, t1=t1, progress=part(progress, 0.15, 0.9), **seeds)
    result = replace(result, lineage=vessels.lineage)
    progress(0.9, "Writing")
    write_result(result, job.output, source)
    if job.save_t1 and result.t1:
        write_volume(result.t1, job.save_t1, result.provenance)
    if job.save_tissues and result.tissues:
        write_volume(result.tissues, job.save_tissues, result.provenance, TISSUES)
    return result
