"""Centrelines and their numbers, from a file to a folder."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...core.errors import InputError
from ...core.progress import Progress, part
from ...core.settings.shapes import MeasureParams, checked
from ...io.folders.ownership import hidden_record
from ...io.outputs import write_json
from .shapes import Source, output_folder, write_table

if TYPE_CHECKING:
    from ...geometry.centrelines.measures import Measurements
    from ...geometry.centrelines.profiles import Profile
    from ...geometry.centrelines.stenoses import Stenosis

FILES = (
    *("centrelines.vtp", "centrelines.csv", "centrelines.graphml"),
    *("branches.csv", "sections.csv", "stenoses.csv", "summary.json", "arteries.csv"),
    *("profile.csv", "profile.png"),
)
_STENOSIS_COLUMNS = (
    *("rank", "point_x", "point_y", "point_z", "percent", "throat_mm", "reference_mm"),
    *("branch", "artery", "note", "least_width_mm", "percent_by_area"),
)


def measure_files(
    source: Source,
    folder: Path | None,
    vessel: Mapping[str, Any],
    parameters: Mapping[str, Any],
    progress: Progress,
) -> dict[str, Any]:
    """Return the report. `vessel` holds the arguments of `Measurements.profile` that were given."""
    checked(MeasureParams, parameters)
    if vessel and not vessel.keys() & {"branch", "start"}:
        raise InputError("Choose the vessel to profile, with --branch or with --start.")
    with output_folder(folder, FILES, source.files) as output:
        vessels, image = source.read(progress)
        names = source.read_names()

        from ...geometry.centrelines.measures import measure  # After any bad input

        chosen: dict[str, Any] = {"image": image, "label": source.label, "names": names}
        found = measure(vessels, progress=part(progress, 0.1, 0.85), **chosen, **parameters)
        profile = found.profile(**vessel) if vessel else None
        if output:
            progress(0.85, "Writing")
            with output.replacing(hidden_record("measure"), FILES) as scratch:
                write_measurements(found, scratch, profile)
    return summarise(found, profile)


def write_measurements(
    found: "Measurements", folder: Path, profile: "Profile | None" = None
) -> None:
    """Write `FILES` into a folder. Arteries need names, and the profile's two files a `profile`."""
    from .centreline_files import write_branch_graph, write_points, write_sections, write_vmtk_lines

    write_points(found, folder / "centrelines.csv")
    write_vmtk_lines(found, folder / "centrelines.vtp")
    write_branch_graph(found, folder / "centrelines.graphml")
    write_table(found.table, folder / "branches.csv")
    write_sections(found, folder / "sections.csv")
    write_table(stenosis_rows(found.stenoses), folder / "stenoses.csv", _STENOSIS_COLUMNS)
    write_json(summarise(found, profile), folder / "summary.json")
    if found.arteries:
        write_table(list(found.arteries.values()), folder / "arteries.csv")
    if profile:
        from ...reports.charts import write_profile

        rows = [asdict(each) for each in profile.sections]
        write_table(rows, folder / "profile.csv")
        write_profile(rows, _summarise_profile(profile), folder / "profile.png")


def summarise(found: "Measurements", profile: "Profile | None" = None) -> dict[str, Any]:
    """The provenance, the totals, the stenoses and the profile's numbers, as plain data."""
    return {
        **found.provenance,
        **found.totals,
        "stenosis_count": len(found.stenoses),
        "stenoses": stenosis_rows(found.stenoses),
        "profile": profile and _summarise_profile(profile),
    }


def stenosis_rows(stenoses: Iterable["Stenosis"]) -> list[dict[str, Any]]:
    """Plain data on each stenosis, with its `rank` from 1."""
    names: tuple[str, ...] = (
        "point",
        "percent",
        "throat_mm",
        "reference_mm",
        "branch",
        "artery",
        "note",
    )
    names += ("least_width_mm", "percent_by_area")
    return [
        {"rank": rank} | {name: getattr(each, name) for name in names}
        for rank, each in enumerate(stenoses, 1)
    ]


def _summarise_profile(profile: "Profile") -> dict[str, Any]:
    narrowest = profile.narrowest
    return {
        "stenosis_percent": profile.stenosis_percent,
        "stenosis_note": profile.stenosis_note,
        "reference_mm": profile.reference_mm,
        "narrowest_mm": narrowest.diameter_mm,
        "narrowest_at_mm": narrowest.position_mm,
        "narrowest_point": narrowest.centre,
    }
