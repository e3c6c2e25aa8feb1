"""cvseg evaluate"""

from dataclasses import asdict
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
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Score labels against a reference."""
    with running(quiet) as run:
        from ..io.images import read

        found, truth = read(labels), read(reference)

        from ..evaluation import scores  # Bad input is refused before numba is loaded.

        result = asdict(scores.evaluate(found, truth, label=label, progress=run.progress))
    run.report(as_json, result, table(result))
