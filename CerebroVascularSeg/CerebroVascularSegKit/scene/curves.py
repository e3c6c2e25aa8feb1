"""Centrelines as markups curves, which Curved Planar Reformat and SlicerVMTK take."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import slicer
import vtk
from slicer.i18n import tr as _
from vtk.util import numpy_support

from CerebroVascularSegLib import InputError
from CerebroVascularSegLib.core.mesh import RADIUS
from CerebroVascularSegLib.core.volume import Array

from .frames import attach
from .hierarchy import list_under
from .inputs import to_world
from .views import add_markups
from .volumes import Node
from .voxel_data import RAS

_RADIUS = "Radius"  # SlicerVMTK's name for the measurement
_BRANCH_POINTS = "BranchPoints"


def add_curve(name: str, points: Array, radii: Array, like: Node) -> Node:
    """A locked curve that follows `like`, through RAS points with a radius in mm at each."""
    curve = add_markups("vtkMRMLMarkupsCurveNode", slicer.mrmlScene.GenerateUniqueName(name))
    curve.SetCurveTypeToLinear()
    curve.SetNumberOfPointsPerInterpolatingSegment(1)
    with slicer.util.NodeModify(curve):
        slicer.util.updateMarkupsControlPointsFromArray(curve, points)
        slicer.modules.markups.logic().SetAllControlPointsVisibility(curve, False)
    values = numpy_support.numpy_to_vtk(np.asarray(radii, float), deep=True)
    values.SetName(_RADIUS)
    radius = slicer.vtkMRMLStaticMeasurement()
    radius.SetName(_RADIUS)
    radius.SetUnits("mm")
    radius.SetPrintFormat("")
    radius.SetControlPointValues(values)
    curve.AddMeasurement(radius)
    attach(curve, like)
    curve.SetLocked(True)  # A point that was added or moved would not have its radius.
    curve.GetDisplayNode().SetPropertiesLabelVisibility(False)
    list_under(curve, like)
    return curve


def add_branch_curve(lines: Node, branch: int) -> Node:
    """One branch of a model of centrelines, by its number in the table of branches."""
    numbers, indices = _branch_points(lines)
    own = indices[numbers == branch]
    if not len(own):
        message = _("{name} has no branch {branch}.")
        raise InputError(message.format(name=lines.GetName(), branch=branch))
    along = RAS * slicer.util.arrayFromModelPoints(lines)[own]
    points = np.array([to_world(point, lines) for point in along])
    radii = slicer.util.arrayFromModelPointData(lines, RADIUS)[own]
    return add_curve(f"{lines.GetName()} {branch}", points, radii, lines)


def mark_branches(data: Any, numbers: Sequence[float], points: Array) -> None:
    """Note in centrelines, whose cells are VMTK's tracts, which of their points each branch has.

    Args:
        data: The lines.
        numbers: The branch of each of the `points`.
        points: Those of all branches, in order along each, in RAS.
    """
    locator = vtk.vtkStaticPointLocator()
    locator.SetDataSet(data)
    locator.BuildLocator()
    pairs = np.column_stack([numbers, [locator.FindClosestPoint(each) for each in points.tolist()]])
    values = numpy_support.numpy_to_vtk(pairs.astype(np.int32), deep=True)
    values.SetName(_BRANCH_POINTS)
    data.GetFieldData().AddArray(values)


def branch_count(lines: Node) -> int:
    """Of a model of centrelines."""
    return int(_branch_points(lines)[0].max(initial=0))


def _branch_points(lines: Node) -> tuple[Array, Array]:
    """For each point of each branch, the branch's number and the point's index in the model."""
    data, to_array = lines.GetPolyData(), numpy_support.vtk_to_numpy
    if marked := data.GetFieldData().GetArray(_BRANCH_POINTS):
        return to_array(marked)[:, 0], to_array(marked)[:, 1]
    sizes = np.diff(to_array(data.GetLines().GetOffsetsArray()))  # Each line is then a branch.
    numbers = np.repeat(np.arange(1, len(sizes) + 1), sizes)
    return numbers, to_array(data.GetLines().GetConnectivityArray())
