"""The user's clicks on vessels, in the slice views and in 3D."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import slicer
import vtk

from CerebroVascularSegLib.core.terms import SUGGESTION

from . import views
from .hierarchy import Node
from .overlays import Overlay
from .projections import brightest_in_slab

_DRAG_PIXELS = 4
_FIRST = 10.0  # An observer's priority, above that of the view's own


class Picker:
    """Tells a click on a surface in a 3D view from a drag, which turns the view."""

    def __init__(self) -> None:
        self._pressed: tuple[int, int] | None = None

    def take(self, interactor: Any, event: int, renderer: Any) -> Sequence[float] | None:
        """The RAS position that was clicked, if this event ends a click."""
        pixel = interactor.GetEventPosition()
        if event == vtk.vtkCommand.LeftButtonPressEvent:
            self._pressed = None if is_modified(interactor) else pixel
        elif self._pressed and math.dist(self._pressed, pixel) > _DRAG_PIXELS:
            self._pressed = None
        elif self._pressed and event == vtk.vtkCommand.LeftButtonReleaseEvent:
            self._pressed, picker = None, vtk.vtkCellPicker()
            picker.SetTolerance(0.001)
            return picker.GetPickPosition() if picker.Pick(*pixel, 0, renderer) else None
        return None


def is_modified(interactor: Any) -> bool:
    """Whether a key is held that gives the mouse another meaning."""
    return bool(interactor.GetShiftKey() or interactor.GetControlKey() or interactor.GetAltKey())


class Clicks(Overlay):
    """They wait here until they are taken.

    The slice views place them as markups. In 3D a markups node would take a drag for a click too.
    """

    def __init__(self, changed: Callable[[], None]) -> None:
        self._changed, self._persisting = changed, False
        self._picker, self._adding = Picker(), False
        self._observers: list[tuple[Any, int]] = []

    @property
    def listening(self) -> bool:
        """Whether a click in a view would come here. A right click or another tool ends that."""
        node = self.present
        return bool(node and views.is_placing(node))

    @property
    def count(self) -> int:
        """How many are waiting."""
        return len(self._waiting())

    def listen(self) -> None:
        """Take every click from now on."""
        views.start_placing(self._points(), keep_on=True)
        self._persisting = True
        self._unobserve()
        manager = slicer.app.layoutManager()
        for index in range(manager.threeDViewCount if manager else 0):
            interactor = manager.threeDWidget(index).threeDView().interactor()
            for event in ("LeftButtonPressEvent", "MouseMoveEvent", "LeftButtonReleaseEvent"):
                tag = interactor.AddObserver(event, self._in_3d, _FIRST)
                self._observers.append((interactor, tag))

    def add(self, point: Sequence[float]) -> None:
        """Queue a click that came by another way, at a RAS position."""
        self._adding = True
        self._points().AddControlPointWorld(*map(float, point))
        self._adding = False

    def take(self, count: int) -> list[list[float]]:
        """The oldest clicks, as RAS positions. They leave the views."""
        node, chosen = self._points(), self._waiting()[:count]
        points = [[0.0] * 3 for _index in chosen]
        for index, point in zip(chosen, points, strict=True):
            node.GetNthControlPointPositionWorld(index, point)
            # Removing it would renumber the point that follows the mouse, unknown to the view.
            node.SetNthControlPointVisibility(index, False)
        return points

    def release(self) -> None:
        """Once the clicking has ended, let Slicer's other tools place one point at a time again."""
        if self._persisting and not self.listening:
            views.interaction().SetPlaceModePersistence(False)
            self._persisting = False
            self._unobserve()

    def remove(self) -> None:
        """Give the mouse back to the views, and forget the clicks."""
        if self.listening:
            views.interaction().SwitchToViewTransformMode()
        self.release()
        super().remove()

    def _in_3d(self, interactor: Any, event: str) -> None:
        renderer = interactor.GetRenderWindow().GetRenderers().GetFirstRenderer()
        point = self._picker.take(interactor, getattr(vtk.vtkCommand, event), renderer)
        if point and self.listening:
            self.add(point)

    def _unobserve(self) -> None:
        while self._observers:
            interactor, tag = self._observers.pop()
            interactor.RemoveObserver(tag)

    def _points(self) -> Node:
        if node := self.present:
            return node
        node = self._add(slicer.vtkMRMLMarkupsFiducialNode(), "Clicks")
        display = node.GetDisplayNode()
        display.SetPointLabelsVisibility(False)
        display.SetSelectedColor([part / 255 for part in SUGGESTION.rgb])
        for view in slicer.util.getNodesByClass("vtkMRMLSliceNode"):
            display.AddViewNodeID(view.GetID())
        node.AddObserver(node.PointPositionDefinedEvent, self._placed)
        return node

    def _placed(self, node: Node, _event: str) -> None:
        if not self._adding:
            snap_last(node)
        self._changed()

    def _waiting(self) -> list[int]:
        """The point that follows the mouse is not one."""
        node = self.present
        if node is None:
            return []
        return [index for index in _defined(node) if node.GetNthControlPointVisibility(index)]


def snap_last(markups: Node, _event: str = "") -> None:
    """Move a point that was just placed on a slab's projection to the voxel that shows there."""
    for index in _defined(markups)[-1:]:
        point = [0.0] * 3
        markups.GetNthControlPointPositionWorld(index, point)
        if (shown := brightest_in_slab(point)) is not point:
            markups.SetNthControlPointPositionWorld(index, *shown)


def _defined(markups: Node) -> list[int]:
    status, every = markups.GetNthControlPointPositionStatus, markups.GetNumberOfControlPoints()
    return [index for index in range(every) if status(index) == markups.PositionDefined]
