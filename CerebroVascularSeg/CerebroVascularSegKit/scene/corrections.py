"""A segmentation that is being corrected.

The segments are the truth, and are read afresh for each edit, so painting is never missed. An
attribute of the node keeps what the labels would be with no correction, and is saved with it.
"""

import json
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
from slicer.i18n import tr as _

from CerebroVascularSegLib import InputError
from CerebroVascularSegLib.core.arteries import TERMS
from CerebroVascularSegLib.core.changes import Change, History
from CerebroVascularSegLib.core.label_maps import (
    NamedLabels,
    lineage,
    pack,
    record_painting,
    unpack,
)
from CerebroVascularSegLib.core.messages import dense, sparse
from CerebroVascularSegLib.core.results import provenance_header
from CerebroVascularSegLib.core.terms import VESSEL, Term
from CerebroVascularSegLib.core.volume import same_grid

from .frames import image_of, moved
from .label_maps import change_segment, grid_of, read_labels, tag_of, terms_of
from .result import VesselResult
from .segments import CORRECTIONS, RECORD, VESSEL_TERMS, record_of, require_segment
from .volumes import Node, require_present
from .voxel_data import ijk_to_ras
from .voxels import Voxels, blank

_FORMAT = 1
_MOST_SEGMENTS = 254
_NUMBERS = {term.name: number for number, term in TERMS.items()}
_OTHER_RGB = (230, 180, 60)


