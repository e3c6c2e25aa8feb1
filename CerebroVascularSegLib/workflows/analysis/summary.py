"""An analysis as plain data: the content of analysis.json, and what the command prints."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from ...anatomy.given_labels import vein_labels
from ...core.arteries import FINDINGS, MAIN_ARTERIES, SEEN
from ...core.results import provenance_header
from ...core.settings.aneurysms import FOR_REVIEW
from ...core.volume import voxel_hash
from ..geometry.aneurysm import candidate_rows
from ..geometry.measure import stenosis_rows
from ..name import summarise
from .record import ANALYSIS_FORMAT

if TYPE_CHECKING:
    from ...anatomy.naming.result import Naming
    from .result import Analysis


def summarise_analysis(study: Analysis) -> dict[str, Any]:
    """What a skipped stage would have listed is None, where an empty list means none was found."""
    run, stenoses, candidates = study.segmentation, study.stenoses, study.candidates
    unnamed = dict.fromkeys(FINDINGS)
    graded = None
    if study.naming:
        rows = (row for row in _main_rows(study.naming) if row["stenosis_percent"] is not None)
        graded = [row["abbreviation"] for row in rows]
    return {
        **provenance_header(),
        "format_version": ANALYSIS_FORMAT,
        "stage": "analyse",
        "input_sha256": run.input_sha256 if run else voxel_hash(study.scan),
        "spacing_mm": list(study.scan.spacing),
        "labels_from": "segmented" if run else "given",
        "lineage": study.labels.lineage,
        "segmentation": run.provenance if run else None,
        "segments": [asdict(term) for term in study.labels.terms],
        "totals": _totals(study),
        **(summarise(study.naming) if study.naming else unnamed),
        "stenoses": None if stenoses is None else stenosis_rows(stenoses),
        "candidates": None if candidates is None else candidate_rows(candidates),
        "graded": graded,
        "assessed": _assessed(study, graded),
        "note": FOR_REVIEW,
        "openings": [asdict(each) for each in study.cfd.openings] if study.cfd else None,
        "skipped": dict(study.skipped),
        "warnings": list(study.warnings),
    }


def _main_rows(naming: Naming) -> list[dict[str, Any]]:
    return [row for row in naming.arteries if row["abbreviation"] in MAIN_ARTERIES]


def _assessed(study: Analysis, graded: list[str] | None) -> str:
    """What was examined and what was not, in a sentence or two."""
    if study.naming is None or graded is None:
        return "No artery was named, so none was checked for an occlusion."
    rest: dict[str, list[str]] = {}
    for row in _main_rows(study.naming):
        if row["abbreviation"] not in graded:
            why = row["status"] if row["status"] != SEEN else "seen but not graded"
            rest.setdefault(why, []).append(row["abbreviation"])
    parts = [f"{len(graded)} of {len(MAIN_ARTERIES)} main arteries were graded for stenosis"]
    parts += [f"{why}: {', '.join(names)}" for why, names in rest.items()]
    return f"{'; '.join(parts)}. The arteries of the neck were not assessed."


def _totals(study: Analysis) -> dict[str, float]:
    """Volumes are those of the voxels, as `segment` reports them."""
    labels, veins = study.labels.labels, vein_labels(study.labels)
    values = labels.array[labels.array != 0]
    counts = {"volume_mm3": len(values)}
    if veins:
        venous = int(np.isin(values, [*veins]).sum())
        counts |= {"artery_mm3": len(values) - venous, "vein_mm3": venous}
    measured = study.measurements.totals if study.measurements else {}
    return measured | {name: count * labels.voxel_mm3 for name, count in counts.items()}
