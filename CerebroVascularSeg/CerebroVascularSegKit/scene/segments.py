"""Segmentation nodes whose segments say what they are and how they were made."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import slicer

from CerebroVascularSegLib import Volume
from CerebroVascularSegLib.core.terms import Term
from CerebroVascularSegLib.core.volume import Array

from .volumes import Node, ijk_to_ras, to_oriented

RECORD = "CerebroVascularSeg.Provenance"
CORRECTIONS = "CerebroVascularSeg.Corrections"
GEOMETRY = "Reference image geometry"
# Slicer's default surface is too slow for a slider, and its smoothing melts thin vessels.
_SURFACE = {"Conversion method": "1", "SurfaceNets smoothing": "1", "Smoothing factor": "0.2"}


def add_segmentation(name: str, grid: Volume, like: Node | None) -> Node:
    """An empty segmentation on a grid, under the same transform as `like`."""
    scene = slicer.mrmlScene
    node = scene.AddNewNodeByClass("vtkMRMLSegmentationNode", scene.GenerateUniqueName(name))
    node.CreateDefaultDisplayNodes()
    set_up(node, grid, like)
    return node


def set_up(node: Node, grid: Volume, like: Node | None) -> None:
    """Give a new segmentation a quick surface, and `place` it."""
    for key, value in _SURFACE.items():
        node.GetSegmentation().SetConversionParameter(key, value)
    place(node, grid, like)


def place(node: Node, grid: Volume, like: Node | None) -> None:
    """Give a segmentation its grid and transform, and tell Segment Editor its source volume."""
    if like and like.IsA("vtkMRMLScalarVolumeNode"):
        node.SetNodeReferenceID(node.GetReferenceImageGeometryReferenceRole(), like.GetID())
    node.SetAndObserveTransformNodeID(like and like.GetTransformNodeID())
    matrix = slicer.util.vtkMatrixFromArray(ijk_to_ras(grid))
    extent = [end for size in grid.array.shape[::-1] for end in (0, size - 1)]
    geometry = slicer.vtkSegmentationConverter.SerializeImageGeometry(matrix, extent)
    node.GetSegmentation().SetConversionParameter(GEOMETRY, geometry)


def source_of(node: Node | None) -> Node | None:
    """The volume that a segmentation was made from, if it says."""
    return node and node.GetNodeReference(node.GetReferenceImageGeometryReferenceRole())


def add_labels(
    name: str, labels: Volume, terms: Sequence[Term], record: Mapping[str, Any], like: Node | None
) -> Node:
    """A segmentation with one segment for each term, from label 1 on."""
    node = add_segmentation(name, labels, like)
    for value, term in enumerate(terms, 1):
        sites = np.flatnonzero(labels.array == value)
        set_segment(node, term, sites, labels.array.shape, ijk_to_ras(labels))
    set_record(node, record, terms)
    return node


def set_segment(node: Node, term: Term, sites: Array, shape: Sequence[int], matrix: Array) -> None:
    """Make the term's segment hold exactly the flat indices `sites` of a grid."""
    require_segment(node, term.name, term)
    if len(sites):
        mask, start = boxed(sites, shape)
        image = to_oriented(mask, matrix, start)
    else:  # The surface filter refuses an empty image that is flat.
        image = to_oriented(np.zeros((2, 2, 2), np.uint8), matrix)
    logic = slicer.vtkSlicerSegmentationsModuleLogic
    logic.SetBinaryLabelmapToSegment(image, node, term.name, logic.MODE_REPLACE)


def require_segment(node: Node, segment: str, term: Term) -> None:
    """Add an empty segment with this ID, unless there is one."""
    segmentation = node.GetSegmentation()
    if segmentation.GetSegment(segment) is None:
        segmentation.AddEmptySegment(segment, term.name, [part / 255 for part in term.rgb])
        segmentation.GetSegment(segment).SetTag("TerminologyEntry", term.entry)


def boxed(sites: Array, shape: Sequence[int]) -> tuple[Array, Array]:
    """The smallest mask that holds some flat indices, and its first voxel as k, j, i."""
    index = np.array(np.unravel_index(sites, shape))
    start = index.min(axis=1)
    mask = np.zeros(np.ptp(index, axis=1) + 1, np.uint8)
    mask[tuple(index - start[:, None])] = 1
    return mask, start


def set_record(node: Node, record: Mapping[str, Any], terms: Sequence[Term] = ()) -> None:
    """Keep the worker's report on a node, and on its segments, which take it into any export."""
    text = json.dumps(record)
    node.SetAttribute(RECORD, text)
    for term in terms:
        node.GetSegmentation().GetSegment(term.name).SetTag(RECORD, text)


def record_of(node: Node | None) -> dict[str, Any]:
    """The report of the run that made a node; empty for any other."""
    return json.loads((node and node.GetAttribute(RECORD)) or "{}")
