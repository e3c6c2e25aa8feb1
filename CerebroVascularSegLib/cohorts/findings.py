"""An analysis as the numbers of one row of a cohort's table."""

from collections.abc import Mapping
from typing import Any

from ..core.arteries import NUMBERS

_ARTERIES = (  # The circle of Willis and what feeds it. The others are in each case's own table.
    *("BA", "Acom"),
    *(f"{side}-{name}" for name in ("ICA", "M1", "A1A2", "P1P2", "Pcom", "VA") for side in "RL"),
)
COUNTS = {
    "stenoses": "stenosis_count",
    "candidates": "candidate_count",
    "occlusions": "occlusion_count",
}
_MEASURES = ("length_mm", "diameter_mm", "stenosis_percent", "tortuosity")


def cohort_numbers(summary: Mapping[str, Any]) -> dict[str, float | None]:
    """By column. `summary` is the content of analysis.json. A skipped stage leaves empty cells."""
    numbers = dict(summary["totals"])
    for key, column in COUNTS.items():
        numbers[column] = None if summary[key] is None else len(summary[key])
    if summary["variants"] is None:
        return numbers
    for half in summary["variants"].values():
        numbers |= {f"{segment}_seen": seen for segment, seen in half.items()}
    rows = {row["label"]: row for row in summary["arteries"]}
    return numbers | {
        f"{name}_{measure}": rows[NUMBERS[name]][measure]
        for name in _ARTERIES
        for measure in _MEASURES
    }
