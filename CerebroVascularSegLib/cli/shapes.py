"""Options that the commands on surfaces and measurements share."""

from pathlib import Path
from typing import Annotated

import typer

from .options import points

Vessels = Annotated[
    Path,
    typer.Argument(
        metavar="VESSELS",
        help="A label map, or a mesh: .stl, .obj, .ply, .vtp, .vtu or .vtk, open or closed.",
        readable=False,
    ),
]
Scan = Annotated[
    Path | None,
    typer.Option(
        help="The label map's scan, which places the wall between voxels.", readable=False
    ),
]
Label = Annotated[
    int | None, typer.Option(help="Only this value of a label map. Default: every non-zero one.")
]
Units = Annotated[
    str | None,
    typer.Option(
        metavar="mm|cm|m|um|NUMBER",
        help="A mesh's units, or the millimetres in one. Default: mm.",
    ),
]
Names = Annotated[
    Path | None,
    typer.Option(
        help="Named arteries, as `name` writes them. Default: the vessels' own names.",
        readable=False,
    ),
]
Inlets = Annotated[
    list[str] | None,
    typer.Option(metavar="X,Y,Z", help="(cfd) The end here is an inlet. Repeatable."),
]
Arteries = Annotated[
    list[str] | None,
    typer.Option(
        metavar="circle|NAMES",
        help="(cfd) Keep the circle of Willis, or these arteries, as in L-ICA,L-M1.",
    ),
]
Folder = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", help="A folder for the tables, meshes and plots.", readable=False
    ),
]


def artery_names(texts: list[str] | None) -> list[str]:
    """Parse --arteries."""
    return [name.strip() for text in texts or () for name in text.split(",")]


def point_options(**texts: str | None) -> dict[str, list[float]]:
    """Parse each X,Y,Z that was given."""
    return {
        name: points([text], f"--{name.replace('_', '-')}")[0]
        for name, text in texts.items()
        if text is not None
    }
