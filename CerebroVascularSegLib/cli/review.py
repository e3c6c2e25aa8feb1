"""cvseg review"""

from pathlib import Path
from typing import Annotated

import typer

from ..core.settings.editing import SECOND_OPINIONS
from .case import Labels, Original
from .console import running
from .options import Image, Json, Quiet, Series, Spacing, voxel_size

_AGAINST = f"A second opinion, such as {' or '.join(SECOND_OPINIONS)}, or a label map. Repeatable."


def review(
    image: Image,
    labels: Labels,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A .json file, for edit --review.")
    ] = None,
    against: Annotated[
        list[str] | None, typer.Option(metavar="METHOD|LABELS", help=_AGAINST)
    ] = None,
    top: Annotated[int, typer.Option(help="How many places to list.")] = 50,
    original: Original = None,
    series: Series = None,
    spacing: Spacing = None,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """List likely gaps, false and missed branches, and disagreements, the likeliest first."""
    with running(quiet) as run:
        from ..io.reviews import describe_items
        from ..workflows.edit import EditFiles, review_files

        case = EditFiles(
            image=image,
            labels=labels,
            series=series,
            spacing=voxel_size(spacing),
            original=original,
        )
        items = review_files(case, against or (), top, output, run.progress)
    lines = [
        f"{number:>3}  {item.kind:<15}{item.priority:<6.2f}"
        f"{'{:.1f},{:.1f},{:.1f}'.format(*item.point):<22}{item.fix.proposal}"
        for number, item in enumerate(items, 1)
    ]
    summary = {"items": describe_items(items), "output": output and str(output)}
    run.report(as_json, summary, "\n".join(lines) or "Nothing stands out.")
