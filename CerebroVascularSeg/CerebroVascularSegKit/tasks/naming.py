"""Naming vessels, reporting their names as they stand, and renaming a branch."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from slicer.i18n import tr as _

from CerebroVascularSegLib import InputError
from CerebroVascularSegLib.core.arteries import FINDINGS, TERMS, VESSELS, find_vessel
from CerebroVascularSegLib.core.changes import Change
from CerebroVascularSegLib.core.label_maps import NamedLabels
from CerebroVascularSegLib.core.matching import named_vessel
from CerebroVascularSegLib.core.parameters import as_text

from ..scene import inputs, study, views
from ..scene.corrections import Corrections, lineage_of
from ..scene.frames import moved
from ..scene.hierarchy import remove_nodes
from ..scene.label_maps import terms_of, voxel_counts, voxels_on, write_named
from ..scene.segments import add_labels, record_of, set_record, source_of
from ..scene.tables import add_table, as_columns
from ..scene.volumes import Node, read_nrrd, require_present, writing_scan
from ..worker.cvseg import cvseg
from ..worker.jobs import Task, workspace

_TABLE = "CerebroVascularSeg.Arteries"
_FINDINGS = (*FINDINGS, "warnings")


def has_names(node: Node | None) -> bool:
    """Whether a node is a segmentation whose segments are named arteries."""
    if not (node and node.IsA("vtkMRMLSegmentationNode")):
        return False
    return any(map(named_vessel, terms_of(node).values()))


def table_of(labels: Node | None) -> Node | None:
    """The table of the arteries: the last one made here, or else that of the labels' study."""
    return labels and (labels.GetNodeReference(_TABLE) or study.part_of(labels, "arteries"))


def findings_of(labels: Node | None) -> dict[str, Any]:
    """The variant, rows and warnings that go with `table_of`, and the `voxel_counts` then."""
    return record_of(labels and labels.GetNodeReference(_TABLE)) or study.study_of(labels)


def naming(vessels: Node, scan: Node | None) -> Task[Node]:
    """Name the visible vessels. Returns a new segmentation."""
    frame = scan or vessels
    given = inputs.labels_of(vessels)
    if scan:
        given = replace(given, provenance={"lineage": lineage_of(vessels, scan)})
    report, labels = yield from _running(given, scan, "-o", "named.nrrd")
    require_present(frame)
    record = {key: value for key, value in report.items() if key not in _FINDINGS}
    node = add_labels(f"{frame.GetName()} named vessels", labels, TERMS, record, frame)
    if volume := source_of(node):
        Corrections(node, volume)  # From here on, painting can be told.
    _store(node, report, frame)
    views.hide(vessels if vessels.IsA("vtkMRMLSegmentationNode") else None)
    yield from views.showing_in_3d(node)
    return node


def describing(labels: Node, scan: Node | None) -> Task[Node]:
    """Make the findings of named labels anew, with every segment as it stands. Returns them."""
    volume = scan or source_of(labels)
    given = Corrections(labels, volume).named_under() if volume else inputs.labels_of(labels)
    report, _same = yield from _running(_with_estimates(given, labels), scan, "--keep")
    _store(labels, report, volume or labels)
    return labels


def renaming(
    case: Corrections, scan: Node | None, point: Sequence[float], name: str, follow: bool
) -> Task[Change]:
    """Rename the branch at a RAS point, in place. `case.undo` takes it back."""
    case.read()
    number, given = find_vessel(name).number, _with_estimates(case.named_under(), case.node)
    place = as_text(inputs.from_world(point))
    options = [f"--rename={place}={number}", "--follow" if follow else "--no-follow"]
    before = case.labels.copy()
    report, labels = yield from _running(given, scan, "-o", "named.nrrd", *options)
    case.read()
    if not np.array_equal(before, case.labels):
        raise InputError(_("The labels were changed meanwhile. Click on the branch again."))
    renamed = labels.with_array(np.where(labels.array != given.labels.array, labels.array, 0))
    own = moved(renamed, None, case.node.GetParentTransformNode(), case.node.GetName())
    changed = voxels_on(own, case.grid)
    kept = case.labels.flat[changed.sites] != 0
    sites = changed.sites[kept]
    numbers, places = np.unique(changed.values[kept], return_inverse=True)
    segments = np.array([case.number_of(VESSELS[each].name) for each in numbers.tolist()], int)
    change = case.apply(Change.of("rename", case.labels, sites, segments[places]))
    set_record(case.node, record_of(case.node) | {"estimates": report["estimates"]})
    _store(case.node, report, case.scan)
    return change


def _with_estimates(given: NamedLabels, labels: Node) -> NamedLabels:
    """The head's frame and the confidences are in the node's record."""
    estimates = {"estimates": record_of(labels).get("estimates", {})}
    return replace(given, provenance={**given.provenance, **estimates})


def _running(
    given: NamedLabels, scan: Node | None, *options: str
) -> Task[tuple[dict[str, Any], Any]]:
    """The command's report, and the labels that it wrote, if any."""
    with workspace() as folder:
        arguments = [write_named(given, folder / "vessels.seg.nrrd"), *options]
        if scan:
            yield from writing_scan(scan, folder / "scan.nrrd")
            arguments += ["--image", "scan.nrrd"]
        report = yield from cvseg(folder, "name", *arguments)
        written = folder / "named.nrrd"
        return report, read_nrrd(written, given.labels) if written.exists() else None


def _store(labels: Node, report: Mapping[str, Any], frame: Node) -> None:
    require_present(labels)
    remove_nodes(labels.GetNodeReference(_TABLE))
    columns = as_columns(report["arteries"] + report["artery_segments"] + report["veins"])
    table = add_table(f"{labels.GetName()} table", columns, frame, "point")
    findings = {key: report[key] for key in _FINDINGS}
    set_record(table, findings | {"voxel_counts": voxel_counts(labels)})
    labels.SetNodeReferenceID(_TABLE, table.GetID())
