"""Two visits of one patient, from the scene to what changed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import slicer
from slicer.i18n import tr as _

from CerebroVascularSegLib import InputError
from CerebroVascularSegLib.core.settings.aneurysms import DISPLACEMENT, DISPLACEMENT_STOPS
from CerebroVascularSegLib.core.terms import Term, terms_by_label
from CerebroVascularSegLib.core.volume import Array, triple

from ..scene import candidates, charts, models, study, views
from ..scene.corrections import Corrections
from ..scene.hierarchy import remove_nodes
from ..scene.label_maps import write_named
from ..scene.segments import add_labels, set_record
from ..scene.tables import add_table, as_columns, place_of
from ..scene.volumes import Node, add_volume, read_nrrd, require_present, writing_scan
from ..scene.voxel_data import RAS
from ..worker.cvseg import cvseg
from ..worker.jobs import Task, workspace

REGISTERED, REPORT, SAC = (f"CerebroVascularSeg.FollowUp.{n}" for n in ("Before", "Report", "Sac"))
_KINDS = {"aneurysms": _("Aneurysm"), "occlusions": _("Occlusion"), "stenoses": _("Stenosis")}
_SAME_PLACE_MM = 3.0


def following(
    before: Node, after: Node, dates: Sequence[str], same_person: bool, carry: bool
) -> Task[Node]:
    """A table of the findings, which holds the record and refers to all other results.

    A scan that has a study in the scene brings its labels and its decisions.
    """
    if before is after:
        raise InputError(_("Choose two different scans."))
    if any(dates) != all(dates):
        raise InputError(_("Give both dates, or neither."))
    known = dates if all(dates) else [_dicom_date(before), _dicom_date(after)]
    options = [f"--date={each}" for each in known if all(known)]
    options += ["--same-person"] * same_person + ["--carry-labels"] * carry
    with workspace() as folder:
        images = []
        for name, scan in (("before", before), ("after", after)):
            images.append((yield from writing_scan(scan, folder / f"{name}.nrrd")))
            labels = study.latest_study(scan)
            named = labels and Corrections(labels, scan).named_under()
            file = write_named(named, folder / f"{name}_labels.seg.nrrd") if named else "auto"
            options.append(f"--labels={file}")
        report = yield from cvseg(
            folder, "follow-up", "before.nrrd", "after.nrrd", "-ofound", *options
        )
        found = folder / "found"
        sacs = [
            models.read_polydata(found / f"sac-{n + 1}.vtp")
            for n in range(len(report["aneurysms"]))
        ]
        page = (found / "follow-up.html").read_text(encoding="utf-8")
        draft = read_nrrd(found / "carried.seg.nrrd", images[1]) if carry else None
    require_present(before)
    require_present(after)
    matrix, name = np.array(report["transforms"][0]), after.GetName()
    rejected = [*_rejected(after, np.eye(4)), *_rejected(before, matrix)]
    kept = [not _is_among(row["point"], rejected) for row in report["aneurysms"]]
    report["aneurysms"] = [
        row for row, stays in zip(report["aneurysms"], kept, strict=True) if stays
    ]
    table = add_table(
        _("{name} changes").format(name=name), as_columns(_rows(report)), after, "point"
    )
    set_record(table, report)
    for data in (each for each, stays in zip(sacs, kept, strict=True) if stays):
        sac = models.add_model(_("{name} sac").format(name=name), data, charts.GREY, {}, after)
        models.colour_by(sac, DISPLACEMENT, DISPLACEMENT_STOPS)
        table.AddNodeReferenceID(SAC, sac.GetID())
    origin = triple(matrix[:3] @ [*images[0].origin, 1])
    moved = replace(images[0], origin=origin, direction=matrix[:3, :3] @ images[0].direction)
    registered = add_volume(moved, _("{name} registered").format(name=before.GetName()), after)
    table.SetNodeReferenceID(REGISTERED, registered.GetID())
    table.SetNodeReferenceID(REPORT, study.add_text(f"{name} follow-up", page).GetID())
    if draft:
        terms = terms_by_label([Term(**t | {"rgb": tuple(t["rgb"])}) for t in report["segments"]])
        title = _("{name} carried labels").format(name=name)
        views.hide(add_labels(title, draft, terms, {"stage": "follow-up"}, after))
    return table


def sacs_of(table: Node | None) -> list[Node]:
    """The coloured sacs of a follow-up."""
    count = table.GetNumberOfNodeReferences(SAC) if table else 0
    return [sac for n in range(count) if table and (sac := table.GetNthNodeReference(SAC, n))]


def remove_follow_up(table: Node | None) -> None:
    """Take its results out of the scene, but for carried labels, which may have been corrected."""
    if table:
        remove_nodes(*sacs_of(table), *map(table.GetNodeReference, (REGISTERED, REPORT)), table)


def _rows(report: Mapping[str, Any]) -> list[dict[str, Any]]:
    rows = [row | {"kind": word} for name, word in _KINDS.items() for row in report[name]]
    rows += [row | {"kind": _("Artery")} for row in report["changes"] if row["kind"] == "artery"]
    rows.sort(key=lambda row: row["change"] == "stable")
    return [row | {"artery": row["artery"] or "", "volumes_mm3": ()} for row in rows]


def _rejected(scan: Node, matrix: Array) -> list[Array]:
    table = study.part_of(study.latest_study(scan), "candidates")
    decisions = enumerate(candidates.decisions_of(table))
    places = (place_of(table, row) for row, each in decisions if each == candidates.REJECTED)
    return [matrix[:3] @ [*RAS * place, 1] for place in places if place]


def _is_among(point: Sequence[float], others: Sequence[Array]) -> bool:
    return any(np.linalg.norm(each - point) < _SAME_PLACE_MM for each in others)


def _dicom_date(scan: Node) -> str:
    hierarchy = slicer.mrmlScene.GetSubjectHierarchyNode()
    item = hierarchy.GetItemByDataNode(scan)
    name = slicer.vtkMRMLSubjectHierarchyConstants.GetDICOMStudyDateAttributeName()
    return hierarchy.GetItemAttribute(hierarchy.GetItemParent(item), name) if item else ""
