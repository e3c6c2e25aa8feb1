"""Scoring one label file against another."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..core.progress import Progress, part
from ..core.terms import AGREEMENT
from ..io.images import read_as, write_volume
from ..io.outputs import check_outputs
from ..io.request import Request


def evaluate_files(
    labels: Path, reference: Path, label: int | None, overlay: Path | None, progress: Progress
) -> dict[str, Any]:
    """The scores by name. `overlay` receives what was found, missed and extra."""
    check_outputs([overlay], [labels, reference])
    found, truth = (read_as(path, Request(on_top=label)) for path in (labels, reference))

    from ..evaluation.scores import compare, evaluate  # Bad input is refused before numba loads.

    scores = evaluate(found, truth, label=label, progress=part(progress, 0, 0.9))
    if overlay:
        progress(0.9, "Writing")
        write_volume(compare(found, truth, label), overlay, {}, AGREEMENT)
    return asdict(scores)
