"""cvseg phantom"""

from pathlib import Path
from typing import Annotated

import typer

from .console import running
from .options import Json, Output, Quiet


def phantom(
    output: Output,
    labels: Annotated[
        Path | None, typer.Option(help="Also write the truth: 1 artery, 2 vein.")
    ] = None,
    t1: Annotated[Path | None, typer.Option(help="Also write a T1 of the same head.")] = None,
    seed: Annotated[int, typer.Option(help="Chooses the head.")] = 0,
    spacing_mm: Annotated[float, typer.Option(help="Voxel size, from 0.4 to 3.")] = 0.8,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Generate the TOF-MRA of a head whose vessels are known exactly."""
    with running(quiet) as run:
        from ..workflows.phantom import phantom_files

        record = phantom_files(output, labels, t1, seed, spacing_mm, run.progress)
    run.report(as_json, record | {"output": str(output)}, f"Wrote {output}.")
