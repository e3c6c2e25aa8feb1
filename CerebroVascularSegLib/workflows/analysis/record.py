"""What analysis.json says of an earlier run: its files, and whether its labels were corrected."""

from dataclasses import dataclass
from pathlib import Path

from ...io.folders.ownership import STUDY_RECORD, file_digest, our_files, read_record

RECORD = STUDY_RECORD
ANALYSIS_FORMAT = 1


@dataclass(frozen=True)
class EarlierRun:
    """A folder's state. A folder without a readable record has an empty one.

    Attributes:
        files: The names of its results, but for corrected labels.
        corrected: Its label map, if someone has changed it, before that run or since.
        input_sha256: The hash of its scan's voxels.
    """

    files: tuple[str, ...] = ()
    corrected: Path | None = None
    input_sha256: str = ""


def read_earlier_run(folder: Path) -> EarlierRun:
    """Look at what an analysis left in a folder.

    Raises:
        InputError: A newer release wrote it.
    """
    record = read_record(folder / RECORD)
    try:
        labels, digest = folder / record["files"]["labels"], record["input_sha256"]
        if record["stage"] != "analyse" or labels.name not in record["sha256"]:
            return EarlierRun()
    except (LookupError, TypeError):
        return EarlierRun()
    is_corrected = labels.is_file() and (labels.name, file_digest(labels)) not in our_files(folder)
    files = tuple(name for name in record["sha256"] if not (is_corrected and name == labels.name))
    return EarlierRun(files, labels if is_corrected else None, digest)
