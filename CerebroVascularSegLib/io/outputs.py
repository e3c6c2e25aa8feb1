"""Writing that never harms: no half-written file, and no input overwritten."""

import json
import os
import secrets
import shutil
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..core.results import provenance_header
from .formats import SEGMENTATION, WRITABLE, is_seg, suffix_of

SCRATCH_PREFIX = ".cvseg-"
_RETRY_SECONDS = (0.05, 0.2, 0.5)  # A virus scanner or an indexer lets go of a file this soon.


class FileInUse(InputError):
    """Windows will not replace a file that another program, such as Excel, holds open."""

    def __init__(self, path: Path) -> None:
        super().__init__(
            f"{path} is open in another program, or read-only; close it or choose another name."
        )


def check_output(
    path: Path, inputs: Iterable[Path] = (), suffixes: tuple[str, ...] = WRITABLE
) -> None:
    """Refuse an output that cannot or must not be written, before any work is done."""
    if not path.name.lower().endswith(suffixes):
        raise InputError(f"{path} has no known suffix; use {', '.join(suffixes)}.")
    if path.is_dir():
        raise InputError(f"{path} is a folder, but the output must be a file.")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{path} cannot be written, as {folder} is not a writable folder.")
    if is_seg(path) and path.exists():
        _require_replaceable(path)
    written = [path, path.with_suffix(".raw")] if suffix_of(path) == ".mhd" else [path]
    for source in with_data_files(inputs):
        for target in written:
            if target.exists() and source.exists() and target.samefile(source):
                raise InputError(f"{path} would overwrite the input {source}; choose another name.")
    if os.name == "nt" and path.exists():
        try:
            path.open("r+b").close()
        except PermissionError:
            raise FileInUse(path) from None


def check_outputs(
    paths: Iterable[Path | None],
    inputs: Iterable[Path | None] = (),
    suffixes: tuple[str, ...] = WRITABLE,
) -> None:
    """Check the images that a command writes. None stands for one that was not given."""
    sources, seen = [path for path in inputs if path], set()
    for path in filter(None, paths):
        check_output(path, sources, suffixes)
        if path.resolve() in seen:
            raise InputError(f"{path} is named for two outputs; give each its own name.")
        seen.add(path.resolve())


def require_grey_format(path: Path | None) -> None:
    """Refuse, before any work, to write an image that is no label map as a segmentation."""
    if path and (suffix_of(path) == SEGMENTATION or is_seg(path)):
        raise InputError(f"{path} can hold only labels; write this image as .nrrd.")


def write_json(record: Mapping[str, Any], path: Path) -> None:
    """Write plain data under the fields that every file records."""
    with atomically(path) as scratch:
        scratch.write_text(json.dumps(provenance_header() | dict(record), indent=2) + "\n")


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """Yield a scratch path, and move what was written there into place only on success."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with scratch_folder(path.parent) as folder:
        suffix = suffix_of(path) or path.suffix
        scratch = folder / (path.name[: len(path.name) - len(suffix)] + suffix.lower())
        yield scratch
        for companion in list(folder.iterdir()):  # A header appears only after its voxels.
            if companion != scratch:
                move_into_place(companion, path.parent / companion.name)
        move_into_place(scratch, path)


@contextmanager
def scratch_folder(parent: Path, prefix: str = SCRATCH_PREFIX) -> Iterator[Path]:
    """A hidden folder in `parent`, which is removed afterwards with whatever it still holds.

    `tempfile` makes private folders. On Windows their files keep the owner-only ACL when they are
    moved out, so colleagues on a shared drive could not open the results.
    """
    folder = parent / f"{prefix}{secrets.token_hex(4)}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def move_into_place(source: Path, target: Path) -> None:
    """Rename `source` over `target`.

    Raises:
        FileInUse: Another program keeps the target open.
    """
    for pause in (0, *_RETRY_SECONDS):
        time.sleep(pause)
        with suppress(PermissionError):
            source.replace(target)
            return
    raise FileInUse(target)


def with_data_files(inputs: Iterable[Path]) -> Iterator[Path]:
    """Each path, and after a detached header the file that holds its voxels."""
    for path in inputs:
        yield path
        if suffix_of(path) in (".mhd", ".nhdr"):
            from .itk import data_file

            yield data_file(path) or path


def _require_replaceable(path: Path) -> None:
    """A slice of a scan has the same suffix as a SEG, and need not be named among the inputs."""
    from .dicom.files import ignore_malformed_tags, image_file

    with ignore_malformed_tags():
        file = image_file(path)
        if file and not file.is_segmentation:
            raise InputError(f"{path} would overwrite a DICOM image; choose another name.")
