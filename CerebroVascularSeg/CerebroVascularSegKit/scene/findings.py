"""What a study asks the reader to look at, in one list and in one sentence."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from slicer.i18n import tr as _

from ..i18n import library_text
from . import candidates, study
from .hierarchy import Node
from .tables import place_of, rows_of

_DECISIONS = {candidates.ACCEPTED: _("accepted"), candidates.REJECTED: _("rejected")}
_COUNTS = {
    "occlusions": (_("1 possible occlusion"), _("{count} possible occlusions")),
    "candidates": (_("1 aneurysm candidate"), _("{count} aneurysm candidates")),
    "stenoses": (_("1 stenosis"), _("{count} stenoses")),
}
_UNDONE = {"occlusions": _("occlusions"), "candidates": _("aneurysms"), "stenoses": _("stenoses")}


@dataclass(frozen=True)
class Finding:
    """A row of one of a study's tables.

    Attributes:
        part: The table's kind.
        title, artery, detail: What the list shows.
        size_mm: How much the views must show of it.
        is_rejected: The user has ruled it out.
    """

    part: str
    row: int
    title: str
    artery: str
    detail: str
    size_mm: float
    is_rejected: bool = False

    def place(self, labels: Node) -> tuple[float, float, float] | None:
        """Where it lies in the views, in RAS."""
        table = study.part_of(labels, self.part)
        return place_of(table, self.row) if table else None


def findings_of(labels: Node | None) -> list[Finding]:
    """Those of the labels' study, the likeliest of each kind first."""
    return [
        describe(number, row)
        for part, describe in (
            ("occlusions", _occlusion),
            ("candidates", _candidate),
            ("stenoses", _stenosis),
        )
        for number, row in enumerate(rows_of(study.part_of(labels, part)))
    ]


def headline(found: Mapping[str, Any], findings: list[Finding]) -> str:
    """One sentence on what needs a look. It never says that nothing is there."""
    parts = [each.part for each in findings if not each.is_rejected]
    counted = [
        words[count > 1].format(count=count)
        for part, words in _COUNTS.items()
        if (count := parts.count(part))
    ]
    undone = [words for part, words in _UNDONE.items() if found.get(part, 0) is None]
    if counted:
        sentence = _("Look at {findings}").format(findings=_joined(counted))
    elif len(undone) == len(_UNDONE):
        return _("These vessels could not be assessed; see the warnings.")
    else:
        sentence = _("Nothing is marked for a look, which rules nothing out")
    if undone:
        return _("{sentence}; {kinds} could not be assessed.").format(
            sentence=sentence, kinds=_joined(undone)
        )
    return f"{sentence}."


def _joined(words: list[str]) -> str:
    *first, last = words
    return _("{first} and {last}").format(first=", ".join(first), last=last) if first else last


def _occlusion(number: int, row: Mapping[str, Any]) -> Finding:
    size_mm = row["length_mm"] or 4.0
    return Finding("occlusions", number, _("Occlusion?"), row["artery"], row["evidence"], size_mm)


def _candidate(number: int, row: Mapping[str, Any]) -> Finding:
    size, decision = row["max_diameter_mm"], row[candidates.DECISION]
    detail = _("{size:.1f} mm").format(size=size)
    detail += f", {_DECISIONS[decision]}" if decision in _DECISIONS else ""
    rejected = decision == candidates.REJECTED
    return Finding(
        "candidates", number, _("Aneurysm?"), row["artery"] or "", detail, size, rejected
    )


def _stenosis(number: int, row: Mapping[str, Any]) -> Finding:
    detail = _("{percent:.0f}%").format(**row) if row["percent"] is not None else ""
    detail = ", ".join(filter(None, (detail, library_text(row.get("note") or ""))))
    return Finding("stenoses", number, _("Stenosis"), row.get("artery") or "", detail, 4.0)
