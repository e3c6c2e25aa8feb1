"""A visit, from a study in memory or in its folder."""

import csv
from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ...core.checks import emit
from ...core.errors import InputError
from ...core.mesh import Mesh
from ...core.progress import Progress
from ...core.volume import Array
from ...follow_up.visit import Visit
from ...io.folders.ownership import file_digest, read_record
from ...io.meshes import read_mesh
from ...io.records import read_vessels
from ..analysis.decisions import apply_decisions
from ..analysis.record import RECORD, read_earlier_run
from ..analysis.result import Analysis
from ..analysis.summary import summarise_analysis

_STALE = (
    "The labels of a study were corrected after it was made, so its wall is that of their voxels. "
    "Run analyse on it again, and the wall is placed by the scan."
)


def visit_of(study: Analysis, decisions: Sequence[dict[str, Any]] = ()) -> Visit:
    """Raises `InputError` if it has no vessels."""
    if not (study.surface and study.measurements and study.measurements.branches):
        raise InputError(f"A visit has no vessels to compare. {' '.join(study.skipped.values())}")
    summary = summarise_analysis(study)
    apply_decisions(summary, decisions)
    branches = [np.column_stack([each.points, each.radii]) for each in study.measurements.branches]
    findings = _findings(summary, [each.sac for each in study.candidates or ()])
    return Visit(labels=study.labels, wall=study.surface, branches=branches, **findings)


def read_visit(folder: Path, progress: Progress) -> Visit:
    """From what `analyse` left in a folder, with the corrections and decisions made there."""
    record, earlier = read_record(folder / RECORD), read_earlier_run(folder)
    if not earlier.input_sha256:
        raise InputError(f"{folder} holds no finished study: its {RECORD} is missing or damaged.")
    files = {kind: folder / name for kind, name in record["files"].items()}
    if not files.keys() >= {"surface", "centreline_points"}:
        raise InputError(f"The study in {folder} has no vessels to compare.")
    progress(0, "Reading")
    labels = read_vessels(files["labels"])
    if earlier.corrected and _was_changed_since(earlier.corrected, record):
        from ..analysis.stages import analyse

        emit([_STALE])
        binary = labels.labels.with_array((labels.labels.array > 0).view(np.uint8))
        return visit_of(analyse(binary, labels, progress=progress), record.get("decisions", ()))
    sacs = [read_mesh(files[f"candidate-{row['rank']}"]) for row in record["candidates"] or ()]
    wall, branches = read_mesh(files["surface"]), _read_branches(files["centreline_points"])
    return Visit(labels=labels, wall=wall, branches=branches, **_findings(record, sacs))


def _was_changed_since(path: Path, record: Mapping[str, Any]) -> bool:
    return bool(file_digest(path) != record["sha256"][path.name])


def _findings(summary: Mapping[str, Any], sacs: Sequence[Mesh]) -> dict[str, Any]:
    def stands(row: Mapping[str, Any]) -> bool:
        return row.get("decision") != "rejected"

    candidates = zip(summary["candidates"] or (), sacs, strict=True)
    found = {
        key: list(filter(stands, summary.get(key) or ())) for key in ("stenoses", "occlusions")
    }
    return found | {"sacs": [each for each in candidates if stands(each[0])]}


def _read_branches(path: Path) -> list[Array]:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            branches = groupby(csv.DictReader(file), lambda row: row["branch"])
            columns = ("x", "y", "z", "radius_mm")
            return [
                np.array([[r[c] for c in columns] for r in rows], float) for _, rows in branches
            ]
    except (OSError, KeyError, TypeError, ValueError):
        raise InputError(
            f"{path} is missing, or not as analyse wrote it. Run that again."
        ) from None
