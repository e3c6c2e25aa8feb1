"""Writing a generated head."""

from pathlib import Path
from typing import Any

from ..core.progress import Progress, part
from ..core.terms import ARTERY, VEIN
from ..io.images import write_volume
from ..io.outputs import check_outputs
from ..simulate.phantom import make_phantom


def phantom_files(
    scan: Path,
    labels: Path | None,
    t1: Path | None,
    seed: int,
    spacing_mm: float,
    progress: Progress,
) -> dict[str, Any]:
    """Write the parts that are asked for, and return their provenance."""
    check_outputs([scan, labels, t1])
    head = make_phantom(seed, spacing_mm=spacing_mm, progress=part(progress, 0, 0.9))
    progress(0.9, "Writing")
    record = {"phantom": {"seed": seed, "spacing_mm": spacing_mm}}
    for volume, path in ((head.scan, scan), (head.labels, labels), (head.t1, t1)):
        if path:
            write_volume(volume, path, record, [ARTERY, VEIN])
    return record
