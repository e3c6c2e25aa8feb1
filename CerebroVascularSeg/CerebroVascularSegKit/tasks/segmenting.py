"""From a scan to its vessels."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from CerebroVascularSegLib.core.parameters import as_text
from CerebroVascularSegLib.core.settings import settings_for

from ..scene import inputs, views
from ..scene.result import VesselResult
from ..scene.volumes import Node, modality_of, read_nrrd, require_present, volume_of, write_nrrd
from ..worker.cvseg import cvseg, flags
from ..worker.jobs import Task, workspace


def segmenting(
    scan: Node,
    method: str,
    model: str | Path | None,
    sensitivity: float,
    parameters: dict[str, Any],
    limits: dict[str, Node | None],
    output: Node | None,
) -> Task[Node]:
    """`limits` holds the nodes `roi`, `brain_mask` and `seeds`, each of which may be None."""
    preparation, params = settings_for(method, parameters)
    groups = (preparation,) if model and method == "auto" else (preparation, params)
    options = flags(*groups, modality=modality_of(scan))  # A model brings its own method.
    if model:
        options.append(f"--model={Path(model).absolute()}")
    with workspace() as folder:
        image = volume_of(scan)
        record = yield from cvseg(
            folder,
            *("segment", write_nrrd(image, folder / "scan.nrrd"), "-o", "labels.nrrd"),
            *("--save-score=score.nrrd", "--save-histogram=histogram.json"),
            *(f"--method={method}", f"--sensitivity={sensitivity}", *options),
            *_limit_options(folder, scan, **limits),
        )
        score = read_nrrd(folder / "score.nrrd", image)
        histogram = json.loads((folder / "histogram.json").read_text())["histogram"]
    require_present(scan)
    node = VesselResult.store(score, histogram, record, scan, output).node
    views.hide(output)
    views.show_volume(scan)
    views.show_in_3d(node)
    return node


def _limit_options(
    folder: Path, scan: Node, roi: Node | None, brain_mask: Node | None, seeds: Node | None
) -> Iterator[str]:
    if roi:
        yield "--roi=" + write_nrrd(inputs.box_of(roi, scan), folder / "region.nrrd")
    if brain_mask:
        mask = inputs.mask_of(brain_mask, scan)
        yield "--brain-mask=" + write_nrrd(mask, folder / "brain_mask.nrrd")
    for point in inputs.points_of(seeds, scan) if seeds else ():
        yield f"--seed={as_text(point)}"
