"""What the reader made of each finding. A decision stays with its place when a study is redone."""

from collections.abc import Iterator, Mapping, Sequence
from math import dist
from typing import Any

from ...core.errors import InputError

MARKS = {"occlusions": "O", "candidates": "C", "stenoses": "S"}  # As in O1, the first occlusion
_SAME_PLACE_MM = 2.0

Decision = dict[str, Any]


def marked(summary: Mapping[str, Any]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """The mark, the kind and the row of each finding in analysis.json."""
    for kind, letter in MARKS.items():
        for number, row in enumerate(summary.get(kind) or (), 1):
            yield f"{letter}{number}", kind, row


def decide(earlier: Mapping[str, Any], choices: Mapping[str, str]) -> list[Decision]:
    """The decisions of an earlier study, and then new ones on its findings, by their marks.

    Raises:
        InputError: It has no finding with such a mark.
    """
    rows = {mark: (kind, row) for mark, kind, row in marked(earlier)}
    decisions = list(earlier.get("decisions") or ())
    for mark, decision in choices.items():
        if mark.upper() not in rows:
            known = f"It has {', '.join(rows)}." if rows else "Run it once without, to list them."
            raise InputError(f"The study in the output folder has no finding {mark}. {known}")
        kind, row = rows[mark.upper()]
        decisions = [each for each in decisions if not _is_on(each, kind, row)]
        decisions.append({"kind": kind, "point": row["point"], "decision": decision})
    return decisions


def apply_decisions(summary: dict[str, Any], decisions: Sequence[Decision]) -> None:
    """Give each finding its `mark` and its `decision`: "open", "accepted" or "rejected"."""
    summary["decisions"] = list(decisions)
    for mark, kind, row in marked(summary):
        made = (each["decision"] for each in decisions if _is_on(each, kind, row))
        row |= {"mark": mark, "decision": next(made, "open")}


def _is_on(decision: Decision, kind: str, row: Mapping[str, Any]) -> bool:
    return bool(decision["kind"] == kind and dist(decision["point"], row["point"]) < _SAME_PLACE_MM)
