"""cvseg follow-up"""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from .console import running
from .options import Json, Quiet


def follow_up(
    visits: Annotated[
        list[Path],
        typer.Argument(
            metavar="BEFORE AFTER...",
            help="Scans or study folders of one patient, the earliest first.",
            readable=False,
        ),
    ],
    folder: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="DIR", help="For the results.", readable=False),
    ],
    date: Annotated[
        list[str] | None,
        typer.Option(metavar="YYYY-MM-DD", help="Once for each visit. Default: from DICOM."),
    ] = None,
    labels: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE|auto", help="Once for each scan: its corrected vessels."),
    ] = None,
    same_person: Annotated[
        bool, typer.Option("--same-person", help="Go on even if the arteries do not match.")
    ] = False,
    carry_labels: Annotated[
        bool,
        typer.Option("--carry-labels", help="Also write the earlier labels on the last scan."),
    ] = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Say what changed between visits: sacs, stenoses, occlusions and arteries."""
    with running(quiet) as run:
        from ..workflows.visits.folder import REPORT, follow_files

        record = follow_files(
            visits,
            folder,
            labels=[None if each == "auto" else Path(each) for each in labels or ()],
            dates=date or (),
            same_person=same_person,
            carry_labels=carry_labels,
            progress=run.progress,
        )
    lines = [
        f"{row['artery'] or 'Unnamed'} {row['kind']}: {row['change']}. {row['description']}"
        for row in record["changes"]
    ] or ["No change beyond the noise was found."]
    for name in ("aneurysms", "stenoses", "occlusions", "arteries"):
        if counts := Counter(row["change"] for row in record[name]):
            lines.append(
                f"{name.capitalize()}: {', '.join(f'{n} {k}' for k, n in counts.items())}."
            )
    lines.append(f"Open {folder / REPORT}.")
    run.report(as_json, record | {"output": str(folder)}, "\n".join(lines))
