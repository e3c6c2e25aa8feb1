"""From a scan, or from its corrected labels, to the whole study."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from slicer.i18n import tr as _

from CerebroVascularSegLib.core.label_maps import NamedLabels
from CerebroVascularSegLib.core.results import provenance_header
from CerebroVascularSegLib.core.settings.aneurysms import FindParams
from CerebroVascularSegLib.core.terms import VESSEL, Term
from CerebroVascularSegLib.core.volume import voxel_hash

from .. import LIBRARY
from ..scene import candidates, charts, inputs, models, study, views
from ..scene.corrections import Corrections
from ..scene.label_maps import voxel_counts, write_named
from ..scene.result import VesselResult
from ..scene.tables import add_table, as_columns
from ..scene.volumes import Node, modality_of, read_nrrd, require_present, writing_scan
from ..worker.cvseg import library_command, report_of
from ..worker.jobs import Task
from ..worker.pauses import Pause
from ..worker.process import Command, Until
from ..worker.standby import ready_workspace
from .measuring import add_centrelines, read_centrelines
from .segmenting import SAVE_SCORE, SCAN, SCORE_FILES, Search, adding_named, showing_score

_RESULTS = "study"  # The folder for them in the workspace
_KEPT = (
    "totals",
    "variants",
    "circle",
    "arteries",
    "skipped",
    "warnings",
    "note",
    "variant_confidence",
    "assessed",
)
_COUNTED = ("stenoses", "candidates", "occlusions")


@dataclass(frozen=True, kw_only=True)
class Extras:
    """What a study gives on request.

    Attributes:
        cfd: Also make the model for flow simulation.
        folder: Also keep all files there.
    """

    cfd: bool = False
    folder: Path | None = None


def analysing(
    scan: Node,
    search: Search,
    extras: Extras,
    output: Node | None = None,
    found: Callable[[Node], Any] = lambda vessels: None,
) -> Task[Node]:
    """Find the vessels and analyse them. Returns their named labels, which hold the study.

    Args:
        scan: The angiogram.
        search: How to find the vessels.
        extras: What else to make.
        output: An earlier result, which the plain vessels replace if it is unedited.
        found: Called with the plain vessels as soon as they exist. They stay, whatever follows.
    """
    with ready_workspace() as folder:
        options = search.options(scan, folder)
        image = yield from writing_scan(scan, folder / SCAN)
        options += [*SAVE_SCORE, "--segment-again"]
        process = _command(folder, extras, options).start()
        try:
            early = yield Until(process, [folder / name for name in SCORE_FILES])
            if early.status:
                report_of(early)
            so_far = {"method": search.method, "sensitivity": search.sensitivity, "warnings": []}
            vessels = yield from showing_score(
                folder, image, provenance_header() | so_far, scan, output
            )
            counts = voxel_counts(vessels)
            found(vessels)
            report = report_of((yield Until(process)))
        finally:
            process.kill()
        if result := VesselResult.of(vessels):
            result.complete_record(report["segmentation"])
        results = extras.folder or folder / _RESULTS
        labels = yield from adding_named(_read_named(results, report), scan)
        _take_over(vessels, counts, report)
        yield from _adding_study(labels, voxel_counts(labels), scan, results, report, None)
    return labels


def updating(scan: Node, labels: Node, extras: Extras) -> Task[Node]:
    """Analyse labels as they stand. Returns them; or new ones, if they lacked names."""
    given, counts = Corrections(labels, scan).named_under(), voxel_counts(labels)
    with ready_workspace() as folder:
        options = ["--labels", write_named(given, folder / "labels.seg.nrrd")]
        options.append(f"--modality={modality_of(scan)}")
        yield from writing_scan(scan, folder / SCAN)
        report = report_of((yield _command(folder, extras, options)))
        require_present(labels)
        require_present(scan)
        results, earlier = extras.folder or folder / _RESULTS, labels
        named = _read_named(results, report)
        if _counts(named) != _counts(given):
            labels = yield from adding_named(named, scan, given.lineage)
            _take_over(earlier, counts, report)
            counts = voxel_counts(labels)
        yield from _adding_study(labels, counts, scan, results, report, earlier)
    return labels


def _command(folder: Path, extras: Extras, options: list[str]) -> Command:
    files = [SCAN, f"--output={extras.folder or _RESULTS}"]
    arguments = ["analyse", *files, *options, *["--cfd"] * extras.cfd]
    return library_command(folder, LIBRARY.name, arguments)


def _read_named(folder: Path, report: Mapping[str, Any]) -> NamedLabels:
    labels = read_nrrd(folder / report["files"]["labels"])
    terms = tuple(Term(**each | {"rgb": tuple(each["rgb"])}) for each in report["segments"])
    return NamedLabels(labels, report["segmentation"] or {}, terms)


def _counts(named: NamedLabels) -> dict[str, int]:
    counts = np.bincount(named.labels.array[named.labels.array != 0], minlength=2**16)
    return {term.name: int(counts[term.label]) for term in named.terms if counts[term.label]}


def _take_over(vessels: Node, counts: Mapping[str, int], report: dict[str, Any]) -> None:
    """Hide the vessels that were named, and warn if they no longer have these `counts`."""
    views.hide(vessels)
    if voxel_counts(vessels) != counts:
        note = _("{name} was changed during the run. To include that, choose it in Labels.")
        report["warnings"].insert(0, note.format(name=vessels.GetName()))


def _adding_study(
    labels: Node,
    counts: Mapping[str, int],
    scan: Node,
    folder: Path,
    report: Mapping[str, Any],
    earlier: Node | None,
) -> Task[None]:
    """It replaces the study of the `earlier` labels, once its files have been read."""
    name, files = scan.GetName(), report["files"]
    page = (folder / files["report"]).read_text(encoding="utf-8")
    surfaces = {
        k: models.read_polydata(folder / files[k]) for k in files.keys() & {"surface", "cfd"}
    }
    yield Pause()
    parts = {"candidates": _add_candidates(labels, scan, folder, report, earlier)}
    if earlier:
        study.remove_study(earlier, parts["candidates"])
    yield Pause()
    for part in ("arteries", "stenoses", "occlusions"):
        if rows := report[part]:
            rows = rows + report["artery_segments"] * (part == "arteries")
            parts[part] = add_table(f"{name} {part}", as_columns(rows), scan, "point")
    yield Pause()
    if "centrelines" in files:
        parts["centrelines"] = add_centrelines(name, read_centrelines(folder), {}, scan)
        branches = charts.read_columns(folder / files["branches"])
        parts["branches"] = add_table(f"{name} branches", branches, scan, "narrowest")
        models.conceal(parts["centrelines"])
    for part, data in surfaces.items():
        yield Pause()
        title = f"{name} for CFD" if part == "cfd" else f"{name} surface"
        parts[part] = models.add_model(title, data, VESSEL.rgb, {}, scan)
        models.conceal(parts[part])
    parts["report"] = study.add_text(f"{name} report", page)
    pictures = {
        k.partition("-")[2]: folder / files[k] for k in files if k.startswith("straightened-")
    }
    parts["straightened"] = study.add_straightened(f"{name} straightened", pictures)
    found = {key: report[key] for key in _KEPT}
    found |= {key: None if report[key] is None else len(report[key]) for key in _COUNTED}
    study.store_study(labels, found, counts, parts)


def _add_candidates(
    labels: Node, scan: Node, folder: Path, report: Mapping[str, Any], earlier: Node | None
) -> Node | None:
    """As the Aneurysms panel lists them, so that it can go on from here."""
    if not (rows := report["candidates"]):
        return None
    files = report["files"]
    surfaces = [models.read_polydata(folder / files[f"candidate-{row['rank']}"]) for row in rows]
    listing = provenance_header() | {
        "input_sha256": voxel_hash(inputs.mask_of(labels)),
        "parameters": {"smoothness": FindParams().smoothness},
        "candidates": rows,
    }
    before = study.part_of(earlier, "candidates")
    table = candidates.add_candidates(listing, surfaces, labels, scan, before)
    candidates.show_sacs(table, -1)
    return table
