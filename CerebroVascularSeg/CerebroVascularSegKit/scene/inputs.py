"""Masks, boxes and points: in the world, or in the own coordinates of the node `frame`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import slicer
import vtk
from slicer.i18n import tr as _

from CerebroVascularSegLib import InputError, Volume
from CerebroVascularSegLib.core.label_maps import NamedLabels
from CerebroVascularSegLib.core.label_values import to_labels
from CerebroVascularSegLib.core.volume import Array

from .frames import between, moved
from .label_maps import terms_of
from .segments import GEOMETRY, LABELMAP
from .volumes import Node
from .voxel_data import from_oriented, on_grid, volume_of

# Slicer loads a mask or a probability map as a plain volume, unless it is told otherwise.
MASK_TYPES = ("vtkMRMLSegmentationNode", "vtkMRMLLabelMapVolumeNode", "vtkMRMLScalarVolumeNode")
_BOX_VOXELS = 64  # Enough to follow a transform that bends.


def mask_of(node: Node, frame: Node | None = None) -> Volume:
    """The visible segments of a segmentation, or the labels of a label or probability map."""
    labels = labels_of(node, frame).labels
    return labels.with_array((labels.array != 0).view(np.uint8))


def labels_of(node: Node, frame: Node | None = None) -> NamedLabels:
    """As `mask_of`, with each segment's own label. Where two overlap, the later one is taken."""
    if node.IsA("vtkMRMLSegmentationNode"):
        shown, terms = _visible_segments(node), terms_of(node)
        labels = from_oriented(_merged(node, shown))
        named = tuple(replace(terms[each], label=label) for label, each in enumerate(shown, 1))
    else:
        labels, named = to_labels(volume_of(node), node.GetName()), ()
    return NamedLabels(_moved(labels, node.GetParentTransformNode(), frame), terms=named)


def box_of(roi: Node, frame: Node | None = None) -> Volume:
    """A mask that fills a markups ROI."""
    step = np.array(roi.GetSize()) / _BOX_VOXELS
    if not step.all():
        raise InputError(_("{roi} has no size yet; place it in a view.").format(roi=roi.GetName()))
    grid = np.diag([*step, 1.0])
    grid[:3, 3] = -step * (_BOX_VOXELS - 1) / 2
    grid = slicer.util.arrayFromVTKMatrix(roi.GetObjectToWorldMatrix()) @ grid
    return _moved(on_grid(np.ones((_BOX_VOXELS,) * 3, np.uint8), grid), None, frame)


def points_of(markups: Node) -> list[tuple[float, float, float]]:
    """The points that have been placed, in LPS."""
    points = []
    for index in range(markups.GetNumberOfControlPoints()):
        if markups.GetNthControlPointPositionStatus(index) == markups.PositionDefined:
            world = [0.0] * 3
            markups.GetNthControlPointPositionWorld(index, world)
            points.append(from_world(world))
    return points


def from_world(point: Sequence[float], frame: Node | None = None) -> tuple[float, float, float]:
    """A RAS position in the views, as LPS."""
    right, anterior, superior = between(None, _parent(frame)).TransformDoublePoint(point)
    return -right, -anterior, superior


def to_world(point: Sequence[float] | Array, frame: Node | None) -> tuple[float, float, float]:
    """The reverse of `from_world`."""
    return between(_parent(frame), None).TransformDoublePoint(-point[0], -point[1], point[2])


def _visible_segments(node: Node) -> list[str]:
    display, every = node.GetDisplayNode(), node.GetSegmentation().GetSegmentIDs()
    shown = [each for each in every if display is None or display.GetSegmentVisibility(each)]
    if not shown:
        raise InputError(_("{name} has no visible segment.").format(name=node.GetName()))
    return shown


def _merged(node: Node, segments: Sequence[str]) -> Any:
    """On the segmentation's own grid, or else on the smallest that holds its segments."""
    segmentation, shown = node.GetSegmentation(), vtk.vtkStringArray()
    for segment in segments:
        shown.InsertNextValue(segment)
    node.CreateBinaryLabelmapRepresentation()
    image = slicer.vtkOrientedImageData()
    extent = segmentation.EXTENT_UNION_OF_EFFECTIVE_SEGMENTS_AND_REFERENCE_GEOMETRY
    if (
        not node.GenerateMergedLabelmapForAllSegments(image, extent, _own_grid(node), shown)
        or image.IsEmpty()
    ):
        raise InputError(_("{name} is empty.").format(name=node.GetName()))
    return image


def _own_grid(node: Node) -> Any:
    """That of a single layer, if it is not the reference's, as when Slicer has opened a SEG."""
    segmentation, reference = node.GetSegmentation(), slicer.vtkOrientedImageData()
    geometry = segmentation.GetConversionParameter(GEOMETRY)
    parse = slicer.vtkSegmentationConverter.DeserializeImageGeometry
    if (
        not (geometry and parse(geometry, reference, False))
        or segmentation.GetNumberOfLayers(LABELMAP) != 1
    ):
        return None
    layer = segmentation.GetLayerDataObject(0, LABELMAP)
    is_same = np.allclose(layer.GetSpacing(), reference.GetSpacing(), rtol=1e-4)
    return None if is_same or layer.IsEmpty() else layer


def _moved(labels: Volume, parent: Node | None, frame: Node | None) -> Volume:
    labels = labels.with_array(labels.array.astype(np.min_scalar_type(labels.array.max())))
    return replace(moved(labels, parent, _parent(frame), _("The labels")), warnings=())


def _parent(frame: Node | None) -> Node | None:
    return frame and frame.GetParentTransformNode()
