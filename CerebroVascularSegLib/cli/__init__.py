"""The `cvseg` command. Each command imports its work only when it runs, so help comes at once."""

import gc
from typing import Annotated

import typer

from ..core.version import VERSION
from .analyse import analyse
from .aneurysm import aneurysm
from .batch import batch
from .case import ListsCommand
from .cfd import cfd
from .compare import compare
from .compile import compile_
from .consensus import consensus
from .convert import convert
from .dataset import dataset
from .demo import demo
from .edit import edit
from .evaluate import evaluate
from .flow import flow
from .follow_up import follow_up
from .measure import measure
from .name import name
from .phantom import phantom
from .prepare import prepare
from .review import review
from .segment import segment
from .separate import separate
from .surface import surface
from .train import train

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None)
app.command()(analyse)
app.command("analyze", hidden=True)(analyse)
for command in (segment, batch, separate, name, evaluate, prepare, convert, phantom, demo):
    app.command()(command)
for command in (surface, measure, aneurysm, compare, flow, cfd, follow_up):
    app.command()(command)
for command in (edit, review, consensus):
    app.command()(command)
for command in (train, dataset):
    app.command(cls=ListsCommand)(command)
app.command("compile")(compile_)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"cvseg {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Segment the vessels of a brain angiogram. Research software, not a medical device."""


def main() -> None:
    """Run the command line."""
    # Imports make a million lasting objects, which the collector would walk again and again.
    gc.set_threshold(200_000)
    try:
        app(prog_name="cvseg")
    finally:
        gc.freeze()
