"""Aiming the views: at a whole tree, and at one finding."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import slicer
from vtk.util import numpy_support

from CerebroVascularSegLib.core.volume import Array

from .frames import between
from .hierarchy import Node

_SURFACE = "Closed surface"
_MOST_POINTS = 20_000
_OUTLIERS = 0.2  # Per cent on each side: a stray speck must not make the tree small.
_MARGIN = 1.04
_BACKGROUND = (0.05, 0.06, 0.09), (0.12, 0.14, 0.2)
_LEAST_FIELD_MM = 30.0  # Shows the parent artery around the smallest finding.
_FIELD_IN_SIZES = 4.0
_DIRECTIONS = 100
_FILL_OPACITY = 0.1


def fill_views(segmentation: Node) -> None:
    """Let a tree fill each 3D view, on a dark ground, from where the view looks now."""
    points = _surface_points(segmentation)
    if not len(points):
        return
    for view, camera, aspect in _views_3d():
        _darken(view)
        axes = _axes_of(np.subtract(camera.GetPosition(), camera.GetFocalPoint()), camera)
        own = points @ axes.T
        middle = np.percentile(own, [_OUTLIERS, 100 - _OUTLIERS], axis=0).mean(axis=0)
        across, up, towards = (own - middle).T
        half = _MARGIN * np.maximum(np.abs(across) / aspect, np.abs(up))
        distance = np.percentile(half / _slope(camera) + towards, 100 - _OUTLIERS)
        _aim(camera, middle @ axes, axes, distance)
        camera.SetParallelScale(np.percentile(half, 100 - _OUTLIERS))


def zoom_to(point: Sequence[float], size_mm: float, vessels: Node | None) -> None:
    """Show a finding at a RAS position in every view, from where the fewest vessels hide it."""
    field = max(_LEAST_FIELD_MM, _FIELD_IN_SIZES * size_mm)
    slicer.modules.markups.logic().JumpSlicesToLocation(*point, True)
    for view in slicer.util.getNodesByClass("vtkMRMLSliceNode"):
        width, height, depth = view.GetFieldOfView()
        scale = field / min(width, height)
        view.SetFieldOfView(width * scale, height * scale, depth)
    points = _surface_points(vessels) - point
    if vessels and vessels.IsA("vtkMRMLSegmentationNode") and vessels.GetDisplayNode():
        vessels.GetDisplayNode().SetOpacity2DFill(_FILL_OPACITY)
    for _view, camera, aspect in _views_3d():
        half = field / 2 / min(aspect, 1)
        distance = half / _slope(camera)
        now = np.subtract(camera.GetPosition(), camera.GetFocalPoint())
        side = clearest_side(points, max(size_mm / 2, 1.5), distance, now / np.linalg.norm(now))
        _aim(camera, np.array(point), _axes_of(side, camera), distance)
        camera.SetParallelScale(half)


def zoom_out(vessels: Node) -> None:
    """Undo `zoom_to`."""
    vessels.GetDisplayNode().SetOpacity2DFill(type(vessels.GetDisplayNode())().GetOpacity2DFill())
    for logic in slicer.app.applicationLogic().GetSliceLogics():
        node, offset = logic.GetSliceNode(), logic.GetSliceOffset()
        with slicer.util.NodeModify(node):
            logic.FitSliceToBackground()
            logic.SetSliceOffset(offset)
    fill_views(vessels)


def clearest_side(points: Array, radius: float, distance: float, now: Array) -> Array:
    """The direction from which the fewest points lie before a ball at the origin.

    Of those that are alike, it is the nearest to `now`.
    """
    height = np.linspace(-0.9, 0.9, _DIRECTIONS)
    turn = np.arange(_DIRECTIONS) * np.pi * (3 - np.sqrt(5))
    ring = np.sqrt(1 - height**2)
    sides = np.vstack([now, np.column_stack([ring * np.cos(turn), ring * np.sin(turn), height])])
    lengths = np.linalg.norm(points, axis=1)
    near = (lengths > 1.3 * radius) & (lengths < distance)
    along = points[near] @ sides.T
    aside = np.sqrt(np.maximum(lengths[near, None] ** 2 - along**2, 0))
    hiding = (along > 0) & (aside < 2 * radius * (1 - along / distance))
    return sides[np.argmin(hiding.sum(axis=0) - sides @ now)]


def _views_3d() -> Iterator[tuple[Node, Node, float]]:
    """Each view's node and camera, and its width over its height."""
    manager, cameras = slicer.app.layoutManager(), slicer.modules.cameras.logic()
    for index in range(manager.threeDViewCount if manager else 0):
        view = manager.threeDWidget(index).threeDView()
        if camera := cameras.GetViewActiveCameraNode(view.mrmlViewNode()):
            yield view.mrmlViewNode(), camera, view.width / max(view.height, 1) or 1.0


def _darken(view: Node) -> None:
    """Only a view that still has Slicer's own pale ground."""
    usual = slicer.vtkMRMLViewNode().GetBackgroundColor()
    if np.allclose(view.GetBackgroundColor(), usual, atol=0.01):
        with slicer.util.NodeModify(view):
            view.SetBackgroundColor(_BACKGROUND[0])
            view.SetBackgroundColor2(_BACKGROUND[1])
            view.SetBoxVisible(False)
            view.SetAxisLabelsVisible(False)
            view.SetOrientationMarkerType(view.OrientationMarkerTypeCube)
            view.SetOrientationMarkerSize(view.OrientationMarkerSizeSmall)


def _surface_points(node: Node | None) -> Array:
    """Some points of a segmentation's or a model's surface, in the world."""
    meshes: list[Any] = []
    if node and node.IsA("vtkMRMLSegmentationNode"):
        segments = map(node.GetSegmentation().GetSegment, node.GetSegmentation().GetSegmentIDs())
        meshes = [segment.GetRepresentation(_SURFACE) for segment in segments]
    elif node and node.IsA("vtkMRMLModelNode"):
        meshes = [node.GetPolyData()]
    parts = [
        numpy_support.vtk_to_numpy(m.GetPoints().GetData()) for m in meshes if m and m.GetPoints()
    ]
    points = np.vstack([np.zeros((0, 3)), *parts])
    points = points[:: len(points) // _MOST_POINTS + 1]
    if node and len(points) and node.GetParentTransformNode():
        to_world = between(node.GetParentTransformNode(), None).TransformDoublePoint
        return np.array([to_world(point) for point in points.tolist()])
    return points


def _axes_of(towards: Array, camera: Node) -> Array:
    """Rows for the screen's right, its top, and the way to the viewer. The head's top is up."""
    towards = towards / np.linalg.norm(towards)
    up = np.array([0, 0, 1.0]) if abs(towards[2]) < 0.95 else np.array(camera.GetViewUp())
    across = np.cross(up, towards) / np.linalg.norm(np.cross(up, towards))
    return np.array([across, np.cross(towards, across), towards])


def _slope(camera: Node) -> float:
    return float(np.tan(np.radians(camera.GetViewAngle() / 2)))


def _aim(camera: Node, centre: Array, axes: Array, distance: float) -> None:
    with slicer.util.NodeModify(camera):
        camera.SetFocalPoint(*centre)
        camera.SetPosition(*centre + distance * axes[2])
        camera.SetViewUp(*axes[1])
    camera.ResetClippingRange()
