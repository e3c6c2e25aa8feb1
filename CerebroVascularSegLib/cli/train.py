"""cvseg train"""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from ..core.settings import LEARNED, PreparationParams
from .console import running
from .options import PATENT, Groups, Json, Quiet, given, with_parameters

GROUPS: Groups = {"": PreparationParams, **LEARNED}
_LISTS = ("--images", "--labels")


class TrainCommand(TyperCommand):
    """Lets several files follow one option, as a shell's wildcard gives them."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Repeat the option before each further file."""
        spread: list[str] = []
        option = ""
        for argument in args:
            if argument.startswith("-"):
                option = argument.partition("=")[0]
            elif option in _LISTS and spread[-1] != option:
                spread.append(option)
            spread.append(argument)
        return super().parse_args(ctx, spread)


@with_parameters(GROUPS, only_learned=True)
def train(
    method: Annotated[
        str, typer.Option(metavar="|".join(LEARNED), help=f"What to train. {PATENT}")
    ],
    images: Annotated[list[Path], typer.Option(metavar="IMAGE...", help="Scans of one modality.")],
    labels: Annotated[
        list[Path],
        typer.Option(metavar="LABELS...", help="In the same order. 255 marks undecided voxels."),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="The model file.")],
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

        options = given(parameters, GROUPS)
        model = train_files(method, images, labels, output, background_label, options, run.progress)
    summary = {"method": method, "parameters": dict(model.parameters), "output": str(output)}
    run.report(as_json, summary | {"model_sha256": model.sha256}, f"Wrote {output}.")
