"""The agreement of two results, from their files to a folder."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...core.progress import Progress, part
from ...core.settings.shapes import AgreementParams, checked
from ...io.folders.ownership import hidden_record
from ...io.meshes import write_mesh
from ...io.outputs import write_json
from .shapes import Source, output_folder, write_table

_FILES = ("distances.vtp", "widths.csv", "bland-altman.png", "agreement.json")


def compare_files(
    source: Source,
    reference: Source,
    folder: Path | None,
    parameters: Mapping[str, Any],
    progress: Progress,
) -> tuple[dict[str, Any], Mapping[str, float]]:
    """The report, and the measures alone."""
    checked(AgreementParams, parameters)
    with output_folder(folder, _FILES, [*source.files, *reference.files]) as output:
        own, other = (each.read(progress)[0] for each in (source, reference))

        from ...evaluation.agreement import compare_surfaces, width_pairs  # After any bad input.

        working = part(progress, 0.1, 0.9)
        found = compare_surfaces(own, other, label=source.label, progress=working, **parameters)
        report = {**found.provenance, **found.measures, "transform": found.transform.tolist()}
        if output:
            from ...reports.charts import write_bland_altman

            progress(0.9, "Writing")
            with output.replacing(hidden_record("compare")) as scratch:
                distances, widths, plot, summary = (scratch / name for name in _FILES)
                write_mesh(found.surface, distances)
                write_table(found.widths, widths)
                write_bland_altman(width_pairs(found.widths), found.measures, plot)
                write_json(report, summary)
    return report, found.measures
