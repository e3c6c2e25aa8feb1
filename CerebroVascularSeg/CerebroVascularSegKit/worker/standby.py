"""A worker that is started while the user looks at the scan, so that a run begins at once.

It serves one command of the library and ends, so no run inherits the memory of another.
"""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from .. import LIBRARY
from .cvseg import library_command
from .jobs import workspace
from .process import WAITING, Failure

_IDLE_S = 900  # It then ends by itself, which frees its memory, even after a crash of Slicer.
_READY: list[tuple[Path, ExitStack]] = []  # At most one


def prepare() -> None:
    """Start one, unless there is one. If that fails, the run itself will say why."""
    if _READY or os.environ.get("CVSEG_STANDBY") == "0":
        return
    with suppress(Failure, OSError), ExitStack() as cleanup:
        folder = cleanup.enter_context(workspace())
        WAITING[folder] = library_command(
            folder, f"{LIBRARY.name}.cli.standby", [str(_IDLE_S)]
        ).start()
        cleanup.callback(_end, folder)
        _READY.append((folder, cleanup.pop_all()))


def dismiss() -> None:
    """End it, and remove its folder."""
    while _READY:
        _READY.pop()[1].close()


@contextmanager
def ready_workspace() -> Iterator[Path]:
    """A `workspace`, in which that worker takes the first command if it still waits."""
    if _READY and not WAITING[_READY[0][0]].ended():
        folder, cleanup = _READY.pop()
        with cleanup:
            yield folder
    else:
        dismiss()
        with workspace() as folder:
            yield folder


def _end(folder: Path) -> None:
    if (unused := WAITING.pop(folder, None)) and not unused.ended():
        unused.kill()
