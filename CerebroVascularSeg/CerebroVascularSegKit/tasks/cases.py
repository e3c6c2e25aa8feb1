"""What whole label maps are used for: training, a consensus, and a data set."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from slicer.i18n import tr as _

from CerebroVascularSegLib import InputError
from CerebroVascularSegLib.core.settings.editing import check_consensus
from CerebroVascularSegLib.core.terms import BACKGROUND, DISPUTED, VESSEL, Term

from ..scene import views
from ..scene.corrections import Corrections
from ..scene.frames import image_of
from ..scene.label_maps import terms_of, write_named
from ..scene.segments import add_labels, add_segmentation, require_segment
from ..scene.volumes import Node, modality_of, read_nrrd, require_present, write_nrrd
from ..worker.cvseg import cvseg
from ..worker.jobs import Task, workspace

DISAGREEMENT = "CerebroVascularSeg.Disagreement"


def add_scribbles(scan: Node) -> Node:
    """An empty segmentation with a segment for vessel and one for background."""
    node = add_segmentation(f"{scan.GetName()} scribbles", image_of(scan), scan)
    for term in (VESSEL, BACKGROUND):
        require_segment(node, term.name, term)
    return node


def training(
    method: str, model: str | Path, cases: Sequence[Corrections], dataset: str | Path | None
) -> Task[dict[str, Any]]:
    """Labels with a Background segment are scribbles, which leave all other voxels undecided."""
    if not cases and dataset is None:
        raise InputError(_("Training needs labels or a data set."))
    model = absolute(model, _("Choose a file for the model first."))
    options = [f"--method={method}", f"--output={model}"]
    if dataset is not None:
        dataset = absolute(dataset, _("Choose a data set first."))
        options.append(f"--dataset={dataset}")
    with workspace() as folder:
        for number, case in enumerate(cases, 1):
            named = case.named
            marked = {term.label: int(not _is_background(term)) for term in named.terms}
            table = [marked.get(label, 0) for label in range(max(marked) + 1)]
            if any(map(_is_background, terms_of(case.node).values())):
                if len(set(marked.values())) < 2:
                    raise InputError(
                        _("Scribbles need some strokes of vessel and some of background.")
                    )
                table[0] = 255
            marks = named.labels.with_array(np.array(table, np.uint8)[named.labels.array])
            options += ["--images", write_nrrd(case.image, folder / f"scan_{number}.nrrd")]
            options += ["--labels", write_nrrd(marks, folder / f"labels_{number}.nrrd")]
        if cases:
            options.append(f"--modality={modality_of(cases[0].scan)}")
        return (yield from cvseg(folder, "train", *options))


def exporting(case: Corrections, dataset: str | Path, name: str) -> Task[dict[str, Any]]:
    """Add a case to an nnU-Net data set, or give it new labels. Returns the command's report."""
    dataset = absolute(dataset, _("Choose a folder for the data set first."))
    options = [f"--output={dataset}"]
    options += [f"--modality={modality_of(case.scan)}", *([f"--names={name}"] if name else [])]
    with workspace() as folder:
        options += ["--images", write_nrrd(image_of(case.scan), folder / "scan.nrrd")]
        options += ["--labels", write_named(case.named_under(), folder / "labels.nrrd")]
        return (yield from cvseg(folder, "dataset", *options))


def merging(
    scan: Node, raters: Sequence[Corrections], methods: Sequence[str], rule: str
) -> Task[Node]:
    """A new segmentation. It refers to a hidden one, in the role `DISAGREEMENT`."""
    check_consensus(len(raters) + len(methods), rule)
    options = [f"--rule={rule}", "--output=merged.nrrd", "--disagreement=disputed.nrrd"]
    image = image_of(scan)
    with workspace() as folder:
        for number, rater in enumerate(raters, 1):
            options.append(write_named(rater.named_under(), folder / f"opinion_{number}.nrrd"))
        if methods:
            options += ["--image", write_nrrd(image, folder / "scan.nrrd")]
            options += [f"--modality={modality_of(scan)}", *(f"--method={m}" for m in methods)]
        record = yield from cvseg(folder, "consensus", *options)
        merged, disputed = (read_nrrd(folder / f"{name}.nrrd") for name in ("merged", "disputed"))
    require_present(scan)
    terms = [Term(**each) for each in record.pop("segments")]
    node = add_labels(f"{scan.GetName()} consensus", merged, terms, record, scan)
    levels = [_disputed(count) for count in range(1, max(int(disputed.array.max()), 1) + 1)]
    other = add_labels(f"{scan.GetName()} disagreement", disputed, levels, {}, scan)
    node.SetNodeReferenceID(DISAGREEMENT, other.GetID())
    Corrections(node, scan)  # From here on, painting can be told.
    views.hide(other, *(rater.node for rater in raters))
    yield from views.showing_in_3d(node)
    return node


def _disputed(count: int) -> Term:
    """The more opinions differ, the redder."""
    red, green, blue = DISPUTED.rgb
    return replace(DISPUTED, name=f"{DISPUTED.name} by {count}", rgb=(red, green // count, blue))


def _is_background(term: Term) -> bool:
    return term.name.lower() == BACKGROUND.name.lower()


def absolute(path: str | Path, missing: str) -> Path:
    """A path for the worker. `missing` is the message, should it be empty."""
    if not str(path).strip():
        raise InputError(missing)
    return Path(path).expanduser().absolute()
