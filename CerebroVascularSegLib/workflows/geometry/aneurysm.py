"""Measuring an aneurysm in a file, and listing the candidates in one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.checks import Notice, emit
from ...core.errors import InputError
from ...core.label_maps import AnyLabels
from ...core.progress import Progress, part
from ...core.settings.aneurysms import FOR_REVIEW, MEASURES, ON_VEINS, FindParams
from ...core.settings.shapes import SmoothnessParams, checked
from ...io.folders.ownership import hidden_record
from ...io.folders.results import ResultFolder
from ...io.meshes import MESHES, write_mesh
from ...io.outputs import check_output
from .shapes import Source, output_folder, write_table

if TYPE_CHECKING:  # Bad input is refused before numba loads.
    from ...geometry.aneurysms.candidates import Candidate
    from ...geometry.aneurysms.measures import Aneurysm
    from ...geometry.lumen import Lumen

TABLE = "candidates.csv"
SAC = "candidate-{rank}.vtp"
_COLUMNS = (  # For a table with no rows to take them from
    "rank",
    *(f"point_{axis}" for axis in "xyz"),
    "score",
    "artery",
    "kind",
    *MEASURES,
    *(f"neck_{vector}_{axis}" for vector in ("centre", "normal") for axis in "xyz"),
    "neck_certain",
    "warnings",
)


def aneurysm_file(
    source: Source,
    points: Mapping[str, Sequence[float]],
    sac: Path | None,
    parameters: Mapping[str, Any],
    progress: Progress,
) -> tuple[dict[str, Any], Mapping[str, float | None]]:
    """The report, and the measures alone. `points` are arguments of `measure_aneurysm`."""
    checked(SmoothnessParams, parameters)
    if sac:
        check_output(sac, source.files, MESHES)
    vessels, image = source.read(progress)

    from ...geometry.aneurysms.measures import measure_aneurysm

    given = {"image": image, "label": source.label, **points, **parameters}
    found = measure_aneurysm(vessels, progress=part(progress, 0.1, 1), **given)
    if sac:
        write_mesh(found.sac, sac)
    return {**found.provenance, **aneurysm_row(found)}, found.measures


def candidates_file(
    source: Source, folder: Path | None, parameters: Mapping[str, Any], progress: Progress
) -> dict[str, Any]:
    """The report of the candidates. A `folder` receives their table and their sacs."""
    params = checked(FindParams, parameters)
    with output_folder(folder, [TABLE, SAC.format(rank=1)], source.files) as output:
        vessels, image = source.read(progress)

        from ...geometry.lumen import lumen_of

        lumen, names = (
            lumen_of(vessels, image, source.label, params.smoothness),
            source.read_names(),
        )
        found, report = list_candidates(lumen, names, params, part(progress, 0.1, 0.95))
        if output:
            write_candidates(found, output)
    return report


def list_candidates(
    lumen: Lumen, names: AnyLabels | None, params: FindParams, progress: Progress
) -> tuple[list[Candidate], dict[str, Any]]:
    """The candidates and their report. A head's vessels are named, if they have no names yet."""
    from ...geometry.aneurysms.candidates import find_aneurysms, name_candidates
    from ...geometry.aneurysms.search import search_of
    from ...geometry.names import vessel_names

    found = find_aneurysms(lumen, names=names, progress=part(progress, 0, 0.7), **asdict(params))
    search = search_of(lumen)
    lookup = vessel_names(names, lumen.labels)
    if found and lookup is None:
        from ...anatomy.naming.naming import name_vessels

        with suppress(InputError):
            named = name_vessels(
                lumen if lumen.voxels else search.solid, progress=part(progress, 0.7, 1)
            )
            found = name_candidates(found, lookup := vessel_names(named, None))
    if found and lookup and lumen.voxels:  # A mesh is of arteries, whatever it looks like.
        venous = lookup.in_veins(np.array([each.parent_point for each in found]))
        found = [each for each, is_vein in zip(found, venous, strict=True) if not is_vein]
        emit([Notice(ON_VEINS.format(count=venous.sum()))] * bool(venous.any()))
    return found, search.provenance | {
        "stage": "aneurysm-candidates",
        "parameters": search.provenance["parameters"] | asdict(params),
        "note": FOR_REVIEW,
        "candidates": candidate_rows(found),
    }


def aneurysm_row(found: Aneurysm) -> dict[str, Any]:
    """An aneurysm's kind, measures and neck, as plain data."""
    return {
        "kind": found.kind,
        **found.measures,
        "neck_centre": found.neck_centre,
        "neck_normal": found.neck_normal,
        "neck_certain": found.neck_certain,
    }


def candidate_rows(candidates: Sequence[Candidate]) -> list[dict[str, Any]]:
    """One row of plain data for each candidate, ranked from 1."""
    return [
        {"rank": rank, "point": each.point, "score": each.score, "artery": each.artery}
        | aneurysm_row(each)
        | {"warnings": list(each.warnings)}
        for rank, each in enumerate(candidates, 1)
    ]


def write_candidates(candidates: Sequence[Candidate], folder: ResultFolder) -> None:
    """Write the table and each sac, all or none. The sacs of a longer, earlier list are removed."""
    rows = [row | {"warnings": " ".join(row["warnings"])} for row in candidate_rows(candidates)]
    with folder.replacing(hidden_record("aneurysm"), [SAC.format(rank="*")]) as scratch:
        write_table(rows, scratch / TABLE, _COLUMNS)
        for rank, each in enumerate(candidates, 1):
            write_mesh(each.sac, scratch / SAC.format(rank=rank))
