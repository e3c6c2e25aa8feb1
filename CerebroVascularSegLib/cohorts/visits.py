"""A cohort's table of changes: each visit of a patient against the one before."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..core.progress import Progress
from ..io.spreadsheets import write_rows
from ..workflows.visits.dates import as_date
from .cases import Entry
from .summary import SUMMARY_FORMAT

_COLUMNS = (
    *("patient", "before", "after", "years", "kind", "artery", "change", "description"),
    *("volume_change_mm3", "diameter_change_mm", "diameter_mm_per_year"),
    *("point_x", "point_y", "point_z", "error", "format_version"),
)
_FINDINGS = {"aneurysms": "aneurysm", "stenoses": "stenosis", "occlusions": "occlusion"}


def returning(entries: Sequence[Entry]) -> dict[str, list[Entry]]:
    """The patients who have several dated cases."""
    visits = defaultdict(list)
    for entry in entries:
        if entry.case.patient and entry.case.date:
            visits[entry.case.patient.casefold()].append(entry)
    return {own[0].case.patient: own for own in visits.values() if len(own) > 1}


def write_changes(path: Path, entries: Sequence[Entry], progress: Progress) -> None:
    """A row for each finding of each pair, or for its error. With no pair there is no file."""
    rows = []
    for patient, own in returning(entries).items():
        progress(1, f"Comparing the visits of {patient}")
        about = {"patient": patient, "format_version": SUMMARY_FORMAT}
        try:
            ordered = sorted(own, key=lambda entry: as_date(entry.case.date))
        except InputError as error:
            rows.append(about | {"error": str(error)})
            continue
        for before, after in pairwise(ordered):
            pair = about | {"before": before.case.name, "after": after.case.name}
            rows += [pair | row for row in _compared(before, after)]
    if rows:
        write_rows(path, _COLUMNS, rows)


def _compared(*pair: Entry) -> Iterator[dict[str, Any]]:
    from ..workflows.visits.following import compare_visits

    if any(entry.outcome.status != "ok" for entry in pair):
        yield {"error": "One of the two cases was not analysed."}
        return
    try:
        found = compare_visits(*(each.folder for each in pair), dates=[e.case.date for e in pair])
    except InputError as error:
        yield {"error": str(error)}
        return
    rows = [
        row | {"kind": kind} for name, kind in _FINDINGS.items() for row in getattr(found, name)
    ]
    rows += [row for row in found.changes if row["kind"] == "artery"]
    for row in rows or [{"description": "No finding, and no change beyond the noise."}]:
        place = dict(zip(("point_x", "point_y", "point_z"), row.get("point", ()), strict=False))
        yield row | place | {"years": found.years and found.years[-1]}
