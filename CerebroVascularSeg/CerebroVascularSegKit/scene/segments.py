"""Segmentation nodes whose segments say what they are and how they were made."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import slicer

from CerebroVascularSegLib import Volume
from CerebroVascularSegLib.core.arteries import TERMS
from CerebroVascularSegLib.core.messages import sparse
from CerebroVascularSegLib.core.terms import ARTERY, VEIN, VESSEL, AnyTerms, Term, terms_by_label
from CerebroVascularSegLib.core.volume import Array

from .frames import placed, rigid_parent
from .hierarchy import list_under
from .volumes import Node
from .voxel_data import ijk_to_ras, to_oriented

RECORD = "CerebroVascularSeg.Provenance"
CORRECTIONS = "CerebroVascularSeg.Corrections"
LABELMAP = "Binary labelmap"
GEOMETRY = "Reference image geometry"
VESSEL_TERMS = {term.name: term for term in (VESSEL, ARTERY, VEIN, *TERMS.values())}
# Slicer's default surface is too slow for a slider, and its smoothing melts thin vessels.
SURFACE_PARAMETERS = {
    "Conversion method": "1",
    "SurfaceNets smoothing": "1",
    "Smoothing factor": "0.4",
}


def add_segmentation(name: str, grid: Volume, like: Node | None) -> Node:
    """An empty segmentation on a grid of the world, which follows `like` and is listed with it."""
    scene = slicer.mrmlScene
    node = scene.AddNewNodeByClass("vtkMRMLSegmentationNode", scene.GenerateUniqueName(name))
    node.CreateDefaultDisplayNodes()
    for key, value in SURFACE_PARAMETERS.items():
        node.GetSegmentation().SetConversionParameter(key, value)
    place(node, grid, like)
    list_under(node, like)
    return node


def place(node: Node, grid: Volume, like: Node | None) -> None:
    """Give a segmentation a grid of the world, and tell Segment Editor its source volume."""
    if like and like.IsA("vtkMRMLScalarVolumeNode"):
        node.SetNodeReferenceID(node.GetReferenceImageGeometryReferenceRole(), like.GetID())
    parent = rigid_parent(like)
    node.SetAndObserveTransformNodeID(parent and parent.GetID())
    matrix = slicer.util.vtkMatrixFromArray(ijk_to_ras(placed(grid, like)))
    extent = [end for size in grid.array.shape[::-1] for end in (0, size - 1)]
    geometry = slicer.vtkSegmentationConverter.SerializeImageGeometry(matrix, extent)
    node.GetSegmentation().SetConversionParameter(GEOMETRY, geometry)


def source_of(node: Node | None) -> Node | None:
    """The volume that a segmentation was made from, if it says."""
    return node and node.GetNodeReference(node.GetReferenceImageGeometryReferenceRole())


def add_labels(
    name: str,
    labels: Volume,
    terms: AnyTerms,
    record: Mapping[str, Any],
    like: Node | None,
) -> Node:
    """A new segmentation of a label map. Each segment's ID is its term's name.

    Args:
        name: The node's.
        labels: The label map, in the world.
        terms: One for each label from 1 on; or by label, and then only those that occur are added.
        record: The worker's report.
        like: The scan, or an earlier result.
    """
    node = add_segmentation(name, labels, like)
    set_labels(node, placed(labels, like), terms, record)
    return node


def set_labels(
    node: Node,
    labels: Volume,
    terms: AnyTerms,
    record: Mapping[str, Any],
) -> None:
    """Replace all segments by those of a label map, which share one layer and keep its values."""
    sites, values = sparse(labels.array)
    if isinstance(terms, Mapping):
        chosen = {value: terms[value] for value in np.unique(values).tolist()}
    else:
        chosen = terms_by_label(terms)
    layer = _layer(sites, labels.array.shape, ijk_to_ras(labels), values)
    segmentation = node.GetSegmentation()
    segmentation.RemoveAllSegments()
    for value, term in chosen.items():
        segment = new_segment(term)
        segment.SetLabelValue(value)
        segment.AddRepresentation(LABELMAP, layer)
        segmentation.AddSegment(segment, term.name)
    set_record(node, record, list(chosen.values()))


def new_segment(term: Term) -> Any:
    """A vtkSegment with a name, a colour and a code, but no voxels."""
    segment = slicer.vtkSegment()
    segment.SetName(term.name)
    segment.SetColor([part / 255 for part in term.rgb])
    segment.SetTag("TerminologyEntry", term.entry)
    return segment


def _layer(sites: Array, shape: Sequence[int], matrix: Array, values: Array | int = 1) -> Any:
    if not len(sites):  # The surface filter refuses an empty image that is flat.
        return to_oriented(np.zeros((2, 2, 2), np.uint8), matrix)
    box, start = boxed(sites, shape, values)
    return to_oriented(box, matrix, start)


def set_segment(node: Node, term: Term, sites: Array, shape: Sequence[int], matrix: Array) -> None:
    """Make the term's segment hold exactly the flat indices `sites` of a grid."""
    require_segment(node, term.name, term)
    logic, image = slicer.vtkSlicerSegmentationsModuleLogic, _layer(sites, shape, matrix)
    logic.SetBinaryLabelmapToSegment(image, node, term.name, logic.MODE_REPLACE)


def require_segment(node: Node, segment: str, term: Term) -> None:
    """Add an empty segment with this ID, unless there is one."""
    segmentation = node.GetSegmentation()
    if segmentation.GetSegment(segment) is None:
        segmentation.AddEmptySegment(segment, term.name, [part / 255 for part in term.rgb])
        segmentation.GetSegment(segment).SetTag("TerminologyEntry", term.entry)


def boxed(sites: Array, shape: Sequence[int], values: Array | int = 1) -> tuple[Array, Array]:
    """The smallest image with `values` at some flat indices, and its first voxel as k, j, i."""
    index = np.array(np.unravel_index(sites, shape))
    start = index.min(axis=1)
    box = np.zeros(np.ptp(index, axis=1) + 1, np.min_scalar_type(int(np.max(values))))
    box[tuple(index - start[:, None])] = values
    return box, start


def set_record(node: Node, record: Mapping[str, Any], terms: Sequence[Term] = ()) -> None:
    """Keep the worker's report on a node, and on its segments, which take it into any export."""
    text = json.dumps(record)
    node.SetAttribute(RECORD, text)
    for term in terms:
        node.GetSegmentation().GetSegment(term.name).SetTag(RECORD, text)


def record_of(node: Node | None) -> dict[str, Any]:
    """The report of the run that made a node; empty for any other."""
    return json.loads((node and node.GetAttribute(RECORD)) or "{}")
