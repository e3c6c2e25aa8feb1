"""Analysing one scan, from its file to a folder."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...core.checks import Notice, emit, warn_unused
from ...core.errors import InputError
from ...core.label_maps import lineage
from ...core.parameters import flag
from ...core.progress import Progress, part
from ...core.volume import voxel_hash
from ...io.folders.ownership import read_record
from ...io.folders.results import ResultFolder, claim_folder
from ...io.images import read_with_source
from ...io.records import read_vessels
from ...io.request import Request
from ..segment import SegmentJob, input_names, read_and_segment, write_outputs
from .decisions import decide
from .folder import LABEL_FORMATS, SEG, Contents, check_folder, labels_name, publish
from .record import RECORD, read_earlier_run

if TYPE_CHECKING:
    from ...io.dicom.layout import Layout
    from .result import Analysis

_OPTIONS = {  # Where a job's field is not named as its option
    "output": "save_vessels",
    "seeds": "seed",
    "artery_seeds": "artery_seed",
    "vein_seeds": "vein_seed",
}
_KEPT = (
    "The labels in the output folder had been corrected, so they were kept and the rest was "
    "brought up to date. --segment-again starts from the scan."
)


class OtherScan(InputError):
    """Corrected labels belong to another scan than the one that was given."""


@dataclass(frozen=True, kw_only=True)
class AnalyseJob:
    """The files and choices of one run.

    Attributes:
        segmenting: The scan and how to segment it. Its outputs are written as soon as they exist.
        labels: The vessels, in place of segmenting.
        segment_again: Segment even if the folder's labels were corrected. They are set aside.
        case, date: For the head of the report.
        decisions: "accepted" or "rejected", by the marks of the folder's earlier findings.
    """

    segmenting: SegmentJob
    folder: Path
    labels: Path | None = None
    labels_format: str = LABEL_FORMATS[0]
    cfd: bool = False
    dicom_seg: bool = False
    dicom_report: bool = False
    segment_again: bool = False
    case: str | None = None
    date: str | None = None
    decisions: Mapping[str, str] = field(default_factory=dict)


def analyse_files(job: AnalyseJob, progress: Progress) -> dict[str, Any]:
    """Check what can be checked, then analyse and write. Returns the folder's record."""
    name = labels_name(job.labels_format)
    if job.labels and job.segment_again:
        raise InputError("--labels takes the place of segmenting, so leave out --segment-again.")
    with claim_folder(job.folder) as output:
        return _analyse_into(output, job, name, progress)


def _analyse_into(
    output: ResultFolder, job: AnalyseJob, name: str, progress: Progress
) -> dict[str, Any]:
    earlier = read_earlier_run(job.folder)
    inputs = [path for path in input_names(job.segmenting) if path]
    labels = job.labels or (None if job.segment_again else earlier.corrected)
    in_place = (
        labels if labels and _is_result(labels, job.folder, name, earlier.corrected) else None
    )
    check_folder(job.folder, name, inputs if in_place or not labels else [*inputs, labels])
    is_kept = bool(labels and not job.labels)
    decisions = decide(read_record(job.folder / RECORD), job.decisions)
    if labels:
        _warn_of_segmenting(job.segmenting)
    study, contents = run_job(
        job,
        labels,
        Request(),
        part(progress, 0, 0.85),
        is_corrected=bool(in_place and earlier.corrected),
        scan_sha256=earlier.input_sha256 if is_kept else None,
    )
    emit([Notice(_KEPT)] if is_kept else [])
    contents = replace(contents, labels=name, corrected=in_place, date=job.date)
    if decisions and earlier.input_sha256 == (
        study.segmentation.input_sha256 if study.segmentation else voxel_hash(study.scan)
    ):
        contents = replace(contents, decisions=decisions)
    elif job.decisions:
        raise OtherScan("The findings in the output folder are of another scan.")
    contents = replace(contents, title=job.case or contents.title)
    return publish(study, output, contents, part(progress, 0.85, 1))


def run_job(
    job: AnalyseJob,
    labels: Path | None,
    request: Request,
    progress: Progress,
    *,
    is_corrected: bool = False,
    scan_sha256: str | None = None,
) -> tuple[Analysis, Contents]:
    """Read and analyse, without writing to the folder.

    Args:
        job: What to do.
        labels: The vessels' file. Without one, the scan is segmented.
        request: Narrows or gates the reading of the scan.
        progress: Receives the fraction done and the stage.
        is_corrected: The labels are an earlier result that someone has changed.
        scan_sha256: The hash that the scan's voxels must have.
    """
    segmenting = replace(job.segmenting, separate=True)
    seg = [job.folder / SEG] if job.dicom_seg or job.dicom_report else []
    names = input_names(segmenting) | {labels: "the label map"}
    if labels is None:
        done = read_and_segment(segmenting, request, part(progress, 0, 0.45), seg)
        write_outputs(segmenting, done, part(progress, 0.45, 0.5))
        from .stages import analyse

        # The sensitivity is settled, so the far smaller labels can stand for the score.
        result = replace(done.result, score=done.result.labels, warnings=done.warnings)
        scan, contents = done.scan, _contents(job, done.source, names)
        del done
        return analyse(scan, result, cfd=job.cfd, progress=part(progress, 0.5, 1)), contents

    progress(0, "Reading")
    given = read_vessels(labels, spacing=segmenting.spacing)
    request = replace(request, series=segmenting.series, spacing=segmenting.spacing)
    scan, source = read_with_source(segmenting.image, request, seg, part(progress, 0.05, 0.15))
    if scan_sha256 and scan_sha256 != voxel_hash(scan):
        raise OtherScan(
            f"{labels} holds corrections to the labels of another scan. Choose another output "
            "folder, or add --segment-again, which keeps them under another name."
        )
    from .stages import analyse  # Bad input is refused before numba is loaded.

    if is_corrected and given.lineage["status"] != "corrected":  # Other editors keep no record.
        painted = lineage(given.provenance, {"paint": 1})
        given = replace(given, provenance={**given.provenance, "lineage": painted})
    study = analyse(scan, given, cfd=job.cfd, progress=part(progress, 0.15, 1))
    return study, _contents(job, source, names)


def _contents(job: AnalyseJob, series: Layout | None, names: Mapping[Path | None, str]) -> Contents:
    source, reported = (series if each else None for each in (job.dicom_seg, job.dicom_report))
    return Contents(source=source, reported=reported, names=names)


def _warn_of_segmenting(job: SegmentJob) -> None:
    """Name the options that only segmenting would have used."""
    plain = SegmentJob(image=job.image, output=None, series=job.series, spacing=job.spacing)
    given = (
        name for name, value in vars(job).items() if (value or None) != (vars(plain)[name] or None)
    )
    names = [_OPTIONS.get(name, name) for name in given if name != "parameters"]
    options = dict.fromkeys(map(flag, [*names, *job.parameters]), True)
    warn_unused(options, "when the vessels come from a label map, and are not segmented")


def _is_result(labels: Path, folder: Path, name: str, corrected: Path | None) -> bool:
    """Whether the labels are the folder's own, which must then stay as they are."""
    return labels.resolve() in {path.resolve() for path in (folder / name, corrected) if path}
