"""cvseg name"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.errors import InputError
from .console import running
from .options import Json, Quiet, Series, Spacing, points, voxel_size

_COLUMNS = {
    "length_mm": ("Length mm", ".0f"),
    "diameter_mm": ("Diameter mm", ".1f"),
    "narrowest_mm": ("Narrowest mm", ".1f"),
    "stenosis_percent": ("Stenosis %", ".0f"),
    "tortuosity": ("Tortuosity", ".2f"),
    "confidence": ("Confidence", ".2f"),
}
_NAME_WIDTH = 8


def name(
    vessels: Annotated[
        Path, typer.Argument(metavar="VESSELS", help="Any mask of a head's vessels.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The named labels. The suffix picks the format."),
    ] = None,
    image: Annotated[
        Path | None, typer.Option(help="The scan, for finer diameters, and for a DICOM SEG.")
    ] = None,
    series: Series = None,
    spacing: Spacing = None,
    table: Annotated[Path | None, typer.Option(help="Also write the rows, as .csv.")] = None,
    diagram: Annotated[Path | None, typer.Option(help="Also draw the circle, as .svg.")] = None,
    keep: Annotated[
        bool, typer.Option("--keep", help="VESSELS has its names: report them as they stand.")
    ] = False,
    rename: Annotated[
        list[str] | None,
        typer.Option(
            metavar="X,Y,Z=NAME",
            help="Keep the names, but call the branch here NAME, such as L-M1. Repeatable.",
        ),
    ] = None,
    follow: Annotated[bool, typer.Option(help="What lies beyond a renamed branch follows.")] = True,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Name the arteries and veins of a mask, and report the circle of Willis."""
    with running(quiet) as run:
        from ..workflows.name import NameJob, name_files

        job = NameJob(
            vessels=vessels,
            output=output,
            image=image,
            series=series,
            spacing=voxel_size(spacing),
            table=table,
            diagram=diagram,
            keep=keep,
            renames=[_rename(text) for text in rename or ()],
            follow=follow,
        )
        result = name_files(job, run.progress)
    heading = " " * _NAME_WIDTH + "  ".join(title for title, _ in _COLUMNS.values())
    lines = [
        result["circle"],
        *describe_occlusions(result["occlusions"]),
        "",
        heading,
        *map(_line, result["arteries"]),
    ]
    run.report(as_json, result, "\n".join(lines))


def describe_occlusions(rows: Sequence[Mapping[str, Any]] | None) -> list[str]:
    """A line for each."""
    return [
        "Possible occlusion of {artery} ({kind}). {evidence}".format(**row) for row in rows or ()
    ]


def _rename(text: str) -> tuple[list[float], str]:
    point, _, name = text.partition("=")
    if not name:
        raise InputError(f"--rename needs X,Y,Z=NAME, such as 12,-8,30=L-M1, but it is {text!r}.")
    return points([point], "--rename")[0], name


def _line(row: Mapping[str, Any]) -> str:
    cells = (
        ("-" if row[key] is None else format(row[key], style)).rjust(len(title))
        for key, (title, style) in _COLUMNS.items()
    )
    text = "  ".join(cells) if row["present"] else row["status"]
    text += "  interrupted" * (row["status"] == "interrupted") + "  doubtful" * row["doubtful"]
    return f"{row['abbreviation']:<{_NAME_WIDTH}}{text}"
