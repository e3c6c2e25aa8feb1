"""Naming the vessels of a mask, or correcting their names, from file to file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.arteries import find_vessel
from ..core.checks import emit, warn_unused
from ..core.errors import InputError
from ..core.progress import Progress, part
from ..io.formats import LABELS
from ..io.images import read_with_source, write_volume
from ..io.outputs import atomically, check_outputs
from ..io.records import read_vessels
from ..io.request import Request, Spacing
from ..io.spreadsheets import write_rows
from ..reports.circle import circle_svg, describe_circle

if TYPE_CHECKING:
    from ..anatomy.naming.result import Naming


@dataclass(frozen=True, kw_only=True)
class NameJob:
    """The files and corrections of one run.

    Attributes:
        keep: The input has its names already. Corrections imply that.
        renames: For each correction, an LPS point and the new name of the branch there.
        follow: Whether what lies beyond such a branch follows it.
    """

    vessels: Path
    output: Path | None = None
    image: Path | None = None
    series: str | None = None
    spacing: Spacing = None
    table: Path | None = None
    diagram: Path | None = None
    keep: bool = False
    renames: Sequence[tuple[Sequence[float], str]] = ()
    follow: bool = True


def name_files(job: NameJob, progress: Progress) -> dict[str, Any]:
    """Write what the job asks for, and return the findings as plain data."""
    _check(job)
    progress(0, "Reading")
    given = read_vessels(job.vessels, spacing=job.spacing)
    image, source = None, None
    if job.image:
        outputs, request = (
            [job.output] if job.output else [],
            Request(series=job.series, spacing=job.spacing),
        )
        image, source = read_with_source(job.image, request, outputs, part(progress, 0.05, 0.1))

    # Bad input is refused before numba is loaded.
    from ..anatomy.naming.naming import describe_names, name_vessels
    from ..anatomy.naming.renaming import rename_branch
    from ..geometry.lumen import Lumen

    if job.keep or job.renames:
        lumen = Lumen(given.labels, image)
        naming = describe_names(given, lumen=lumen)
        for point, name in job.renames:
            progress(0.1, "Renaming")
            naming = rename_branch(naming, point, name, follow=job.follow, lumen=lumen)
        emit(naming.warnings)
    else:
        naming = name_vessels(given, image, progress=part(progress, 0.1, 0.6))
    progress(0.6, "Measuring the arteries")
    findings = summarise(naming)
    progress(0.95, "Writing")
    if job.output:
        write_volume(naming.labels, job.output, naming.provenance, naming.terms, source)
    if job.table:
        write_table(naming, job.table)
    if job.diagram:
        with atomically(job.diagram) as scratch:
            svg = circle_svg(naming.variants, naming.arteries, naming.variant_confidence)
            scratch.write_text(svg, encoding="utf-8")
    return {**naming.provenance, **findings, "output": job.output and str(job.output)}


def summarise(naming: Naming) -> dict[str, Any]:
    """All that a naming says, as plain data under the keys `FINDINGS`."""
    words = describe_circle(naming.variants, naming.arteries, naming.variant_confidence)
    occlusions = naming.occlusions
    return {
        "variants": naming.variants,
        "variant_confidence": dict(naming.variant_confidence),
        "circle": " ".join([words, *naming.calibre_variants]).strip(),
        "occlusions": None if occlusions is None else [asdict(each) for each in occlusions],
        "arteries": naming.arteries,
        "artery_segments": naming.artery_segments,
        "territories_mm": naming.territories_mm,
        "angles": naming.angles,
        "veins": naming.veins,
    }


def write_table(naming: Naming, path: Path) -> None:
    """A CSV file with a row for each artery and vein."""
    rows = [
        {key: value for key, value in row.items() if key != "point"}
        | dict(zip(("point_x", "point_y", "point_z"), row["point"] or [None] * 3, strict=True))
        for row in naming.arteries + naming.veins
    ]
    write_rows(path, list(rows[0]), rows)


def _check(job: NameJob) -> None:
    for _, name in job.renames:
        find_vessel(name)
    if job.renames and not job.output:
        raise InputError("Give the renamed labels a file with -o.")
    warn_unused({"--series": job.series and not job.image}, "without --image")
    warn_unused({"--no-follow": not job.follow and not job.renames}, "without --rename")
    inputs = [job.vessels, job.image]
    check_outputs([job.output], inputs, LABELS)
    check_outputs([job.table], inputs, (".csv",))
    check_outputs([job.diagram], inputs, (".svg",))
    if job.output and job.output.suffix.lower() == ".dcm" and not job.image:
        raise InputError("A DICOM SEG refers to its scan, so give the DICOM series with --image.")
