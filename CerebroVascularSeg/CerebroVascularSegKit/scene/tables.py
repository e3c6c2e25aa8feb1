"""Table nodes."""

from collections.abc import Mapping, Sequence
from typing import Any

import slicer
import vtk

from .volumes import Node


def add_table(name: str, columns: Mapping[str, Sequence[Any]]) -> Node:
    """A table of text and number columns, which the Tables module shows and exports."""
    scene = slicer.mrmlScene
    node = scene.AddNewNodeByClass("vtkMRMLTableNode", scene.GenerateUniqueName(name))
    for title, values in columns.items():
        column = vtk.vtkStringArray() if isinstance(values[0], str) else vtk.vtkDoubleArray()
        column.SetName(title)
        for value in values:
            column.InsertNextValue(value)
        node.AddColumn(column)
    return node
