"""Segmenting a whole cohort, into a folder for each case, a summary and a gallery."""

import os
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import median

from ..core.checks import emit, warn_unused
from ..core.errors import InputError
from ..core.progress import Progress
from ..io.folders.results import ResultFolder, claim_folder
from ..io.formats import holds_series, suffix_of
from ..io.outputs import FileInUse, check_output
from .case_run import Task
from .cases import Case, Entry
from .dask_pool import connected, run_on_cluster
from .failures import shelve
from .folders import cases_in
from .gallery import write_gallery
from .lists import listed_cases
from .local_pool import run_locally
from .recipe import Recipe
from .records import folders_for
from .summary import write_arteries, write_summary
from .visits import returning, write_changes

SUMMARY, GALLERY, CASES = "summary.csv", "gallery.html", "cases"
_RECORD = "cvseg-cohort.json"
_REFRESH_SECONDS = 5  # Between rewrites of the summary and the gallery.
_FEWEST_TO_COMPARE = 8  # Cases. Fewer give no spread by which to tell an outlier.
_UNUSUAL = 2.5  # times the cohort's median volume, either way


@dataclass(frozen=True, kw_only=True)
class BatchJob:
    """A cohort, and how to run it. `series` is for the DICOM exports that name none."""

    source: Path
    output: Path
    recipe: Recipe = field(default_factory=Recipe)
    series: str | None = None
    jobs: int = 1
    scheduler: str | None = None
    timeout: float | None = None


def run_batch(job: BatchJob, progress: Progress) -> list[Entry]:
    """Refuse what would fail every case; then let no case stop another."""
    _check(job)
    output, model = job.output.absolute(), job.recipe.model
    recipe = replace(job.recipe, model=model and model.absolute())
    settings = recipe.fingerprint()
    progress(0, "Reading the cohort")
    cases = _cases(job)
    entries = list(map(Entry, cases, folders_for(cases, output / CASES)))
    _require_apart(entries)
    warn_unused(
        {"The column of dates": returning(entries) and not recipe.analyse}, "without --analyse"
    )
    tasks = [Task(entry.case, entry.folder, recipe, settings) for entry in entries]
    with ExitStack() as stack:
        if job.scheduler:
            client = stack.enter_context(connected(job.scheduler))
            outcomes = run_on_cluster(client, tasks, output, job.timeout, lambda s: progress(0, s))
        else:
            outcomes = run_locally(tasks, job.jobs, job.timeout)
        folder = stack.enter_context(claim_folder(output))
        stack.callback(_publish, entries, folder, last=True)
        progress(0, f"Running {len(cases)} case{'s' * (len(cases) > 1)}")
        published = time.monotonic()
        for done, (number, outcome) in enumerate(stack.enter_context(closing(outcomes)), 1):
            entries[number] = replace(entries[number], outcome=outcome)
            if outcome.status == "failed":
                shelve(entries[number].folder)
            word = "already done" if outcome.reused else outcome.status
            progress(done / len(cases), f"{done}/{len(cases)} {cases[number].name}: {word}")
            if not outcome.reused and time.monotonic() - published > _REFRESH_SECONDS:
                _publish(entries, folder)
                published = time.monotonic()
        if recipe.analyse and returning(entries):
            _publish(entries, folder)
            _publish_changes(entries, folder, progress)
    return with_outliers_marked(entries)


def with_outliers_marked(entries: Sequence[Entry]) -> list[Entry]:
    """With a doubt added to each case whose vessel volume is far from the cohort's."""
    volumes = [entry.outcome.numbers.get("volume_mm3") or 0 for entry in entries]
    found = list(filter(None, volumes))
    if len(found) < _FEWEST_TO_COMPARE:
        return list(entries)
    usual, marked = median(found), []
    for entry, volume in zip(entries, volumes, strict=True):
        if volume and not 1 / _UNUSUAL <= volume / usual <= _UNUSUAL:
            doubt = f"Its vessel volume is {volume / usual:.2g} times the cohort's median."
            outcome = replace(entry.outcome, doubts=(*entry.outcome.doubts, doubt))
            entry = replace(entry, outcome=outcome)
        marked.append(entry)
    return marked


def _publish(entries: Sequence[Entry], folder: ResultFolder, last: bool = False) -> None:
    """Write the table and the gallery. A table that is open in Excel stops no run."""
    entries, summary = with_outliers_marked(entries), folder.path / SUMMARY
    try:
        with folder.replacing(_RECORD, adding=True) as scratch:
            write_summary(scratch / SUMMARY, entries, folder.path)
    except FileInUse:
        if last:
            summary = summary.with_stem(f"{summary.stem}-{time.strftime('%Y%m%d-%H%M%S')}")
            write_summary(summary, entries, folder.path)
            emit([f"{SUMMARY} is open in another program, so the new table is {summary}."])
    try:
        with folder.replacing(_RECORD, adding=True) as scratch:
            write_gallery(scratch / GALLERY, entries, summary.name, folder.path)
            if last:
                write_arteries(scratch / "arteries.csv", entries)
    except FileInUse as error:
        emit([str(error)] * last)


def _publish_changes(entries: Sequence[Entry], folder: ResultFolder, progress: Progress) -> None:
    try:
        with folder.replacing(_RECORD, adding=True) as scratch:
            write_changes(scratch / "changes.csv", entries, progress)
    except FileInUse as error:
        emit([str(error)])


def _check(job: BatchJob) -> None:
    if job.jobs < 1:
        raise InputError(f"--jobs must be 1 or more, but it is {job.jobs}.")
    if job.scheduler and job.jobs > 1:
        raise InputError("--jobs is for this computer; with --scheduler, start more workers.")
    if job.timeout is not None and not job.timeout > 0:
        raise InputError(f"--timeout must be a positive number of seconds, not {job.timeout}.")
    if not job.source.exists():
        raise InputError(f"{job.source} does not exist.")
    if job.source.is_file() and suffix_of(job.source):
        raise InputError(
            f"{job.source} is one image; give a folder or a CSV, or use cvseg segment."
        )
    for name in (SUMMARY, GALLERY):
        with suppress(FileInUse):
            check_output(job.output / name, [job.source], (name,))


def _cases(job: BatchJob) -> list[Case]:
    source = job.source.parent.resolve() / job.source.name
    try:
        if source.is_dir():
            cases = cases_in(source.resolve(), with_t1=job.recipe.separate or job.recipe.analyse)
        else:
            cases = listed_cases(source)
    except PermissionError as error:
        raise InputError(f"{error.filename} cannot be read: permission denied.") from None
    if not cases:
        bids = (source / "dataset_description.json").exists()
        what = "angiograms (sub-*/anat/*_angio.nii.gz)" if bids else "cases"
        raise InputError(f"{job.source} holds no {what}.")
    has_series = any(holds_series(case.image) for case in cases)
    warn_unused({"--series": job.series and not has_series}, "where no case is a DICOM folder")
    return [
        replace(case, series=job.series)
        if job.series and not case.series and holds_series(case.image)
        else case
        for case in cases
    ]


def _require_apart(entries: Sequence[Entry]) -> None:
    folders = {entry.folder.resolve() for entry in entries}
    for case in (entry.case for entry in entries):
        for path in filter(None, (case.image, case.t1, case.reference, case.brain_mask)):
            real = Path(os.path.realpath(path))
            if folders & {real, real.parent}:
                raise InputError(f"The input {path} lies where results go; choose another output.")
