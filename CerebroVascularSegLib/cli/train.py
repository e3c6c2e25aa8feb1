"""cvseg train"""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.errors import InputError
from ..core.settings import LEARNED, PreparationParams
from .console import running
from .options import PATENT, Groups, Json, Quiet, given, with_parameters

GROUPS: Groups = {"": PreparationParams, **LEARNED}


@with_parameters(GROUPS, only_learned=True)
def train(
    method: Annotated[
        str, typer.Option(metavar="|".join(LEARNED), help=f"What to train. {PATENT}")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="The model file.")],
    images: Annotated[
        list[Path] | None, typer.Option(metavar="IMAGE...", help="Scans of one modality.")
    ] = None,
    labels: Annotated[
        list[Path] | None,
        typer.Option(metavar="LABELS...", help="In the same order. 255 marks undecided voxels."),
    ] = None,
    dataset: Annotated[
        Path | None, typer.Option(help="Learn from the cases of this folder from cvseg dataset.")
    ] = None,
    background_label: Annotated[
        int, typer.Option(help="For scribbles: the value of background, with 0 left undecided.")
    ] = 0,
    as_json: Json = False,
    quiet: Quiet = False,
    **parameters: Any,
) -> None:
    """Learn a model from labelled scans, for segment --model."""
    with running(quiet) as run:
        from ..workflows.train import train_files

        images, labels = images or [], labels or []
        if dataset:
            from ..editing.dataset import dataset_files

            scans, maps = zip(*dataset_files(dataset), strict=True)
            images, labels = [*scans, *images], [*maps, *labels]
        elif not images:
            raise InputError("Training needs --images and --labels, or a --dataset.")
        options = given(parameters, GROUPS)
        model = train_files(method, images, labels, output, background_label, options, run.progress)
    summary = {"method": method, "parameters": dict(model.parameters), "output": str(output)}
    run.report(as_json, summary | {"model_sha256": model.sha256}, f"Wrote {output}.")
