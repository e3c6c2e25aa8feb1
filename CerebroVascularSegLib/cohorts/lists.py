"""The cases that a CSV file lists."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from ..core.checks import Notice, emit
from ..io.spreadsheets import Sheet, readings, whole_numbers
from .cases import Case, name_below, stem_of

_COLUMNS = {
    "image": ("image", "images", "angiogram", "tof", "mra", "scan", "path", "file", "filename"),
    "case": (
        *("case", "caseid", "casename", "name", "id"),
        *("subject", "subjectid", "participantid", "patientid", "patient"),
    ),
    "t1": ("t1", "t1w", "t1image"),
    "reference": (
        *("reference", "referencelabel", "label", "labels"),
        *("groundtruth", "truth", "gt", "segmentation", "seg"),
    ),
    "series": ("series", "seriesnumber"),
    "brain_mask": ("brainmask",),
    "patient": ("patient", "patientid", "subject", "subjectid", "participantid"),
    "date": ("date", "studydate", "scandate", "visitdate"),
}
_PATHS = ("image", "t1", "reference", "brain_mask")
_NOTHING = {"-", "na", "n/a", "#n/a", "nan", "none", "null"}
_SUMMARY_ROW = re.compile(
    r"(grand |sub)?(totale?|totaal|sum|summe|suma|gesamt|mean|average|count|合计|总计|合計)s?:?",
    re.I,
)
_UNIT = re.compile(r"\(.*\)|\[.*\]")


def listed_cases(path: Path) -> list[Case]:
    """A case for each row. Paths count from the file's folder.

    Of the code pages that an unmarked file may be in, the one that finds most files is taken.
    """

    def found(sheet: Sheet) -> int:
        paths = (each for row in sheet.rows.values() for each in _paths(row, path.parent).values())
        return sum(map(os.path.exists, paths))

    sheet = max(readings(path, _COLUMNS), key=found)
    if sheet.code_page:
        emit([Notice(f"{path} is not in Unicode, and was read as {sheet.code_page}.")])
    if sheet.unused:
        emit([Notice(f"These columns of {path} were not used: {', '.join(sheet.unused)}.")])
    rows = {number: (row, _paths(row, path.parent)) for number, row in sheet.rows.items()}
    if others := [n for n in rows if n not in sheet.ragged and _is_no_case(*rows[n])]:
        emit([Notice(f"These lines of {path} name no case: {', '.join(map(str, others))}.")])
        rows = {number: rows[number] for number in rows if number not in others}
    root = _common_folder([paths["image"] for _, paths in rows.values() if "image" in paths])
    cases = []
    seen: Counter[object] = Counter()
    for number, (row, paths) in rows.items():
        image, series = paths.get("image"), row.get("series", "")
        fault = "" if image else "names no image"
        meanings = [] if series.isascii() and series.isdigit() else whole_numbers(series)
        if len(meanings) > 1:
            fault = (
                f"could mean series {meanings[0]} or {meanings[1]} by {series}; use digits alone"
            )
        series = str(meanings[0]) if len(meanings) == 1 else series
        if number in sheet.ragged:
            fault = "has more cells than the header; put quotes around a name with a separator"
        own = (name_below(image, root) if root else stem_of(image)) if image else f"line {number}"
        tag = row.get("case", "")
        seen[image, series, tag] += 1  # A scan may have several rows, one for each rater.
        cases.append(
            Case(
                name=row.get("case", own),
                image=image or path,
                series=None if series.casefold() in {"", *_NOTHING} else series,
                t1=paths.get("t1"),
                reference=paths.get("reference"),
                brain_mask=paths.get("brain_mask"),
                patient=row.get("patient", ""),
                date=row.get("date", ""),
                tag=f"{seen[image, series, tag]} {tag}",
                fault=fault and f"Line {number} of {path} {fault}.",
            )
        )
    return cases


def _is_no_case(row: Mapping[str, str], paths: Mapping[str, Path]) -> bool:
    """Whether a row holds units, totals or a remark."""
    if paths:
        return all(map(_UNIT.fullmatch, row.values())) and not any(
            map(os.path.exists, paths.values())
        )
    name = row.get("case", "")
    return not name or bool(_SUMMARY_ROW.fullmatch(name) or _UNIT.fullmatch(name))


def _paths(row: Mapping[str, str], folder: Path) -> dict[str, Path]:
    given = (key for key in _PATHS if row.get(key, "-").casefold() not in _NOTHING)
    return {key: _located(row[key], folder) for key in given}


def _located(text: str, folder: Path) -> Path:
    """The path as written, or else as another system or a copied path spells the same."""
    plain = text.strip("\"'").replace("\\", "/")
    spellings = (text, plain, *(unicodedata.normalize(form, plain) for form in ("NFC", "NFD")))
    spellings += (os.fsdecode(plain.encode()),)  # Where the system's locale is plain ASCII
    paths = [folder / os.path.expanduser(each) for each in spellings]  # noqa: PTH111 never raises
    return next(filter(os.path.exists, paths), paths[0])


def _common_folder(images: list[Path]) -> Path | None:
    """What the paths share, if the files' own names do not tell them apart."""
    if len(set(map(stem_of, images))) == len(set(images)):
        return None
    try:
        return Path(os.path.commonpath([os.path.normpath(image.parent) for image in images]))
    except ValueError:  # They are on several drives.
        return None
