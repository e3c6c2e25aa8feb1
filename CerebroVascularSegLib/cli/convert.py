"""cvseg convert"""

from pathlib import Path
from typing import Annotated

import typer

from ..io.formats import ALGORITHM_TYPES
from .console import running
from .options import Image, Json, Output, Quiet, Series, Spacing, voxel_size


def convert(
    image: Image,
    output: Output,
    series: Series = None,
    spacing: Spacing = None,
    source: Annotated[
        Path | None, typer.Option(help="For a DICOM SEG (.dcm): the series that was labelled.")
    ] = None,
    algorithm: Annotated[
        str | None,
        typer.Option(
            metavar="|".join(ALGORITHM_TYPES),
            help="For a DICOM SEG: how the labels were made. Default: as their record says.",
        ),
    ] = None,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Write an image, a DICOM series or labels in another format, such as a DICOM SEG."""
    with running(quiet) as run:
        from ..workflows.convert import convert_files

        volume = convert_files(
            image,
            output,
            series,
            run.progress,
            source=source,
            algorithm=algorithm,
            spacing=voxel_size(spacing),
        )
    size = volume.array.shape[::-1]
    grid = (
        " x ".join(map(str, size)) + " voxels of " + " x ".join(f"{s:.3g}" for s in volume.spacing)
    )
    summary = {"output": str(output), "size": size, "spacing_mm": volume.spacing}
    run.report(as_json, summary, f"Wrote {output}: {grid} mm.")
