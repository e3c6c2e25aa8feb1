"""cvseg dataset"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from ..core.settings import ModalityParams
from ..core.volume import Volume
from .case import Modality
from .console import running
from .options import Json, Quiet


def dataset(
    images: Annotated[list[Path], typer.Option(metavar="IMAGE...", help="Scans of one modality.")],
    labels: Annotated[list[Path], typer.Option(metavar="LABELS...", help="In the same order.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="A folder such as Dataset501_Vessels.")
    ],
    names: Annotated[
        list[str] | None, typer.Option(metavar="NAME...", help="Default: case_0001 and so on.")
    ] = None,
    modality: Modality = "auto",
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Add finished cases to an nnU-Net v2 data set."""
    with running(quiet) as run:
        from ..editing.dataset import export_dataset
        from ..io.images import read
        from ..io.records import read_labels
        from ..workflows.on_demand import OnDemand

        def scan(path: Path) -> Volume:
            volume = read(path)
            return volume if modality == "auto" else replace(volume, modality=modality)

        ModalityParams(modality=modality)
        scans, maps = OnDemand(images, scan), OnDemand(labels, read_labels)
        cases = export_dataset(output, scans, maps, names=names or (), progress=run.progress)
    lines = [
        f"{name}: {image}, {case['status']}, began as {case['began_as']}"
        for image, (name, case) in zip(images, cases.items(), strict=True)
    ]
    summary = {"cases": cases, "output": str(output)}
    run.report(as_json, summary, "\n".join([*lines, f"Wrote {output}."]))
