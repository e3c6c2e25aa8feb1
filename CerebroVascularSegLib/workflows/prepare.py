"""One stage of preparation from file to file."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, cast

from ..core.progress import Progress, part
from ..core.settings import Stage, stage_settings
from ..core.terms import BRAIN
from ..core.volume import voxel_hash
from ..io.images import read, write_volume
from ..io.outputs import check_outputs


def prepare_files(
    image: Path,
    output: Path,
    series: str | None,
    stage: str,
    reference: Path | None,
    parameters: Mapping[str, Any],
    progress: Progress,
) -> dict[str, Any]:
    """Write the stage's result, and return its provenance."""
    params = stage_settings(stage, parameters)
    check_outputs([output], [image, reference])
    scan = read(image, series=series, progress=part(progress, 0, 0.15))
    other = read(reference) if reference else None

    from ..preprocess.stages import apply_stage  # Bad input is refused before numba is loaded.

    result = apply_stage(
        scan, cast(Stage, stage), reference=other, progress=part(progress, 0.15, 0.9), **parameters
    )
    progress(0.9, "Writing")
    record = {"stage": stage, "parameters": asdict(params), "input_sha256": voxel_hash(scan)}
    if other:
        record["reference_sha256"] = voxel_hash(other)
    write_volume(result, output, record, [BRAIN] if stage == "brain-mask" else [])
    return record
