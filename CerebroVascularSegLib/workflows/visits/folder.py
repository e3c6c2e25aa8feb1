"""The folder of a follow-up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...core.errors import InputError
from ...core.progress import Progress, part
from ...io.folders.ownership import STUDY_RECORD, hidden_record
from ...io.folders.results import claim_folder
from ...io.images import write_volume
from ...io.meshes import write_mesh
from ...io.outputs import write_json
from ...io.records import read_vessels
from ..geometry.shapes import check_folder, write_table

if TYPE_CHECKING:
    from ...follow_up.comparison import FollowUp

RECORD, REPORT, CHANGES, CARRIED = (
    "follow-up.json",
    "follow-up.html",
    "changes.csv",
    "carried.seg.nrrd",
)
CHANGE_COLUMNS = ("kind", "change", "artery", "point_x", "point_y", "point_z", "description")
_SAC = "sac-{}.vtp"


def follow_files(
    visits: Sequence[Path],
    folder: Path,
    *,
    labels: Sequence[Path | None],
    dates: Sequence[str],
    same_person: bool,
    carry_labels: bool,
    progress: Progress,
) -> dict[str, Any]:
    """Compare the visits, fill the folder, and return its record."""
    if (folder / STUDY_RECORD).exists():
        raise InputError(f"{folder} holds a study. Give the follow-up a folder of its own.")
    check_folder(folder, (RECORD, REPORT, CHANGES, CARRIED), [*visits, *filter(None, labels)])
    with claim_folder(folder) as output:
        vessels = [read_vessels(path) if path else None for path in labels]

        from ...reports.follow_up import write_follow_up
        from .following import compare_visits

        comparing = part(progress, 0, 0.9)
        found = compare_visits(
            *visits, labels=vessels, dates=dates, same_person=same_person, progress=comparing
        )
        progress(0.9, "Drawing the report")
        record, draft = summarise_follow_up(found), found.carried_labels() if carry_labels else None
        record["segments"] = [asdict(term) for term in draft.terms] if draft else None
        with output.replacing(hidden_record("follow-up"), [_SAC.format("*"), CARRIED]) as scratch:
            write_json(record, scratch / RECORD)
            write_table(found.changes, scratch / CHANGES, CHANGE_COLUMNS)
            rows = [{k: v for k, v in row.items() if k != "volumes_mm3"} for row in found.aneurysms]
            write_table(rows, scratch / "growth.csv", ["change"])
            for number, sac in enumerate(found.sacs, 1):
                write_mesh(sac, scratch / _SAC.format(number))
            write_follow_up(scratch / REPORT, found)
            if draft:
                write_volume(draft.labels, scratch / CARRIED, draft.provenance, draft.terms)
    return record


def summarise_follow_up(found: FollowUp) -> dict[str, Any]:
    """As plain data. It holds the time between the visits, and not their dates."""
    lists = ("changes", "aneurysms", "stenoses", "occlusions", "arteries")
    return {
        "stage": "follow-up",
        **{name: getattr(found, name) for name in lists},
        "transforms": [each.tolist() for each in found.transforms],
        "overlap": found.overlap,
        "years": found.years,
        "warnings": list(found.warnings),
    }
