"""A cohort as one table."""

from collections.abc import Sequence
from pathlib import Path

from ..io.spreadsheets import write_rows
from .cases import Entry

SUMMARY_FORMAT = 1
_FIRST = ("case", "status", "error", "doubts", "volume_mm3")
_LAST = ("notices", "labels", "report", "surface", "image", "series", "t1", "reference")


def write_summary(path: Path, entries: Sequence[Entry], start: Path) -> None:
    """A row for each case, and a column for each number. Paths of outputs count from `start`."""
    numbers = (name for entry in entries for name in entry.outcome.numbers)
    columns = list(dict.fromkeys([*_FIRST, *numbers, *_LAST, "format_version"]))
    write_rows(path, columns, (_row(entry, start) for entry in entries))


def way_to(entry: Entry, kind: str, start: Path) -> str:
    """The relative path of one of a case's outputs."""
    return (entry.folder / entry.outcome.files[kind]).relative_to(start).as_posix()


def _row(entry: Entry, start: Path) -> dict[str, object]:
    case, outcome = entry.case, entry.outcome
    inputs = {"image": case.image, "t1": case.t1, "reference": case.reference}
    return {
        "case": case.name,
        "status": outcome.status,
        "error": outcome.error,
        "doubts": " ".join(outcome.doubts),
        "notices": " ".join(outcome.notices),
        "series": case.series,
        "format_version": SUMMARY_FORMAT,
        **outcome.numbers,
        **{kind: way_to(entry, kind, start) for kind in outcome.files if kind in _LAST},
        **{kind: str(path) for kind, path in inputs.items() if path},
    }
