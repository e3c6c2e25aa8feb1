"""The one way to write a folder of results. It removes only what we wrote and is unchanged."""

import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path

from ...core.checks import Notice, emit
from ...core.errors import InputError
from ..outputs import SCRATCH_PREFIX, check_output, move_into_place, scratch_folder
from .lock import locked
from .ownership import digests_in, file_digest, our_files, read_record, write_record

# A command that writes one file takes no lock, so its scratch folder must not be swept with ours.
_PREFIX = f"{SCRATCH_PREFIX}results-"


@contextmanager
def claim_folder(
    path: Path, *, wait_seconds: float = 0, other_hosts: bool = True
) -> Iterator["ResultFolder"]:
    """Keep other runs out of a folder. One that had to be made is removed again if it stays empty.

    Args:
        path: The folder.
        wait_seconds, other_hosts: As for `locked`.

    Raises:
        InputError: It cannot be written, or another run holds it.
    """
    if path.is_file():
        raise InputError(f"{path} is a file, but the output must be a folder.")
    check_output(path / SCRATCH_PREFIX, suffixes=("",))
    made = [each for each in (path.absolute(), *path.absolute().parents) if not each.exists()]
    try:
        with locked(path, wait_seconds=wait_seconds, other_hosts=other_hosts):
            for stale in path.glob(f"{_PREFIX}*"):  # Of a killed run
                shutil.rmtree(stale, ignore_errors=True)
            yield ResultFolder(path)
    finally:
        with suppress(OSError):
            for each in made:
                each.rmdir()


@dataclass(frozen=True)
class ResultFolder:
    """A folder that this run holds."""

    path: Path

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """An empty place for the next results, on the same disk."""
        with scratch_folder(self.path, _PREFIX) as scratch:
            yield scratch

    @contextmanager
    def replacing(
        self, record: str, patterns: Collection[str] = (), *, adding: bool = False
    ) -> Iterator[Path]:
        """Yield a scratch folder, whose files are published if the block ends well.

        Args:
            record: The name of the record that will list them.
            patterns: Of the names that this command can write. A file of such a name that is
                not ours could pass for a result, and is pointed out.
            adding: This command's earlier results stay, where no new one replaces them.
        """
        with self.scratch() as scratch:
            yield scratch
            new = digests_in(scratch)
            earlier = read_record(self.path / record).get("sha256", {}) if adding else {}
            write_record({"sha256": earlier | new}, scratch / record)
            notices = self.publish(scratch, record)
        present = {path for pattern in patterns for path in self.path.glob(pattern)}
        for name in sorted(
            {path.relative_to(self.path).as_posix() for path in present} - new.keys()
        ):
            notices.append(f"{name} is not from this run, and was left as it is.")
        emit(map(Notice, notices))

    def publish(self, scratch: Path, record: str) -> list[str]:
        """Bring in the files of `scratch`, which include a record, and clear out that record's old.

        The record comes after the old files have gone and before the new ones, so that a kill at
        any point leaves no file of the user's listed as ours, and no old result as new.

        Returns:
            A sentence for each file that was set aside.

        Raises:
            FileInUse: A file is open in another program. Nothing has been touched.
        """
        new, ours = digests_in(scratch), our_files(self.path)
        old, listed = (
            read_record(folder / record).get("sha256", {}) for folder in (self.path, scratch)
        )
        leaving: dict[str, str] = {}
        for name in sorted((old.keys() - listed.keys()) | new.keys()):
            path = self.path / name
            digest = file_digest(path) if path.is_file() else None
            if digest != new.get(name):
                check_output(path, suffixes=("",))
                leaving |= {name: digest} if digest else {}
        notices = []
        for name, digest in sorted(leaving.items(), key=lambda item: item[0] == record):
            if (name, digest) not in ours:
                why = "had been changed" if name in old else "may be your own work"
                notices.append(f"{name} {why}, and was kept as {self.set_aside(name)}.")
            elif name != record:
                (self.path / name).unlink()
                with suppress(OSError):  # Its folders go too, if they are empty.
                    for parent in Path(name).parents[:-1]:
                        (self.path / parent).rmdir()
        move_into_place(scratch / record, self.path / record)
        for name in sorted(new.keys() - {record}, key=lambda name: ("/" not in name, name)):
            if not (self.path / name).is_file():
                (self.path / name).parent.mkdir(parents=True, exist_ok=True)
                move_into_place(scratch / name, self.path / name)
        return notices

    def set_aside(self, name: str) -> str:
        """Give a file a name that no result and no other file has, and return that."""
        digest, plain = file_digest(self.path / name), name.replace("/", "-")
        marks = chain([digest[:8]], (f"{digest[:8]}-{number}" for number in count(2)))
        names = (f"edited-{mark}-{plain}" for mark in marks)
        kept = next(each for each in names if not os.path.lexists(self.path / each))
        move_into_place(self.path / name, self.path / kept)
        return kept
