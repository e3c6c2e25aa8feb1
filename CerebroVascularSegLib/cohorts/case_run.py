"""One case of a cohort, from its files to its folder."""

import os
import traceback
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.checks import doubts_and_notices
from ..core.errors import InputError
from ..core.label_maps import AnyLabels
from ..core.progress import silent
from ..core.version import VERSION
from ..io.folders.ownership import file_digest, our_files
from ..io.folders.results import ResultFolder, claim_folder
from ..io.images import files_of, read
from ..io.records import read_labels
from ..io.request import Claim, Request
from ..workflows.analysis.folder import SEG, write_files
from ..workflows.analysis.job import AnalyseJob, OtherScan, run_job
from ..workflows.analysis.record import read_earlier_run
from ..workflows.segment import SegmentJob, input_names, read_and_segment, write_outputs
from . import records
from .cases import Case, CaseStatus, failed
from .failures import unshelve
from .findings import cohort_numbers
from .recipe import PREVIEW, Recipe

if TYPE_CHECKING:
    from ..reports.views import View

_POOR_DICE = 0.25  # The weakest method reaches twice this against a true reference.
_POOR = "The Dice is only {:.2f}; check that the reference belongs to this scan."


@dataclass(frozen=True)
class Task:
    """All that another process needs to run a case. `settings` is the recipe's fingerprint."""

    case: Case
    folder: Path
    recipe: Recipe
    settings: str


def run_case(task: Task, claim: Claim) -> CaseStatus:
    """Do a case unless it is done. Whatever goes wrong becomes its outcome."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The outcome holds those of the scans.
            fingerprint = _fingerprint(task)
            with claim_folder(task.folder, other_hosts=False) as folder:
                unshelve(folder)
                return _earlier(task, fingerprint) or _computed(task, folder, fingerprint, claim)
    except InputError as error:
        return failed(str(error))
    except Exception as error:
        if os.environ.get("CVSEG_DEBUG"):
            traceback.print_exc()
        return failed(f"{type(error).__name__}: {error}")


def _fingerprint(task: Task) -> str:
    """By content, so that a cohort can be copied or touched and still be done."""
    case = task.case
    if case.fault:
        raise InputError(case.fault)
    inputs = (
        (case.image, Request(series=case.series, files=case.files)),
        (case.t1, Request(seek="T1")),
        (case.reference, Request()),
        (case.brain_mask, Request()),
    )
    contents = [
        path and sorted(map(file_digest, files_of(path, request))) for path, request in inputs
    ]
    return records.digest([task.settings, case.series, contents])


def _earlier(task: Task, fingerprint: str) -> CaseStatus | None:
    """A missing or broken output is redone. Corrected labels are kept, and analysed anew."""
    folder = task.folder
    record = records.read_record(folder)
    if record.fingerprint != fingerprint:
        return None
    outcome = replace(record.outcome, reused=True)
    for kind, name in outcome.files.items():
        if not (folder / name).is_file():
            return None
        if file_digest(folder / name) != record.sha256[name]:
            if kind != "labels" or task.recipe.analyse or not _opens(folder / name):
                return None
            outcome = _with_note_on_correction(outcome)
    return outcome


def _with_note_on_correction(outcome: CaseStatus) -> CaseStatus:
    note = (
        f"{outcome.files['labels']} was changed after the run; the numbers and pictures are "
        "those of the automatic labels."
    )
    return replace(outcome, notices=(*outcome.notices, note))


def _corrected_labels(folder: Path, record: records.Record) -> Path | None:
    """The case's labels, if they are not as we wrote them and still open."""
    path = folder / record.outcome.files.get("labels", "")
    is_changed = path.is_file() and (path.name, file_digest(path)) not in our_files(folder)
    return path if is_changed and _opens(path) else None


def _opens(path: Path) -> bool:
    try:
        read(path)
    except InputError:
        return False
    return True


