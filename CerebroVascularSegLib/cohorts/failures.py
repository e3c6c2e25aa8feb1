"""Marking the earlier results of a case that has failed, so that they do not pass for its own.

They are only renamed, as the cause may be a drive that is away for an hour.
"""

import os
from contextlib import suppress
from pathlib import Path

from ..core.errors import InputError
from ..io.folders.ownership import read_record
from ..io.folders.results import ResultFolder, claim_folder
from ..io.outputs import move_into_place
from .records import EARLIER, RECORD


def shelve(path: Path) -> None:
    """Put `EARLIER` before the name of each result, as far as the folder can be written."""
    if not (path / RECORD).is_file():
        return
    with suppress(InputError, OSError), claim_folder(path, other_hosts=False) as folder:
        for name in _listed(path / RECORD):
            if (path / name).is_file():
                if (path / f"{EARLIER}{name}").is_file():
                    folder.set_aside(f"{EARLIER}{name}")
                move_into_place(path / name, path / f"{EARLIER}{name}")


def unshelve(folder: ResultFolder) -> None:
    """Undo `shelve`, even one that was cut short, so that the next run finds what it can reuse."""
    path = folder.path
    for name in _listed(path / f"{EARLIER}{RECORD}") or _listed(path / RECORD):
        if (path / f"{EARLIER}{name}").is_file() and not os.path.lexists(path / name):
            move_into_place(path / f"{EARLIER}{name}", path / name)


def _listed(record: Path) -> list[str]:
    """A record's files, and last its own name."""
    names = list(read_record(record).get("sha256", ()))
    return [*names, RECORD] if names else []
