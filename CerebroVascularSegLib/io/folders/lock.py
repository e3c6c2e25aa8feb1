"""Keeping two runs out of one folder, also from two computers that share it.

The lock is a file, as the locks of operating systems do not hold on every network file system.
`flufl.lock` needs hard links, which exFAT drives and many shares lack, and cannot read the locks
of earlier releases.
"""

import json
import platform
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from ...core.errors import InputError
from ..outputs import scratch_folder

LOCK = ".cvseg.lock"
LOCK_FORMAT = 1
_HEARTBEAT_SECONDS = 15  # How often the holder touches its lock
_MISSED_HEARTBEATS = 20  # Five minutes: well over the minute for which NFS caches a file's times
_POLL_SECONDS = 0.1
_WRITING_SECONDS = 10  # An empty lock that is younger than this is still being written.


@contextmanager
def locked(folder: Path, *, wait_seconds: float = 0, other_hosts: bool = True) -> Iterator[None]:
    """Hold a folder. The lock of a run that has died is taken over.

    Args:
        folder: It is made if need be.
        wait_seconds: How long to wait for another run.
        other_hosts: Respect a lock from another computer. A cohort's case does not: there it is
            that of a dead worker, since the batch holds the whole cohort.

    Raises:
        InputError: Another run holds it.
    """
    path, stop = folder / LOCK, threading.Event()
    record = {"format_version": LOCK_FORMAT, "heartbeat_seconds": _HEARTBEAT_SECONDS}
    own = json.dumps(record | _identity(psutil.Process())).encode()
    folder.mkdir(parents=True, exist_ok=True)
    deadline = time.monotonic() + wait_seconds
    while not _create(path, own):
        if holder := _remove_if_stale(path, other_hosts):
            if time.monotonic() >= deadline:
                raise InputError(
                    f"Another run ({holder}) is writing to {folder}; wait for it, "
                    f"or delete {LOCK} there if you know that it has ended."
                )
            time.sleep(_POLL_SECONDS)
    heartbeat = threading.Thread(target=_beat, args=(path, own, stop), daemon=True)
    heartbeat.start()
    try:
        yield
    finally:
        stop.set()
        heartbeat.join()
        with suppress(FileNotFoundError):
            if path.read_bytes() == own:
                path.unlink()


def _create(path: Path, content: bytes) -> bool:
    """Make the file unless it exists, in one step, so that of two runs only one succeeds."""
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        return False
    return True


def _beat(path: Path, own: bytes, stop: threading.Event) -> None:
    while not stop.wait(_HEARTBEAT_SECONDS):
        with suppress(OSError):
            if path.read_bytes() == own:
                path.touch()


def _remove_if_stale(path: Path, other_hosts: bool) -> str | None:
    """Returns who holds the lock, if it stays."""
    with suppress(FileNotFoundError), scratch_folder(path.parent) as scratch:
        content = path.read_bytes()
        # Both times are from the file server's clock, which may differ from this computer's.
        age = scratch.stat().st_mtime - path.stat().st_mtime
        if holder := _holder(content, age, other_hosts):
            return holder
        taken = path.replace(scratch / path.name).read_bytes()
        if taken != content:  # Another run took the lock over just now, so it gets it back.
            _create(path, taken)
    return None


def _holder(content: bytes, age_seconds: float, other_hosts: bool) -> str | None:
    """Who holds a lock with this content, or None if it is stale or damaged."""
    if not content and age_seconds < _WRITING_SECONDS:
        return "just starting"
    with suppress(ValueError, LookupError, TypeError, RecursionError):
        record = json.loads(content)
        if record["host"] == platform.node():
            return f"process {record['pid']}" if _is_alive(record) else None
        silence = _MISSED_HEARTBEATS * record.get("heartbeat_seconds", float("inf"))
        if other_hosts and age_seconds < silence:
            return f"process {record['pid']} on {record['host']}"
    return None


def _is_alive(record: Mapping[str, Any]) -> bool:
    try:
        process = psutil.Process(record["pid"])
        same = _identity(process).items() <= record.items()
        return same and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _identity(process: psutil.Process) -> dict[str, object]:
    return {"host": platform.node(), "pid": process.pid, "started": process.create_time()}
