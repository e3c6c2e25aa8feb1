"""Converting an image or a label map to another format."""

from pathlib import Path

from ..core.checks import require_contrast
from ..core.errors import InputError
from ..core.progress import Progress, part
from ..core.volume import Volume
from ..io.formats import LABELS, is_seg
from ..io.images import load, seg_source, write_volume
from ..io.outputs import check_output
from ..io.records import with_names
from ..io.request import Request, Spacing


def convert_files(
    image: Path,
    output: Path,
    series: str | None,
    progress: Progress,
    *,
    source: Path | None = None,
    algorithm: str | None = None,
    spacing: Spacing = None,
) -> Volume:
    """Write the same voxels in the same place, with the names and the provenance that they have.

    Args:
        image: A scan or a label map.
        output: Its suffix picks the format.
        series: Which series of `image`; for a DICOM SEG, of `source`.
        progress: Receives the fraction done and the stage.
        source: The series that a DICOM SEG refers to.
        algorithm: How a DICOM SEG says that it was made. By default the provenance decides.
        spacing: The true voxel size of `image`.
    """
    if is_seg(output) and not source:
        raise InputError(f"{output} would be a DICOM SEG, so give the scan's series as --source.")
    if (source or algorithm) and not is_seg(output):
        raise InputError("--source and --algorithm are for a DICOM SEG, whose name ends in .dcm.")
    check_output(output, [image], LABELS)
    layout = seg_source([output], source, Request(series=series)) if source else None
    request = Request(series=None if source else series, spacing=spacing)
    found = with_names(load(image, request, part(progress, 0, 0.6)))
    if not found.terms:
        require_contrast(found.labels, str(image))
    progress(0.6, "Writing")
    write_volume(found.labels, output, found.provenance, found.terms, layout, algorithm)
    return found.labels
