"""One child process. It talks through files, so it needs no thread and cannot fill a pipe."""

import json
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from slicer.i18n import tr as _

from CerebroVascularSegLib.core.messages import ARGUMENTS, COMMAND, without_events, write_message


class Failure(Exception):
    """Work could not be done. The message is a sentence for the user; `details` is the log."""

    def __init__(self, message: str, details: str = "") -> None:
        super().__init__(message)
        self.details = details


class Running(Protocol):
    """Work that a job waits for."""

    def progress(self) -> tuple[float, str] | None:
        """The fraction done and the stage; None if it has nothing new."""

    def ended(self) -> "Exit | None":
        """None while it runs."""

    def kill(self) -> None:
        """Stop it."""


class Step(Protocol):
    """What a task yields."""

    def start(self) -> Running:
        """Begin the work."""


@dataclass(frozen=True, kw_only=True)
class Command:
    """A Python module to run.

    Attributes:
        folder: Where it runs, and where all its temporary files go.
        path: Folders to search before Slicer's own.
        progress: The fraction done and the stage, by the lines that it has printed so far.
    """

    module: str
    arguments: Sequence[str]
    folder: Path
    progress: Callable[[Sequence[str]], tuple[float, str]]
    path: Sequence[Path] = ()
    environment: Mapping[str, str] = field(default_factory=dict)

    def start(self) -> "Process":
        """Run it, in the worker that waits in its folder if there is one."""
        if (waiting := WAITING.pop(self.folder, None)) and not waiting.ended():
            write_message(self.folder / ARGUMENTS, {"arguments": list(self.arguments)})
            return waiting
        return Process(self)


@dataclass(frozen=True)
class Exit:
    """How a process ended, and all that it printed."""

    status: int
    lines: list[str]

    @property
    def log(self) -> str:
        """The lines that are of use in finding a fault."""
        return "\n".join([*without_events(self.lines), f"Exit status {self.status}"])


class Process:
    """A running command."""

    def __init__(self, command: Command) -> None:
        python = shutil.which("PythonSlicer")
        if python is None:
            raise Failure(_("PythonSlicer was not found. Start Slicer with its own launcher."))
        self.command, self._log = command, command.folder / "log.txt"
        order = {
            "module": command.module,
            "arguments": list(command.arguments),
            "path": [str(folder) for folder in command.path],
        }
        (command.folder / COMMAND).write_text(json.dumps(order), encoding="utf-8")
        with self._log.open("wb") as log:
            self._child = subprocess.Popen(
                [python, str(Path(__file__).with_name("main.py"))],
                cwd=command.folder,
                env=_environment(command),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                **_in_background(),
            )

    def lines(self) -> list[str]:
        """The whole lines printed so far."""
        return self._log.read_text(encoding="utf-8", errors="replace").split("\n")[:-1]

    def progress(self) -> tuple[float, str]:
        """The fraction done and the stage."""
        return self.command.progress(self.lines())

    def ended(self) -> Exit | None:
        """None while it runs."""
        status = self._child.poll()
        return None if status is None else Exit(status, self.lines())

    def kill(self) -> None:
        """End the launcher and the Python under it. Killing the launcher alone leaves that on."""
        if sys.platform == "win32":
            if self._child.poll() is None:
                taskkill = Path(os.environ["SYSTEMROOT"], "System32", "taskkill.exe")
                arguments = [str(taskkill), "/F", "/T", "/PID", str(self._child.pid)]
                quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
                subprocess.run(arguments, check=False, **quiet, **_in_background())
        else:
            with suppress(ProcessLookupError, PermissionError):  # It has ended already.
                os.killpg(self._child.pid, signal.SIGKILL)
        self._child.kill()
        self._child.wait()


WAITING: dict[Path, Process] = {}  # Workers that `standby` has started, by their folders


@dataclass(frozen=True)
class Until:
    """A step that waits for a running process: for its end, or until it has written some files.

    With the files there, the task gets an `Exit` with the status 0, and the process goes on.
    """

    process: Process
    files: Sequence[Path] = ()

    def start(self) -> "Until":
        """The process runs already."""
        return self

    def progress(self) -> tuple[float, str]:
        """That of the process."""
        return self.process.progress()

    def ended(self) -> Exit | None:
        """None until then."""
        if self.files and all(path.exists() for path in self.files):
            return Exit(0, self.process.lines())
        return self.process.ended()

    def kill(self) -> None:
        """The task that started the process ends it."""


def _environment(command: Command) -> dict[str, str]:
    temporary = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(command.folder))
    streams = {"PYTHONIOENCODING": "utf-8", "PYTHONUNBUFFERED": "1", "PYTHONFAULTHANDLER": "1"}
    return {**os.environ, **temporary, **streams, **command.environment}


def _in_background() -> dict[str, Any]:
    """No console window on Windows; elsewhere a process group that can be killed as one."""
    if sys.platform == "win32":
        hidden = subprocess.STARTUPINFO(
            dwFlags=subprocess.STARTF_USESHOWWINDOW, wShowWindow=subprocess.SW_HIDE
        )
        return {"startupinfo": hidden}
    return {"start_new_session": True}
