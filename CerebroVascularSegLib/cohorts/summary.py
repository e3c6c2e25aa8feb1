"""A cohort as one table."""

from collections.abc import Sequence
from pathlib import Path

from ..io.folders.ownership import STUDY_RECORD, read_record
from ..io.spreadsheets import write_rows
from .cases import Entry

SUMMARY_FORMAT = 1
_FIRST = ("case", "status", "error", "doubts", "volume_mm3")
_LAST = ("notices", "labels", "report", "surface", "image", "series", "t1", "reference")
_OF_ARTERY = (
    *("abbreviation", "part_of", "status", "confidence", "length_mm", "diameter_mm"),
    *("narrowest_mm", "stenosis_percent", "tortuosity", "branch_count", "volume_mm3"),
)
_VOXEL = ("voxel_i_mm", "voxel_j_mm", "voxel_k_mm")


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


def write_arteries(path: Path, entries: Sequence[Entry]) -> None:
    """A row for each artery and segment of each case that was analysed. With none, no file."""
    rows = []
    for entry in entries:
        study = read_record(entry.folder / STUDY_RECORD) if entry.outcome.status == "ok" else {}
        about = {"case": entry.case.name, "format_version": SUMMARY_FORMAT}
        about |= {"corrected": study.get("lineage", {}).get("status") == "corrected"}
        about |= dict(zip(_VOXEL, study.get("spacing_mm", ()), strict=False))
        for row in (*(study.get("arteries") or ()), *(study.get("artery_segments") or ())):
            rows.append(about | {key: row.get(key) for key in _OF_ARTERY})
    if rows:
        write_rows(path, ["case", *_OF_ARTERY, *_VOXEL, "corrected", "format_version"], rows)
