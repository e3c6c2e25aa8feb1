"""A finished study in the scene. Its labels hold the record, and refer to all other results."""

import base64
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import slicer

from . import candidates, sacs
from .hierarchy import remove_nodes
from .label_maps import voxel_counts
from .models import conceal
from .segments import source_of
from .volumes import Node

PARTS = (
    "arteries",
    "stenoses",
    "occlusions",
    "straightened",
    "candidates",
    "branches",
    "centrelines",
    "surface",
    "cfd",
    "report",
)
_STUDY = "CerebroVascularSeg.Study"
_FORMAT = 1
_UTF_8 = 3  # VTK_ENCODING_UTF_8


def study_of(labels: Node | None) -> dict[str, Any]:
    """What was found from a segmentation; empty if nothing was, or by a later release."""
    stored = json.loads((labels and labels.GetAttribute(_STUDY)) or "{}")
    return stored if stored.get("format_version") == _FORMAT else {}


def part_of(labels: Node | None, part: str) -> Node | None:
    """The node of one of the `PARTS`."""
    return labels and labels.GetNodeReference(f"{_STUDY}.{part}")


def make_way(vessels: Node) -> None:
    """Hide vessels, and the sacs of their study, which would cover a model of them."""
    table = part_of(vessels, "candidates")
    rows = range(len(candidates.decisions_of(table)))
    conceal(vessels, *(candidates.sac_of(table, row) for row in rows))


def is_up_to_date(labels: Node) -> bool:
    """Whether each segment has as many voxels as when the study was made."""
    return bool(voxel_counts(labels) == study_of(labels).get("voxel_counts"))


def store_study(
    labels: Node,
    found: Mapping[str, Any],
    counts: Mapping[str, int],
    parts: Mapping[str, Node | None],
) -> None:
    """Attach a study to its labels. `counts` are the voxels of the segments that were analysed."""
    stored = {**found, "format_version": _FORMAT, "voxel_counts": counts}
    labels.SetAttribute(_STUDY, json.dumps(stored))
    for part, node in parts.items():
        labels.SetNodeReferenceID(f"{_STUDY}.{part}", node and node.GetID())


def remove_study(labels: Node, new_candidates: Node | None) -> None:
    """Take a study's results out of the scene.

    Its labels stay, and so do the sacs that were accepted or edited, or that the new list has.
    """
    labels.RemoveAttribute(_STUDY)
    _remove_sacs(part_of(labels, "candidates"), new_candidates)
    remove_nodes(*(part_of(labels, part) for part in PARTS))


def add_text(name: str, page: str) -> Node:
    """A page or pictures as a hidden text node, so that they are saved with the scene."""
    node = slicer.vtkMRMLTextNode()
    node.SetName(slicer.mrmlScene.GenerateUniqueName(name))
    node.SetHideFromEditors(True)  # The Data module's tooltip would be the whole page.
    node.SetText(page, _UTF_8)
    node.SetForceCreateStorageNode(node.CreateStorageNodeNever)  # A hidden node gets no file.
    return slicer.mrmlScene.AddNode(node)


def straightened_of(labels: Node | None, artery: str) -> bytes:
    """The JPEG of an artery drawn straight; empty if there is none."""
    node = part_of(labels, "straightened")
    return base64.b64decode(json.loads(node.GetText()).get(artery, "")) if node else b""


def add_straightened(name: str, files: Mapping[str, Path]) -> Node:
    """The pictures, by the abbreviations of their arteries."""
    texts = {artery: base64.b64encode(path.read_bytes()).decode() for artery, path in files.items()}
    return add_text(name, json.dumps(texts))


def latest_study(scan: Node) -> Node | None:
    """The labels of this scan that were last analysed."""
    nodes = reversed(slicer.util.getNodesByClass("vtkMRMLSegmentationNode"))
    return next((node for node in nodes if source_of(node) is scan and study_of(node)), None)


def _remove_sacs(table: Node | None, new: Node | None) -> None:
    kept = [candidates.sac_of(new, row) for row in range(len(candidates.decisions_of(new)))]
    for row, decision in enumerate(candidates.decisions_of(table)):
        sac = candidates.sac_of(table, row)
        if sac is None or sac in kept:
            continue
        if decision == candidates.ACCEPTED or sacs.edited(sac):
            conceal(sac, sac.GetNodeReference(sacs.NECK))
        else:
            remove_nodes(*map(sac.GetNodeReference, (sacs.NECK, sacs.TABLE)), sac)