def _computed(task: Task, folder: ResultFolder, fingerprint: str, claim: Claim) -> CaseStatus:
    """Corrected labels stay in place, unless the scan or, within one release, a setting changed."""
    earlier, request = records.read_record(task.folder), Request(files=task.case.files, claim=claim)
    is_same = earlier.fingerprint == fingerprint
    corrected = None
    if is_same or earlier.release != VERSION:
        corrected = _corrected_labels(task.folder, earlier)
    scan_sha256 = earlier.input_sha256 or read_earlier_run(task.folder).input_sha256
    with folder.scratch() as scratch:
        if not task.recipe.analyse:
            made = _segment(task, scratch, request)
            if made.provenance["input_sha256"] != scan_sha256:
                corrected = None
        else:
            try:
                made = _analyse(task, scratch, request, corrected, None if is_same else scan_sha256)
            except OtherScan:
                made, corrected = _analyse(task, scratch, request, None, None), None
        if corrected and corrected.name != made.files["labels"]:
            corrected = None

        from ..reports.views import strip

        (scratch / PREVIEW).write_bytes(strip(made.views))
        doubts, notices = map(tuple, doubts_and_notices(made.warnings))
        files = {**made.files, "preview": PREVIEW}
        outcome = CaseStatus(
            status="ok", files=files, numbers=made.numbers, doubts=doubts, notices=notices
        )
        record = records.Record(
            identity=records.identity_of(task.case), fingerprint=fingerprint, outcome=outcome
        )
        outcome = records.publish(scratch, folder, record, made.provenance, corrected)
    return _with_note_on_correction(outcome) if corrected and not task.recipe.analyse else outcome


@dataclass(frozen=True)
class _Made:
    """What a case has written, and what its record and its preview are made from."""

    files: Mapping[str, str]
    numbers: Mapping[str, float | None]
    warnings: Sequence[str]
    provenance: Mapping[str, Any]
    views: "Sequence[View]"


def _segment_job(task: Task) -> SegmentJob:
    case, recipe = task.case, task.recipe
    return SegmentJob(
        image=case.image,
        output=None,
        series=case.series,
        spacing=recipe.spacing,
        method=recipe.method,
        model=recipe.model,
        sensitivity=recipe.sensitivity,
        parameters=recipe.parameters,
        brain_mask=case.brain_mask,
        separate=recipe.separate,
        t1=case.t1,
    )


def _segment(task: Task, scratch: Path, request: Request) -> _Made:
    case, recipe, files = task.case, task.recipe, task.recipe.files
    surface = scratch / files["surface"] if recipe.surface else None
    job = replace(_segment_job(task), output=scratch / files["labels"], surface=surface)
    done = read_and_segment(job, request, silent)
    if not done.result.volume_mm3:  # It is warned of, and has no surface.
        job = replace(job, surface=None)
        files.pop("surface", None)

    from ..workflows.report import assess

    scores, notes = _score(task, done.result)
    done = replace(done, warnings=(*done.warnings, *notes))
    write_outputs(job, done, silent)
    names = input_names(job) | {case.reference: "the reference"}
    found = assess(done, names, silent, measured=recipe.report)
    found = replace(found, numbers={**found.numbers, **scores})
    if recipe.report:
        found.write_report(scratch / files["report"], case.name)
    return _Made(files, found.numbers, found.warnings, done.result.provenance, found.views)


def _analyse(
    task: Task, scratch: Path, request: Request, corrected: Path | None, scan_sha256: str | None
) -> _Made:
    case, files = task.case, task.recipe.files
    is_seg = files["labels"] == SEG  # It then comes beside labels that can be corrected.
    job = AnalyseJob(
        segmenting=_segment_job(task), folder=scratch, cfd=task.recipe.cfd, dicom_seg=is_seg
    )
    study, contents = run_job(
        job, corrected, request, silent, is_corrected=bool(corrected), scan_sha256=scan_sha256
    )
    scores, notes = _score(task, study.labels)
    contents = replace(
        contents,
        labels=contents.labels if is_seg else files["labels"],
        surface=files.get("surface", contents.surface),
        corrected=corrected,
        names={**contents.names, case.reference: "the reference"},
        title=case.name,
        index="../gallery.html",
    )
    study = replace(study, warnings=(*study.warnings, *notes))
    summary, pictures = write_files(study, scratch, contents, silent)
    numbers = cohort_numbers(summary) | scores
    provenance = summary["segmentation"] or {"input_sha256": summary["input_sha256"]}
    return _Made(summary["files"], numbers, summary["warnings"], provenance, pictures.views)


def _score(task: Task, labels: AnyLabels) -> tuple[dict[str, float | None], list[str]]:
    """The scores against the case's reference, if it has one, and their warnings."""
    case = task.case
    if not case.reference:
        return {}, []
    from ..evaluation.pairs import pair_up
    from ..evaluation.scores import mean_dice, score_pair, score_segments

    reference = read_labels(case.reference, spacing=task.recipe.spacing)
    pair = pair_up(labels, reference)
    scores = asdict(score_pair(pair, None, silent))
    if rows := score_segments(pair):
        scores |= {"mean_dice": mean_dice(rows)} | {f"{n}_dice": r.dice for n, r in rows.items()}
    poor = [_POOR.format(scores["dice"])] * (scores["dice"] < _POOR_DICE)
    return scores, [*reference.labels.warnings, *poor]
