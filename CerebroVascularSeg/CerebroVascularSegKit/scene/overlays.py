"""Nodes that a panel needs only while it is in use. They are neither listed nor saved."""

from collections.abc import Callable

import slicer

from CerebroVascularSegLib.core.terms import SUGGESTION
from CerebroVascularSegLib.core.volume import Array, Volume

from . import views
from .segments import set_segment, set_up
from .volumes import Node, ijk_to_ras


class _Overlay:
    """A node that is made on demand, since closing the scene takes it away."""

    node: Node | None = None

    @property
    def present(self) -> Node | None:
        """The node, if it is in the scene."""
        return self.node if self.node and slicer.mrmlScene.IsNodePresent(self.node) else None

    def remove(self) -> None:
        """Take it out of the scene."""
        if node := self.present:
            display = node.GetDisplayNode()
            slicer.mrmlScene.RemoveNode(node)
            if display and slicer.mrmlScene.IsNodePresent(display):
                slicer.mrmlScene.RemoveNode(display)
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


class Clicks(_Overlay):
    """The user's clicks in the views, which wait here until they are taken."""

    def __init__(self, changed: Callable[[], None]) -> None:
        self._changed = changed

    @property
    def listening(self) -> bool:
        """Whether a click in a view would come here. A right click or another tool ends that."""
        node = self.present
        return bool(node and views.is_placing(node))

    @property
    def count(self) -> int:
        """How many are waiting."""
        return len(self._placed())

    def listen(self) -> None:
        """Take every click from now on."""
        node = self.present
        if node is None:
            node = self._add(slicer.vtkMRMLMarkupsFiducialNode(), "Clicks")
            node.GetDisplayNode().SetPointLabelsVisibility(False)
            node.GetDisplayNode().SetSelectedColor([part / 255 for part in SUGGESTION.rgb])
            node.AddObserver(node.PointPositionDefinedEvent, lambda *_: self._changed())
        views.start_placing(node, keep_on=True)

    def take(self, count: int) -> list[list[float]]:
        """The oldest clicks, as RAS positions. They leave the views."""
        node, chosen = self.node, self._placed()[:count]
        assert node
        points = [[0.0] * 3 for _ in chosen]
        for index, point in reversed(list(zip(chosen, points, strict=True))):
            node.GetNthControlPointPositionWorld(index, point)
            node.RemoveNthControlPoint(index)
        return points

    def remove(self) -> None:
        """Give the mouse back to the views, and forget the clicks."""
        if self.listening:
            views.stop_placing()
        super().remove()

    def _placed(self) -> list[int]:
        """The point that follows the mouse is not one."""
        node = self.present
        if node is None:
            return []
        status, every = node.GetNthControlPointPositionStatus, node.GetNumberOfControlPoints()
        return [index for index in range(every) if status(index) == node.PositionDefined]


class Highlight(_Overlay):
    """Some voxels, drawn over the labels."""

    def show(self, sites: Array, grid: Volume, like: Node) -> None:
        """Show these flat indices of a grid, under the same transform as `like`."""
        self.remove()
        node = self._add(slicer.vtkMRMLSegmentationNode(), SUGGESTION.name)
        set_up(node, grid, like)
        set_segment(node, SUGGESTION, sites, grid.array.shape, ijk_to_ras(grid))
        node.GetDisplayNode().SetOpacity2DFill(0.15)  # The scan must show through, to be judged.
        node.CreateClosedSurfaceRepresentation()
