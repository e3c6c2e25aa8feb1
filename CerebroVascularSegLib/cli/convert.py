"""cvseg convert"""

from .console import running
from .options import Image, Json, Output, Quiet, Series


def convert(
    image: Image, output: Output, series: Series = None, as_json: Json = False, quiet: Quiet = False
) -> None:
    """Write an image or a DICOM series in another format."""
    with running(quiet) as run:
        from ..workflows.convert import convert_files

        volume = convert_files(image, output, series, run.progress)
    size = volume.array.shape[::-1]
    grid = (
        " x ".join(map(str, size)) + " voxels of " + " x ".join(f"{s:.3g}" for s in volume.spacing)
    )
    summary = {"output": str(output), "size": size, "spacing_mm": volume.spacing}
    run.report(as_json, summary, f"Wrote {output}: {grid} mm.")
