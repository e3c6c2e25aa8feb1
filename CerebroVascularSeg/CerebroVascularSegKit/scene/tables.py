"""Table nodes, whose rows may each have a place in the scan."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import slicer
import vtk

from .frames import carried, note_pose
from .hierarchy import list_under
from .volumes import Node

_FRAME, _PLACE = "CerebroVascularSeg.Frame", "CerebroVascularSeg.Place"


def add_table(
    name: str, columns: Mapping[str, Sequence[Any]], like: Node | None = None, place: str = ""
) -> Node:
    """A table, which the Tables module shows and exports.

    Args:
        name: The node's.
        columns: Text or numbers, by title. None stands for a missing value.
        like: The scan or result that it is listed with, and that its places follow.
        place: With "point", the columns point_x, point_y and point_z are each row's place in the
            world, in LPS.
    """
    scene = slicer.mrmlScene
    node = scene.AddNewNodeByClass("vtkMRMLTableNode", scene.GenerateUniqueName(name))
    for title, values in columns.items():
        words = any(isinstance(value, str) for value in values)
        column = vtk.vtkStringArray() if words else vtk.vtkDoubleArray()
        column.SetName(title)
        for value in values:
            column.InsertNextValue(("" if words else math.nan) if value is None else value)
        node.AddColumn(column)
    node.SetUseColumnTitleAsColumnHeader(True)
    list_under(node, like)
    if like and place:
        node.SetNodeReferenceID(_FRAME, like.GetID())
        node.SetAttribute(_PLACE, place)
        note_pose(node, like)
    return node


def as_columns(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    """Rows of a report as columns. A point becomes three; other lists and mappings are left out."""
    flat = []
    for row in rows:
        cells = {}
        for name, value in row.items():
            if not isinstance(value, list | tuple | Mapping):
                cells[name] = value
            elif len(value) == 3 and all(isinstance(part, int | float) for part in value):
                cells |= {f"{name}_{axis}": part for axis, part in zip("xyz", value, strict=True)}
        flat.append(cells)
    names = dict.fromkeys(name for cells in flat for name in cells)
    return {name: [cells.get(name) for cells in flat] for name in names if f"{name}_x" not in names}


def column_of(table: Node, name: str) -> list[Any]:
    """The cells of a column; empty if there is no such column."""
    column = table.GetTable().GetColumnByName(name)
    return [column.GetValue(row) for row in range(column.GetNumberOfTuples())] if column else []


def rows_of(table: Node | None) -> list[dict[str, Any]]:
    """Each row's cells by their columns, with None for a missing number."""
    if table is None:
        return []
    names = [table.GetColumnName(index) for index in range(table.GetNumberOfColumns())]
    rows = zip(*(column_of(table, name) for name in names), strict=True)
    return [{n: v if v == v else None for n, v in zip(names, row, strict=True)} for row in rows]


def frame_of(table: Node) -> Node | None:
    """The node that a table's places follow."""
    return table.GetNodeReference(_FRAME)


def place_of(table: Node, row: int) -> tuple[float, float, float] | None:
    """Where a row lies in the views, in RAS; None if it has no place."""
    frame, name = frame_of(table), table.GetAttribute(_PLACE)
    columns = [column_of(table, f"{name}_{axis}") for axis in "xyz"]
    if not frame or not all(0 <= row < len(column) for column in columns):
        return None
    point = [float(column[row]) for column in columns]
    return carried(point, table, frame) if all(map(math.isfinite, point)) else None