class Corrections:
    """Make one only with the scan at hand, and `read` it before each use.

    Attributes:
        image: The scan, in the segmentation's frame.
        grid: The segments' own voxels, over the whole scan.
        labels, original: On that grid. A segment keeps its number even if others are deleted.
        shared: Flat indices at which segments overlap. No edit touches them.
        history: It is replaced when its changes no longer fit, as after a change of grid.
    """

    def __init__(self, node: Node, scan: Node) -> None:
        self.node, self.scan = node, scan
        self.image = self.grid = image_of(scan, node)
        self._written: str | None = None
        self._terms: dict[str, Term] = {}
        self._edits = Counter[str]()
        self.read()

    def read(self) -> None:
        """Catch up with the scene."""
        require_present(self.scan)
        require_present(self.node)
        self.image = image_of(self.scan, self.node)
        grid, self.grid = self.grid, grid_of(self.node, self.image, self.grid)
        text = self.node.GetAttribute(CORRECTIONS)
        anew = not text or text != self._written or not same_grid(grid, self.grid)
        original = self._recall(text) if anew else None
        self._terms |= terms_of(self.node)
        self._check_count()
        self.labels, self.shared = read_labels(self.node, self.grid, list(self._terms))
        if anew:
            if not text and not original:
                now = self.grid.with_array(self.labels)
                self._began = lineage(record_painting(_record(self.node), now))
            self.history, self._added = History(), set[str]()
            self.original = (
                dense(self.labels.shape, original.sites, original.values)
                if original
                else self.labels.copy()
            )
            self._store()

    @property
    def lineage(self) -> dict[str, Any]:
        """Whether the labels are automatic or corrected, and by which method they began."""
        return lineage({"lineage": self._began}, self._edits or self._painting())

    @property
    def named(self) -> NamedLabels:
        """The segments that hold a voxel. Named vessels have their numbers, others count up."""
        sites, values = sparse(self.labels)
        numbers, present = list(self._terms), np.unique(values)
        own = {numbers.index(name) + 1: term for name, term in terms_of(self.node).items()}
        own = {number: term for number, term in own.items() if number in present}
        terms, table = _numbered(list(own.values())), np.zeros(len(numbers) + 1, np.uint16)
        table[list(own)] = [term.label for term in terms]
        table = table.astype(np.min_scalar_type(table.max()))
        if not terms:
            raise InputError(
                _("{name} marks nothing inside {scan}.").format(
                    name=self.node.GetName(), scan=self.scan.GetName()
                )
            )
        if len({term.name for term in terms}) < len(terms):
            raise InputError(
                _("Two segments of {name} have one name; rename one.").format(
                    name=self.node.GetName()
                )
            )
        labels = self.grid.with_array(dense(self.labels.shape, sites, table[values]))
        return NamedLabels(labels, provenance_header() | {"lineage": self.lineage}, tuple(terms))

    def named_under(self, transform: Node | None = None) -> NamedLabels:
        """As `named`, in the world or else in the coordinates under a transform node."""
        named, parent = self.named, self.node.GetParentTransformNode()
        labels = moved(named.labels, parent, transform, self.node.GetName())
        return replace(named, labels=replace(labels, warnings=()))

    def number_of(self, name: str) -> int:
        """The label of the segment with this name, which is made when it first gets a voxel."""
        known = {**self._terms, **terms_of(self.node)}
        ranked = (*terms_of(self.node), *known)
        segment = next((each for each in ranked if known[each].name == name), None)
        if segment is None:
            segment = name
            while segment in known:
                segment += "_"
            self._terms[segment] = _term(name)
            self._check_count()
        return list(self._terms).index(segment) + 1

    def apply(self, change: Change) -> Change:
        """Make a change, except where the labels are no longer as it expects."""
        change, painting = change.only(~np.isin(change.sites, self.shared)), self._painting()
        made = self.history.apply(change, self.labels, self.original)
        if len(made.sites):
            self._edits = self._edits or painting
            self._show(made, 1)
        return made

    def undo(self) -> Change:
        """Take back the last edit, and a segment that is there only for it."""
        made = self.history.undo(self.labels, self.original)
        self._show(made, -1)
        for number, segment in enumerate(self._terms, 1):
            if segment in self._added and not (self.labels == number).any():
                self._added.remove(segment)
                self.node.RemoveSegment(segment)
        return made

    def redo(self) -> Change:
        """Make the last edit that was undone again."""
        made = self.history.redo(self.labels, self.original)
        self._show(made, 1)
        return made

    def _painting(self) -> Counter[str]:
        """Painting can be told only while no edit explains the difference."""
        painted = not self._edits and (self.labels != self.original).any()
        return Counter(["paint"] if painted else [])

    def _check_count(self) -> None:
        if len(self._terms) > _MOST_SEGMENTS:
            raise InputError(
                _("{name} has more than {most_segments} segments.").format(
                    name=self.node.GetName(), most_segments=_MOST_SEGMENTS
                )
            )

    def _show(self, made: Change, step: int) -> None:
        segments, segmentation = list(self._terms), self.node.GetSegmentation()
        for add, values in ((False, made.before), (True, made.after)):
            for number in np.unique(values[values != 0]):
                segment = segments[number - 1]
                if segmentation.GetSegment(segment) is None:
                    self._added.add(segment)
                    require_segment(self.node, segment, self._terms[segment])
                change_segment(self.node, segment, self.grid, made.sites[values == number], add)
        self._edits += Counter({made.name: step})
        self._store(made.sweeping)
        record = json.dumps(provenance_header() | _record(self.node) | {"lineage": self.lineage})
        self.node.SetAttribute(RECORD, record)
        for segment in segmentation.GetSegmentIDs():
            segmentation.GetSegment(segment).SetTag(RECORD, record)

    def _recall(self, text: str | None) -> Voxels | None:
        """Take up what the node knows of its past, and return its original voxels if it has any."""
        stored, result = json.loads(text or "{}"), VesselResult.of(self.node)
        if stored.get("format_version", _FORMAT) > _FORMAT:
            raise InputError(
                _("{name} comes from a later release; update the extension.").format(
                    name=self.node.GetName()
                )
            )
        segments = stored.get("segments", [VESSEL.name] if result else [])
        self._terms = {segment: _term(segment) for segment in segments}
        self._began = stored.get("began") or lineage(_record(self.node))
        self._edits = Counter[str](stored.get("edits"))
        if not stored:
            return result.automatic.on(self.grid) if result and not result.regridded else None
        sites = np.cumsum(unpack(stored["site_gaps"], "<u4"), dtype=np.int64)
        grid = blank(stored["shape"], np.array(stored["ijk_to_ras"]))
        return Voxels(grid, sites, unpack(stored["values"], "u1")).on(self.grid)

    def _store(self, with_original: bool = True) -> None:
        if with_original:
            sites, values = sparse(self.original)
            self._packed = {
                "shape": self.original.shape,
                "ijk_to_ras": ijk_to_ras(self.grid).tolist(),
                "site_gaps": pack(np.diff(sites, prepend=0), "<u4"),
                "values": pack(values, "u1"),
            }
        stored = {"segments": list(self._terms), "began": self._began, "edits": self._edits}
        self._written = json.dumps({"format_version": _FORMAT, **stored, **self._packed})
        self.node.SetAttribute(CORRECTIONS, self._written)


def lineage_of(node: Node, scan: Node) -> dict[str, Any]:
    """That of any labels. It is unknown for those that cannot be corrected."""
    with suppress(InputError):
        if node.IsA("vtkMRMLSegmentationNode"):
            return Corrections(node, scan).lineage
    return lineage({})


def _numbered(terms: Sequence[Term]) -> list[Term]:
    numbers = [_NUMBERS.get(term.name) for term in terms]
    others = count(max(TERMS) + 1 if any(numbers) else 1)
    return [replace(t, label=n or next(others)) for t, n in zip(terms, numbers, strict=True)]


def _term(name: str) -> Term:
    return VESSEL_TERMS.get(name) or replace(VESSEL, name=name, rgb=_OTHER_RGB)


def _record(node: Node) -> dict[str, Any]:
    """A segmentation that was loaded from its own file has the record only on its segments."""
    segmentation = node.GetSegmentation()
    tags = (tag_of(segmentation.GetSegment(each), RECORD) for each in segmentation.GetSegmentIDs())
    return record_of(node) or json.loads(next(filter(None, tags), "{}"))
