"""A segmentation that can follow the sensitivity slider, in this session or a later one.

The score is kept in an attribute of the segmentation node, so it is saved, copied and deleted
with it. Only voxels with a score are kept, each as the first slider step at which it is vessel.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import slicer
from slicer.i18n import tr as _

from CerebroVascularSegLib import InputError, Volume
from CerebroVascularSegLib.core.label_maps import lineage, pack, unpack
from CerebroVascularSegLib.core.results import check_sensitivity, lowest_score
from CerebroVascularSegLib.core.terms import VESSEL
from CerebroVascularSegLib.core.volume import Array

from .frames import placed
from .label_maps import terms_of
from .segments import (
    CORRECTIONS,
    GEOMETRY,
    VESSEL_TERMS,
    add_segmentation,
    place,
    record_of,
    set_record,
    set_segment,
    source_of,
)
from .views import is_shown
from .volumes import Node
from .voxel_data import from_oriented, ijk_to_ras, on_grid
from .voxels import Voxels, blank

SCORE = "CerebroVascularSeg.Score"
STEPS = 100
_FORMAT = 1
_LEVELS = np.array([lowest_score(step / STEPS) for step in range(STEPS + 1)])


class VesselResult:
    """A view of a segmentation node that holds a score."""

    def __init__(self, node: Node, stored: Mapping[str, Any]) -> None:
        self.node = node
        self.histogram: dict[str, list[float]] = stored["histogram"]
        self._stored = stored
        self._matrix, self._shape = np.array(stored["ijk_to_ras"]), stored["shape"]

    @classmethod
    def of(cls, node: Node | None) -> VesselResult | None:
        """None for a node with no score, or with one from a later release."""
        stored = json.loads((node and node.GetAttribute(SCORE)) or "{}")
        return cls(node, stored) if stored.get("format_version") == _FORMAT else None

    @classmethod
    def store(
        cls,
        score: Volume,
        histogram: Mapping[str, list[float]],
        record: Mapping[str, Any],
        scan: Node,
        output: Node | None,
    ) -> VesselResult:
        """Replace `output` if it is an untouched result of the same scan; else add a new node."""
        old = cls.of(output) if output and slicer.mrmlScene.IsNodePresent(output) else None
        if old and old.scan is scan and not old.regridded and not old.edited:
            node = old.node
            place(node, score, scan)
        else:
            node = add_segmentation(f"{scan.GetName()} vessels", score, scan)
        sites = np.flatnonzero(score.array > 0)
        first_steps = np.searchsorted(-_LEVELS, -score.array.ravel()[sites])
        stored = {
            "format_version": _FORMAT,
            "shape": score.array.shape,
            "ijk_to_ras": ijk_to_ras(placed(score, scan)).tolist(),
            "site_gaps": pack(np.diff(sites, prepend=0), "<u4"),
            "first_steps": pack(first_steps, "u1"),
            "histogram": histogram,
        }
        node.SetAttribute(SCORE, json.dumps(stored))
        result = cls(node, stored)
        result._show(record)
        return result

    @property
    def scan(self) -> Node | None:
        """The volume that was segmented."""
        return source_of(self.node)

    @property
    def record(self) -> dict[str, Any]:
        """The provenance, with the present `sensitivity` and `volume_mm3`, and the `warnings`."""
        return record_of(self.node)

    @property
    def regridded(self) -> bool:
        """Whether the score no longer fits, as after hardening a transform."""
        image = slicer.vtkOrientedImageData()
        geometry = self.node.GetSegmentation().GetConversionParameter(GEOMETRY)
        if not slicer.vtkSegmentationConverter.DeserializeImageGeometry(geometry, image, False):
            return True
        matrix = slicer.util.vtkMatrixFromArray(np.eye(4))
        image.GetImageToWorldMatrix(matrix)
        return not np.allclose(slicer.util.arrayFromVTKMatrix(matrix), self._matrix, atol=1e-3)

    @property
    def edited(self) -> bool:
        """Whether it was corrected, or the Vessel segment differs from what the score gives."""
        segmentation, image = self.node.GetSegmentation(), slicer.vtkOrientedImageData()
        if segmentation.GetSegment(VESSEL.name) is None or lineage(self.record)["edits"]:
            return True
        expected = self._sites(self.record["sensitivity"])
        self.node.GetBinaryLabelmapRepresentation(VESSEL.name, image)
        if image.IsEmpty():
            return len(expected) > 0
        segment = from_oriented(image)
        own = np.unravel_index(np.flatnonzero(segment.array != 0), segment.array.shape)
        index = self._grid.to_index(segment.to_point(np.column_stack(own)))
        sites = np.ravel_multi_index(np.rint(index).astype(int).T, self._shape, mode="clip")
        return not np.array_equal(np.sort(sites, kind="stable"), expected)

    def set_sensitivity(self, sensitivity: float, discard_edits: bool = False) -> bool:
        """Show the vessels at the nearest hundredth. False if edits stood in the way."""
        check_sensitivity(sensitivity)
        if self.regridded:
            raise InputError(
                _("The grid of {name} has changed, so segment again.").format(
                    name=self.node.GetName()
                )
            )
        if not discard_edits and self.edited:
            return False
        self._show(self.record | {"sensitivity": sensitivity})
        return True

    def complete_record(self, record: Mapping[str, Any]) -> None:
        """Add what the worker reported later. The slider and edits may have come first."""
        own = {
            k: v for k, v in self.record.items() if k in ("sensitivity", "volume_mm3", "lineage")
        }
        present = self.node.GetSegmentation().GetSegment(VESSEL.name)
        set_record(self.node, {**record, **own}, [VESSEL] if present else [])

    @property
    def automatic(self) -> Voxels:
        """The vessels at the present sensitivity, whatever was edited since."""
        sites = self._sites(self.record["sensitivity"])
        return Voxels(blank(self._shape, self._matrix), sites, np.ones(len(sites), np.uint8))

    @property
    def score(self) -> Voxels:
        """The score, to a step of the slider."""
        levels = np.array([*_LEVELS, 0], np.float32)
        return Voxels(blank(self._shape, self._matrix), self._scored, levels[self._first_steps])

    @property
    def _scored(self) -> Array:
        return np.cumsum(unpack(self._stored["site_gaps"], "<u4"), dtype=np.int64)

    @property
    def _first_steps(self) -> Array:
        return unpack(self._stored["first_steps"], "u1")

    @property
    def _grid(self) -> Volume:
        return on_grid(np.zeros((1, 1, 1)), self._matrix)

    def _sites(self, sensitivity: float) -> Array:
        return self._scored[self._first_steps <= round(sensitivity * STEPS)]

    def _show(self, record: Mapping[str, Any]) -> None:
        sensitivity = round(record["sensitivity"] * STEPS) / STEPS
        sites = self._sites(sensitivity)
        set_segment(self.node, VESSEL, sites, self._shape, self._matrix)
        now = {"sensitivity": sensitivity, "volume_mm3": len(sites) * self._grid.voxel_mm3}
        record = {key: value for key, value in record.items() if key != "lineage"}
        set_record(self.node, record | now, [VESSEL])
        self.node.RemoveAttribute(CORRECTIONS)


def latest_result(scan: Node | None = None) -> VesselResult | None:
    """The last one that was added to the scene, of this scan or of any."""
    nodes = reversed(slicer.util.getNodesByClass("vtkMRMLSegmentationNode"))
    own = (node for node in nodes if scan in (None, source_of(node)))
    return next(filter(None, map(VesselResult.of, own)), None)


def vessels_in_view(scan: Node | None = None, but: Node | None = None) -> Node | None:
    """The last segmentation of vessels that is shown, of this scan or of any, other than `but`."""
    return next((node for node in _vessels(scan) if node is not but and is_shown(node)), None)


def vessels_last_in_view() -> Node | None:
    """Those that were hidden last, as when an exported model took their place."""
    nodes = (node for node in _vessels(None) if node.GetDisplayNode())
    return max(nodes, key=lambda node: node.GetDisplayNode().GetMTime(), default=None)


def _vessels(scan: Node | None) -> Iterator[Node]:
    for node in reversed(slicer.util.getNodesByClass("vtkMRMLSegmentationNode")):
        names = (term.name for term in terms_of(node).values())
        of_scan = source_of(node) and scan in (None, source_of(node))
        if of_scan and not VESSEL_TERMS.keys().isdisjoint(names):
            yield node
