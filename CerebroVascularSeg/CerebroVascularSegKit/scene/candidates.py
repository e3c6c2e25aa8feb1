"""A table of aneurysm candidates, each with its sac and the user's decision."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from . import sacs
from .segments import record_of, set_record
from .tables import add_table, as_columns, column_of, frame_of, place_of
from .volumes import Node
from .voxel_data import RAS

OPEN = "open"
ACCEPTED = "accepted"
REJECTED = "rejected"
DECISION = "decision"
_SAC = "CerebroVascularSeg.Sac{row}"
_SAME_PLACE_MM = 2.0  # A candidate this near to an earlier one is the same, on edited vessels.


def add_candidates(
    report: Mapping[str, Any],
    surfaces: Sequence[Any],
    vessels: Node,
    frame: Node,
    earlier: Node | None,
) -> Node:
    """The table for the worker's report, and a sac for each row.

    A candidate of the `earlier` table keeps its decision. If the vessels are unchanged it keeps
    its sac too, with the neck where the user has dragged it.
    """
    rows = report["candidates"]
    about = {key: value for key, value in report.items() if key != "candidates"}
    columns = as_columns(
        [row | {"artery": row["artery"] or "", DECISION: row.get(DECISION, OPEN)} for row in rows]
    )
    table = add_table(f"{vessels.GetName()} aneurysm candidates", columns, frame, "point")
    set_record(table, about)
    if earlier and frame_of(earlier) is not frame:
        earlier = None
    for number, (row, surface) in enumerate(zip(rows, surfaces, strict=True)):
        sac, before = None, _row_near(earlier, row["point"])
        if before is not None:
            decide(table, number, decisions_of(earlier)[before])
            sac = sac_of(earlier, before) if _same_input(record_of(earlier), about) else None
        record = about | row | {"stage": "aneurysm"}
        set_sac(table, number, sac or sacs.add_sac(surface, record, vessels, frame))
    return table


def sac_of(table: Node | None, row: int) -> Node | None:
    """A row's segmentation. None if there is no such row, or the user has deleted it."""
    return table and table.GetNodeReference(_SAC.format(row=row))


def set_sac(table: Node, row: int, sac: Node) -> None:
    """Make a sac the row's own, and copy its measures into the row."""
    table.SetNodeReferenceID(_SAC.format(row=row), sac.GetID())
    record = record_of(sac)
    measured = {
        key: value for key, value in record.items() if key not in ("rank", "artery", DECISION)
    }
    for name, (value,) in as_columns([measured]).items():
        _set_cell(table, row, name, value)


def decisions_of(table: Node | None) -> list[str]:
    """`OPEN`, `ACCEPTED` or `REJECTED` for each row."""
    return column_of(table, DECISION) if table else []


def decide(table: Node, row: int, decision: str) -> None:
    """Record a decision in the table, which is saved with the scene."""
    _set_cell(table, row, DECISION, decision)


def show_sacs(table: Node | None, current: int) -> None:
    """Show the accepted sacs, and the current row's with its neck. Hide the others."""
    for row, decision in enumerate(decisions_of(table)):
        if sac := sac_of(table, row):
            sac.SetDisplayVisibility(row == current or decision == ACCEPTED)
            if neck := sac.GetNodeReference(sacs.NECK):
                neck.SetDisplayVisibility(row == current)


def _set_cell(table: Node, row: int, name: str, value: Any) -> None:
    column = table.GetTable().GetColumnByName(name)
    if column is not None:
        missing = "" if column.IsA("vtkStringArray") else np.nan
        column.SetValue(row, missing if value is None else value)
        table.Modified()


def _row_near(table: Node | None, point: Sequence[float]) -> int | None:
    if not decisions_of(table):
        return None
    points = np.array([place_of(table, row) for row in range(len(decisions_of(table)))], float)
    distances = np.linalg.norm(points - RAS * point, axis=1)
    return int(distances.argmin()) if distances.min() < _SAME_PLACE_MM else None


def _same_input(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    smoothness = [each.get("parameters", {}).get("smoothness") for each in (one, other)]
    return one.get("input_sha256") == other["input_sha256"] and smoothness[0] == smoothness[1]
