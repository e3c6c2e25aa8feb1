"""cvseg evaluate"""

from pathlib import Path
from typing import Annotated

import typer

from .console import running, table
from .options import Json, Quiet


def evaluate(
    labels: Annotated[Path, typer.Argument(metavar="LABELS", help="The label map to score.")],
    reference: Annotated[Path, typer.Argument(metavar="REFERENCE", help="The true label map.")],
    label: Annotated[
        int | None, typer.Option(help="Compare only this value. Default: every non-zero one.")
    ] = None,
    overlay: Annotated[
        Path | None, typer.Option(help="Also write a label map: 1 found, 2 missed, 3 extra.")
    ] = None,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Score labels against a reference."""
    with running(quiet) as run:
        from ..workflows.evaluate import evaluate_files

        result = evaluate_files(labels, reference, label, overlay, run.progress)
    run.report(as_json, result, table(result))
