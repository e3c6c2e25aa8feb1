"""The segments of a segmentation as one label map, and changes to that map as changes to them."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import slicer
import vtk
from slicer.i18n import tr as _

from CerebroVascularSegLib import InputError, Volume
from CerebroVascularSegLib.core.label_maps import NamedLabels, cover
from CerebroVascularSegLib.core.messages import sparse
from CerebroVascularSegLib.core.terms import VESSEL, Term
from CerebroVascularSegLib.core.volume import Array, triple

from .segments import LABELMAP, RECORD, boxed
from .volumes import Node, write_nrrd
from .voxel_data import from_oriented, ijk_to_ras, to_oriented
from .voxels import Voxels, blank


def terms_of(node: Node) -> dict[str, Term]:
    """What each segment is, by its ID."""
    terms, segmentation = {}, node.GetSegmentation()
    for name in segmentation.GetSegmentIDs():
        segment = segmentation.GetSegment(name)
        red, green, blue = (round(255 * part) for part in segment.GetColor())
        entry = tag_of(segment, "TerminologyEntry") or VESSEL.entry
        terms[name] = Term(segment.GetName(), (red, green, blue), entry)
    return terms


def tag_of(segment: Any, name: str) -> str:
    """A segment's tag; empty if it has none."""
    text = vtk.reference("")
    segment.GetTag(name, text)
    return str(text)


def grid_of(node: Node, scan: Volume, otherwise: Volume) -> Volume:
    """A grid over the scan with the voxels of the segments, or of `otherwise` if they have none."""
    own = next((from_oriented(image) for image, _values in _layers(node)), otherwise)
    middle = scan.to_point(np.subtract(scan.array.shape, 1) / 2)
    origin = triple(own.to_point(np.rint(own.to_index(middle))))
    seed = replace(own, array=np.zeros((1, 1, 1)), origin=origin)
    before, after = cover(seed, scan)
    corner = replace(seed, origin=triple(seed.to_point(-before)))
    return blank((before + after + 1).tolist(), ijk_to_ras(corner))


def read_labels(node: Node, grid: Volume, segments: Sequence[str]) -> tuple[Array, Array]:
    """These segments numbered from 1, and the flat indices at which several of them overlap."""
    labels, shared = np.zeros(grid.array.shape, np.uint8), [np.zeros(0, int)]
    for image, values in _layers(node):
        if values.keys().isdisjoint(segments):
            continue
        voxels = voxels_on(from_oriented(image), grid)
        numbers = np.zeros(len(voxels.sites), np.uint8)
        for name in values.keys() & segments:
            numbers[voxels.values == values[name]] = segments.index(name) + 1
        sites, numbers = voxels.sites[numbers != 0], numbers[numbers != 0]
        earlier = labels.ravel()[sites]
        shared.append(sites[earlier != 0])
        labels.ravel()[sites] = np.maximum(numbers, earlier)
    return labels, np.unique(np.concatenate(shared))


def voxels_on(labels: Volume, grid: Volume) -> Voxels:
    """The labelled voxels on another grid. They are resampled only if the two share no centres."""
    voxels = Voxels(labels, *sparse(labels.array)).on(grid)
    if voxels is None:
        voxels = _voxels(_resampled(to_oriented(labels.array, ijk_to_ras(labels)), grid)).on(grid)
    assert voxels
    return voxels


def voxel_counts(node: Node) -> dict[str, int]:
    """How many voxels each segment has, by its name. Empty segments are left out."""
    counts, segmentation = {}, node.GetSegmentation()
    for image, values in _layers(node):
        labels = _voxels(image).values
        for name, value in values.items():
            if count := np.count_nonzero(labels == value):
                counts[segmentation.GetSegment(name).GetName()] = int(count)
    return counts


def change_time(node: Node) -> tuple[Any, ...]:
    """A value that changes whenever the segments' voxels or names do."""
    segmentation = node.GetSegmentation()
    source, segments = segmentation.GetSourceRepresentationName(), segmentation.GetSegmentIDs()
    data = (segmentation.GetSegment(each).GetRepresentation(source) for each in segments)
    names = (segmentation.GetSegment(each).GetName() for each in segments)
    return node.GetID(), *names, *(each and each.GetMTime() for each in data)


def change_segment(node: Node, segment: str, grid: Volume, sites: Array, add: bool) -> None:
    """Add some voxels to a segment or take them from it, and leave all others as they are."""
    logic = slicer.vtkSlicerSegmentationsModuleLogic
    mask, start = boxed(sites, grid.array.shape)
    image = to_oriented(mask if add else 1 - mask, ijk_to_ras(grid), start)
    # MODE_MERGE_MAX would write the value 1, which is another segment's in a shared layer.
    mode = logic.MODE_MERGE_MASK if add else logic.MODE_MERGE_MIN
    every = node.GetSegmentation().GetSegmentIDs()  # Or the segment would move to a new layer.
    logic.SetBinaryLabelmapToSegment(image, node, segment, mode, image.GetExtent(), False, every)


def write_named(named: NamedLabels, path: Path) -> str:
    """As `write_nrrd`, with the header fields of a saved segmentation."""
    header, record = dict[str, str](), json.dumps(named.provenance)
    for number, term in enumerate(named.terms):
        fields = {
            "ID": f"Segment_{term.label}",
            "Name": term.name,
            "LabelValue": str(term.label),
            "Color": " ".join(f"{part / 255:.6f}" for part in term.rgb),
            "Tags": f"TerminologyEntry:{term.entry}|{RECORD}:{record}|",
        }
        header |= {f"Segment{number}_{key}": text for key, text in fields.items()}
    return write_nrrd(named.labels, path, header)


def _layers(node: Node) -> Iterator[tuple[Any, dict[str, int]]]:
    """Each image that holds segments, and the value of each of those in it."""
    segmentation = node.GetSegmentation()
    if segmentation.GetSourceRepresentationName() != LABELMAP:
        raise InputError(
            _(
                "{name} is kept as a surface; make the binary labelmap its source in Segmentations."
            ).format(name=node.GetName())
        )
    for layer in range(segmentation.GetNumberOfLayers(LABELMAP)):
        image = segmentation.GetLayerDataObject(layer, LABELMAP)
        if image and not image.IsEmpty() and image.GetPointData().GetScalars():
            names = segmentation.GetSegmentIDsForLayer(layer, LABELMAP)
            yield image, {name: segmentation.GetSegment(name).GetLabelValue() for name in names}


def _voxels(image: Any) -> Voxels:
    volume = from_oriented(image)
    return Voxels(volume, *sparse(volume.array))


def _resampled(image: Any, grid: Volume) -> Any:
    onto, result = to_oriented(grid.array, ijk_to_ras(grid)), slicer.vtkOrientedImageData()
    resample = slicer.vtkOrientedImageDataResample.ResampleOrientedImageToReferenceOrientedImage
    return result if resample(image, onto, result) and not result.IsEmpty() else onto
