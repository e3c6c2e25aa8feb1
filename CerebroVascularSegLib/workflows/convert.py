"""Converting an image to another format."""

from pathlib import Path

from ..core.checks import require_contrast
from ..core.progress import Progress, part
from ..core.volume import Volume
from ..io.images import read, write
from ..io.outputs import check_output


def convert_files(image: Path, output: Path, series: str | None, progress: Progress) -> Volume:
    """Write the same voxels, in the same place, in the format of the output's suffix."""
    check_output(output, [image])
    volume = read(image, series=series, progress=part(progress, 0, 0.6))
    require_contrast(volume, str(image))
    write(volume, output)
    return volume
