"""The folder of an analysis: its files, which appear together or not at all."""

from __future__ import annotations

import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...core.checks import Notice, emit
from ...core.errors import InputError
from ...core.progress import Progress
from ...core.threads import ahead
from ...io.folders.ownership import digests_in, write_record
from ...io.folders.results import ResultFolder, claim_folder
from ...io.images import seg_source, write_volume
from ...io.meshes import write_mesh
from ...io.outputs import check_output
from ...io.request import Request
from ..geometry.measure import write_measurements
from ..geometry.shapes import write_table
from ..geometry.surface import write_cfd_model
from ..name import write_table as write_arteries
from ..report import without_paths
from .decisions import Decision, apply_decisions
from .record import RECORD, read_earlier_run
from .summary import summarise_analysis

if TYPE_CHECKING:
    from ...io.dicom.layout import Layout
    from ...reports.study import Pictures
    from .result import Analysis

LABEL_FORMATS = ("seg.nrrd", "nii.gz", "nii", "nrrd", "mha")
SEG, SURFACE, CFD, REPORT = "labels.dcm", "surface.stl", "cfd.vtp", "report.html"
PDF, FINDINGS = "report-pdf.dcm", "findings-sr.dcm"
TITLE = "Cerebral vessels"
_KINDS = {  # By default a file's kind is its stem.
    SEG: "dicom_seg",
    "centrelines.csv": "centreline_points",
    "centrelines.graphml": "graph",
    "summary.json": "measurements",
}


@dataclass(frozen=True, kw_only=True)
class Contents:
    """What a folder gets, beside what every analysis has.

    Attributes:
        labels, surface: The names of these files.
        source: The series that a DICOM SEG refers to. Without one, none is written.
        reported: The series in whose study the report and the findings are written as DICOM.
        corrected: A file that holds these very labels. It is kept as it is, under its own name.
        names: What stands for each path in the warnings, since a path can name a patient.
        title, date: What heads the report.
        index: The address of a page that lists the report.
        decisions: The reader's, on the findings of an earlier run.
    """

    labels: str = f"labels.{LABEL_FORMATS[0]}"
    surface: str = SURFACE
    source: Layout | None = None
    reported: Layout | None = None
    corrected: Path | None = None
    names: Mapping[Path | None, str] = field(default_factory=dict)
    title: str = TITLE
    date: str | None = None
    index: str = ""
    decisions: Sequence[Decision] = ()


def labels_name(labels_format: str) -> str:
    """The label map's file name, for a suffix that the user gave."""
    suffix = labels_format.lower().lstrip(".")
    if suffix not in LABEL_FORMATS:
        choices = ", ".join(LABEL_FORMATS)
        raise InputError(f"The labels' format must be one of {choices}, not {labels_format!r}.")
    return f"labels.{suffix}"


def check_folder(folder: Path, labels: str, inputs: Sequence[Path]) -> None:
    """Refuse, before any work, a folder that cannot take an analysis."""
    if folder.is_file():
        raise InputError(f"{folder} is a file, but the output must be a folder.")
    for name in (labels, SURFACE, REPORT, RECORD, *read_earlier_run(folder).files):
        check_output(folder / name, inputs, (name.lower(),))


def write_analysis(
    study: Analysis,
    folder: Path,
    labels_format: str,
    source: Path | None,
    dicom_report: bool,
    progress: Progress,
) -> dict[str, Path]:
    """The work of `Analysis.write`."""
    labels = labels_name(labels_format)
    check_folder(folder, labels, [])
    if dicom_report and not source:
        raise InputError("A DICOM report goes into the scan's study, so give its series as source.")
    series = seg_source([folder / SEG], source, Request()) if source else None
    with claim_folder(folder) as output:
        contents = Contents(labels=labels, source=series, reported=series if dicom_report else None)
        summary = publish(study, output, contents, progress)
    return {kind: folder / name for kind, name in summary["files"].items()}


def publish(
    study: Analysis, folder: ResultFolder, contents: Contents, progress: Progress
) -> dict[str, Any]:
    """Replace a folder's analysis, and return its record."""
    with folder.scratch() as scratch:
        summary, _ = write_files(study, scratch, contents, progress)
        progress(1, "Writing")
        notices = folder.publish(scratch, RECORD)
    emit(map(Notice, notices))
    return summary


def write_files(
    study: Analysis, folder: Path, contents: Contents, progress: Progress
) -> tuple[dict[str, Any], Pictures]:
    """Fill an empty folder. Returns the record, and the pictures of the report."""
    from ...reports.study import write_study
    from .pictures import draw

    progress(0, "Writing")
    with (
        ahead(lambda: draw(study)) as drawn,
        ahead(lambda: _write_shapes(study, folder, contents)) as written,
    ):
        summary = summarise_analysis(study)
        summary["warnings"] = [without_paths(note, contents.names) for note in summary["warnings"]]
        summary["date"] = contents.date
        apply_decisions(summary, contents.decisions)
        if contents.corrected:
            summary["labels_from"] = "corrected"
        _write_tables(study, summary, folder)
        written()
        if study.cfd:
            write_cfd_model(study.cfd, folder / CFD)
        progress(0.5, "Drawing the report")
        pictures = drawn()
    write_study(folder / REPORT, contents.title, summary, pictures, contents.index)
    for name, picture in pictures.straightened.items():
        picture.save(folder / f"straightened-{name}.jpg", quality=88)
    if contents.reported:
        from ...io.dicom.documents import write_findings, write_pdf
        from ...reports.printed import study_pdf

        write_pdf(study_pdf(contents.title, summary, pictures), contents.reported, folder / PDF)
        write_findings(summary, contents.reported, folder / FINDINGS)
    hashes = digests_in(folder)
    files = {_KINDS.get(name, name.partition(".")[0]): name for name in [*hashes, RECORD]}
    summary |= {"files": files, "sha256": hashes}
    return write_record(summary, folder / RECORD), pictures


def _write_shapes(study: Analysis, folder: Path, contents: Contents) -> None:
    if study.surface:
        write_mesh(study.surface, folder / contents.surface)
    labels = study.labels
    if contents.corrected:
        shutil.copyfile(contents.corrected, folder / contents.corrected.name)
    else:
        write_volume(labels.labels, folder / contents.labels, labels.provenance, labels.terms)
    if contents.source and labels.labels.array.any():
        write_volume(labels.labels, folder / SEG, labels.provenance, labels.terms, contents.source)


def _write_tables(study: Analysis, summary: Mapping[str, Any], folder: Path) -> None:
    if study.measurements:
        write_measurements(study.measurements, folder)
    if study.naming:
        write_arteries(study.naming, folder / "arteries.csv")  # With those that were not seen
        parts = [row | {"point": tuple(row["point"])} for row in study.naming.artery_segments]
        write_table(parts, folder / "artery_segments.csv", ["abbreviation"])
    if summary["occlusions"] is not None:
        write_table(summary["occlusions"], folder / "occlusions.csv", ["artery", "kind"])
    if study.candidates is not None:
        rows = [row | {"warnings": " ".join(row["warnings"])} for row in summary["candidates"]]
        write_table(rows, folder / "aneurysms.csv", ["rank"])
        for rank, each in enumerate(study.candidates, 1):
            write_mesh(each.sac, folder / f"candidate-{rank}.vtp")
