"""An estimate of flow, from a label map or a study's folder."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.errors import InputError
from ..core.mesh import Mesh
from ..core.progress import Progress, part
from ..core.settings.flow import ESTIMATE, FlowParams
from ..core.settings.shapes import checked
from ..io.folders.ownership import STUDY_RECORD, hidden_record, read_record
from ..io.meshes import write_mesh
from ..io.outputs import write_json
from ..reports.flow import flow_svg
from .geometry.shapes import Source, output_folder, write_table

if TYPE_CHECKING:
    from ..haemodynamics.network.flow import Flow

_FILES = ("flow.json", "flow.csv", "flow.svg", "svzerod.json", "flow.vtp")
_DRAWN = ("abbreviation", "status", "diameter_mm")


def flow_files(
    source: Source,
    folder: Path | None,
    occlude: Sequence[str],
    inflows: Mapping[str, float],
    parameters: Mapping[str, Any],
    progress: Progress,
) -> dict[str, Any]:
    """Solve the network, fill the folder if there is one, and return the report."""
    checked(FlowParams, parameters)
    source = with_study_labels(source)
    with output_folder(folder, _FILES, source.files) as output:
        vessels, image = source.read(progress)
        if isinstance(vessels, Mesh):
            raise InputError(f"{source.vessels} is a mesh, but the network needs a label map.")

        from ..haemodynamics.network.colouring import wall_with_flow
        from ..haemodynamics.network.flow import estimate_flow

        solving = part(progress, 0.1, 0.95)
        flow = estimate_flow(
            vessels, image, occlude=occlude, inflows=inflows, progress=solving, **parameters
        )
        report = summarise_flow(flow)
        if output:
            with output.replacing(hidden_record("flow"), _FILES) as scratch:
                record, table, diagram, network, wall = (scratch / name for name in _FILES)
                write_json(report, record)
                rows = (*flow.arteries, *flow.artery_segments)
                write_table([row | {"source": "estimate from geometry"} for row in rows], table)
                diagram.write_text(flow_svg(report), encoding="utf-8")
                network.write_text(json.dumps(flow.as_svzerod(), indent=2), encoding="utf-8")
                write_mesh(wall_with_flow(flow), wall)
    return report


def summarise_flow(flow: Flow) -> dict[str, Any]:
    """As plain data."""
    drawn = [{key: row[key] for key in _DRAWN} for row in flow.naming.arteries]
    return {
        "stage": "flow",
        "note": ESTIMATE,
        "parameters": dict(flow.parameters),
        "inflow_ml_min": flow.inflow_ml_min,
        "occluded": list(flow.occluded),
        "arteries": flow.arteries,
        "artery_segments": flow.artery_segments,
        "stenoses": flow.stenoses,
        "circle": {"variants": flow.naming.variants, "arteries": drawn},
        "warnings": list(flow.warnings),
    }


def with_study_labels(source: Source) -> Source:
    """If the vessels are a study's folder, they are its label map as it stands."""
    files = read_record(source.vessels / STUDY_RECORD).get("files", {})
    return replace(source, vessels=source.vessels / files["labels"]) if files else source
