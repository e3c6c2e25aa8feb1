"""cvseg compile"""

from typing import Annotated

import typer

from .console import running
from .options import Json, Quiet


def compile_(
    everything: Annotated[
        bool, typer.Option("--all", help="Also those of the other methods, editing and meshes.")
    ] = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Compile the kernels of a study now, so that the first scan need not wait for that."""
    with running(quiet) as run:
        from ..workflows.compiling import compile_kernels

        compile_kernels(everything, run.progress)
    run.report(as_json, {}, "The kernels are compiled.")
