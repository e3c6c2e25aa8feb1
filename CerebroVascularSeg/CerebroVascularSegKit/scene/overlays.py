"""Nodes that a panel needs only while it is in use. They are neither listed nor saved."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import slicer
import vtk

from CerebroVascularSegLib.core.terms import SUGGESTION
from CerebroVascularSegLib.core.volume import Array, Volume

from .hierarchy import remove_nodes
from .segments import boxed
from .volumes import Node
from .voxel_data import ijk_to_ras, to_oriented

_OUTLINE_LEVEL = 0.3  # Below a half, so that the outline stands clear of the labels' own surface.
_RING_GAP_MM = 2.5


class Overlay:
    """A node that is made on demand, since closing the scene takes it away."""

    node: Node | None = None

    @property
    def present(self) -> Node | None:
        """The node, if it is in the scene."""
        return self.node if self.node and slicer.mrmlScene.IsNodePresent(self.node) else None

    def remove(self) -> None:
        """Take it out of the scene."""
        remove_nodes(self.present)
        self.node = None

    def _add(self, node: Node, name: str) -> Node:
        node.SetName(name)
        node.SetHideFromEditors(True)  # Before it is added, or the Data module would list it.
        slicer.mrmlScene.AddNode(node)
        node.CreateDefaultDisplayNodes()
        for each in (node, node.GetDisplayNode()):
            each.SetSaveWithScene(False)
        self.node = node
        return node


class Highlight(Overlay):
    """An outline around some voxels. A model, as a hidden segmentation would log errors."""

    def show(self, sites: Array, grid: Volume, like: Node) -> None:
        """Show these flat indices of a grid, under the same transform as `like`."""
        node = self.present or self._add(slicer.vtkMRMLModelNode(), SUGGESTION.name)
        node.SetAndObservePolyData(_outline(sites, grid))
        node.SetAndObserveTransformNodeID(like.GetTransformNodeID())
        display = node.GetDisplayNode()
        display.SetColor([part / 255 for part in SUGGESTION.rgb])
        display.SetVisibility2D(True)
        display.SetSliceIntersectionThickness(2)
        node.SetSelectable(False)


class Ring(Overlay):
    """A circle around a finding in the slice views, clear of the finding itself."""

    def show(self, point: Sequence[float], size_mm: float) -> None:
        """Around a RAS position."""
        ball = vtk.vtkSphereSource()
        ball.SetCenter(point)
        ball.SetRadius(size_mm / 2 + _RING_GAP_MM)
        ball.SetThetaResolution(48)
        ball.SetPhiResolution(48)
        ball.Update()
        node = self.present or self._add(slicer.vtkMRMLModelNode(), "Finding")
        node.SetAndObservePolyData(ball.GetOutput())
        display = node.GetDisplayNode()
        display.SetColor([part / 255 for part in SUGGESTION.rgb])
        display.SetVisibility2D(True)
        display.SetFrontfaceCulling(True)  # In 3D it is a halo behind the finding.
        display.SetBackfaceColorHSVOffset(0, 0, 0)
        display.SetLighting(False)
        display.SetOpacity(0.12)
        node.SetSelectable(False)


def _outline(sites: Array, grid: Volume) -> Any:
    mask, start = boxed(sites, grid.array.shape)
    contour, to_ras = vtk.vtkFlyingEdges3D(), vtk.vtkTransform()
    contour.SetInputData(to_oriented(np.pad(mask, 1), np.eye(4), start - 1))
    contour.SetValue(0, _OUTLINE_LEVEL)
    contour.ComputeScalarsOff()
    to_ras.SetMatrix(ijk_to_ras(grid).ravel())
    moving = vtk.vtkTransformPolyDataFilter()
    moving.SetTransform(to_ras)
    moving.SetInputConnection(contour.GetOutputPort())
    moving.Update()
    return moving.GetOutput()
