"""From a scan to its vessels."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from CerebroVascularSegLib import Volume
from CerebroVascularSegLib.core.arteries import FINDINGS, TERMS
from CerebroVascularSegLib.core.label_maps import NamedLabels
from CerebroVascularSegLib.core.parameters import as_text
from CerebroVascularSegLib.core.results import DEFAULT_SENSITIVITY, provenance_header
from CerebroVascularSegLib.core.settings import settings_for
from CerebroVascularSegLib.core.terms import terms_by_label

from ..scene import inputs, views
from ..scene.corrections import Corrections
from ..scene.frames import image_of
from ..scene.result import VesselResult
from ..scene.segments import add_labels
from ..scene.volumes import Node, modality_of, read_nrrd, require_present, write_nrrd, writing_scan
from ..worker.cvseg import cvseg, flags
from ..worker.jobs import Task
from ..worker.pauses import Pause
from ..worker.standby import ready_workspace

SCAN = "scan.nrrd"
SCORE_FILES = ("score.nrrd", "histogram.json")
SAVE_SCORE = ("--save-score=score.nrrd", "--save-histogram=histogram.json")


@dataclass(frozen=True, kw_only=True)
class Search:
    """How and where to look for vessels. The fields are the arguments of the logic's `segment`."""

    method: str = "auto"
    model: str | Path | None = None
    sensitivity: float = DEFAULT_SENSITIVITY
    parameters: Mapping[str, Any] = field(default_factory=dict)
    roi: Node | None = None
    brain_mask: Node | None = None
    seeds: Node | None = None
    non_contrast: Node | None = None

    def options(self, scan: Node, folder: Path) -> list[str]:
        """As options of the command line, whose files this writes into `folder`."""
        preparation, params = settings_for(self.method, self.parameters)
        brings_method = self.model and self.method == "auto"
        groups = (preparation,) if brings_method else (preparation, params)
        options = flags(*groups, modality=modality_of(scan))
        options += [f"--method={self.method}", f"--sensitivity={self.sensitivity}"]
        if self.model:
            options.append(f"--model={Path(self.model).absolute()}")
        if self.roi:
            options += ["--roi", write_nrrd(inputs.box_of(self.roi), folder / "region.nrrd")]
        if self.brain_mask:
            mask = inputs.mask_of(self.brain_mask)
            options += ["--brain-mask", write_nrrd(mask, folder / "brain_mask.nrrd")]
        if self.non_contrast:
            plain = replace(image_of(self.non_contrast), warnings=())
            options += ["--non-contrast", write_nrrd(plain, folder / "scan_without_contrast.nrrd")]
        seeds = inputs.points_of(self.seeds) if self.seeds else ()
        return options + [f"--seed={as_text(point)}" for point in seeds]


def segmenting(scan: Node, search: Search, output: Node | None = None) -> Task[Node]:
    """The vessels, in `output` if that is an unedited result of this scan."""
    with ready_workspace() as folder:
        options = search.options(scan, folder)
        image = yield from writing_scan(scan, folder / SCAN)
        record = yield from cvseg(folder, "segment", SCAN, *SAVE_SCORE, *options)
        return (yield from showing_score(folder, image, record, scan, output))


def segmenting_and_naming(
    scan: Node, search: Search, output: Node | None = None
) -> Task[tuple[Node, Node]]:
    """The vessels as `segmenting` gives them, hidden, and their named labels."""
    with ready_workspace() as folder:
        options = search.options(scan, folder)
        image = yield from writing_scan(scan, folder / SCAN)
        files = SCAN, "--output=named.nrrd", *SAVE_SCORE
        report = yield from cvseg(folder, "segment", *files, "--name", *options)
        record = {key: value for key, value in report.items() if key not in FINDINGS}  # Too long
        labels = read_nrrd(folder / "named.nrrd", image)
        vessels = yield from showing_score(folder, image, record, scan, output)
    views.hide(vessels)
    named = NamedLabels(labels, record, tuple(terms_by_label(TERMS).values()))
    return vessels, (yield from adding_named(named, scan))


def adding_named(
    named: NamedLabels, scan: Node, lineage: Mapping[str, Any] | None = None
) -> Task[Node]:
    """Bring named labels into the scene and into view. `lineage` replaces their own."""
    require_present(scan)
    sizes = ("volume_mm3", "artery_mm3", "vein_mm3")  # They would be taken for the labels' own.
    record = {key: value for key, value in named.provenance.items() if key not in sizes}
    record = provenance_header() | record | {"lineage": lineage or named.lineage}
    terms = terms_by_label(named.terms)
    node = add_labels(f"{scan.GetName()} named vessels", named.labels, terms, record, scan)
    yield Pause()
    Corrections(node, scan)  # From here on, painting can be told.
    yield from views.showing_in_3d(node)
    return node


def showing_score(
    folder: Path, image: Volume, record: Mapping[str, Any], scan: Node, output: Node | None
) -> Task[Node]:
    """Bring the worker's `SCORE_FILES` into the scene and into view. `image` is what it read."""
    score, histogram = (folder / name for name in SCORE_FILES)
    columns = json.loads(histogram.read_text(encoding="utf-8"))["histogram"]
    scores = read_nrrd(score, image)
    yield Pause()
    require_present(scan)
    node = VesselResult.store(scores, columns, record, scan, output).node
    views.hide(output)
    views.show_volume(scan)
    yield from views.showing_in_3d(node)
    return node


def finding_mask(scan: Node, frame: Node, search: Search) -> Task[tuple[Volume, list[str]]]:
    """The vessels as a mask in another node's coordinates, and the warnings. No node changes."""
    with ready_workspace() as folder:
        options, image = search.options(scan, folder), image_of(scan, frame)
        written = write_nrrd(image, folder / "scan.nrrd")
        record = yield from cvseg(folder, "segment", written, "-o", "labels.nrrd", *options)
        return read_nrrd(folder / "labels.nrrd", image), record["warnings"]
