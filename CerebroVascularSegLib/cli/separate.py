"""cvseg separate"""

from pathlib import Path
from typing import Annotated

import typer

from .console import running
from .options import (
    T1,
    ArterySeeds,
    Image,
    Json,
    LabelOutput,
    Quiet,
    Series,
    Spacing,
    VeinSeeds,
    points,
    voxel_size,
)


def separate(
    image: Image,
    vessels: Annotated[Path, typer.Argument(metavar="LABELS", help="Any mask of its vessels.")],
    output: LabelOutput,
    t1: T1 = None,
    artery_seed: ArterySeeds = None,
    vein_seed: VeinSeeds = None,
    series: Series = None,
    spacing: Spacing = None,
    save_t1: Annotated[Path | None, typer.Option(help="Also write the registered T1.")] = None,
    save_tissues: Annotated[
        Path | None, typer.Option(help="Also write its classes: 1 fluid, 2 grey, 3 white.")
    ] = None,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Label an existing vessel mask: 1 artery, 2 vein."""
    with running(quiet) as run:
        from ..workflows.separate import SeparateJob, separate_files

        job = SeparateJob(
            image=image,
            vessels=vessels,
            output=output,
            series=series,
            spacing=voxel_size(spacing),
            t1=t1,
            artery_seeds=points(artery_seed, "--artery-seed"),
            vein_seeds=points(vein_seed, "--vein-seed"),
            save_t1=save_t1,
            save_tissues=save_tissues,
        )
        result = separate_files(job, run.progress)
    volumes = {"artery_mm3": result.artery_mm3, "vein_mm3": result.vein_mm3}
    found = (
        f"{result.artery_mm3 / 1000:.1f} mL of arteries, {result.vein_mm3 / 1000:.1f} mL of veins"
    )
    run.report(
        as_json, result.provenance | volumes | {"output": str(output)}, f"Wrote {output}: {found}."
    )
