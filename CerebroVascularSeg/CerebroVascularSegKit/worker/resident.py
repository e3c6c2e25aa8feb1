"""A worker that stays alive between the steps of several tasks."""

from collections.abc import Callable, Hashable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import slicer
from slicer.i18n import tr as _

from CerebroVascularSegLib import InputError
from CerebroVascularSegLib.core.messages import (
    REPLY,
    REQUEST,
    last_event,
    take_message,
    write_message,
)

from .. import LIBRARY
from .cvseg import library_command, report_of
from .jobs import Task, workspace
from .process import Exit, Failure, Process

_IDLE_S = 900  # It then ends by itself, which frees its memory, even after a crash of Slicer.


class Resident:
    """Started when it is first needed, and again after it was cancelled, crashed or idle.

    Closing the scene ends it.
    """

    def __init__(self) -> None:
        self._process: Process | None = None
        self._holding: Hashable = None
        self._cleanup, self._busy = ExitStack(), False

    def opening(self, key: Hashable, request: Callable[[Path], Mapping[str, Any]]) -> Task[None]:
        """Have a worker that has answered a first request, unless one has under this `key`.

        Args:
            key: Changes with whatever the worker keeps.
            request: Makes the request, and may write files for it into the worker's folder.
        """
        if self._busy:
            raise InputError(_("Another edit is still running; wait for it."))
        if self._process and self._holding == key and not self._process.ended():
            return
        self.close()
        folder = self._cleanup.enter_context(workspace())
        scene = slicer.mrmlScene
        tag = scene.AddObserver(scene.EndCloseEvent, lambda *_event: self.close())
        self._cleanup.callback(scene.RemoveObserver, tag)
        try:
            command = library_command(folder, f"{LIBRARY.name}.cli.resident", [str(_IDLE_S)])
            self._process = command.start()
            yield from self.asking(request(folder))
        except BaseException:
            self.close()
            raise
        self._holding = key

    @property
    def folder(self) -> Path:
        """Where an open worker writes."""
        assert self._process
        return self._process.command.folder

    def asking(self, request: Mapping[str, Any]) -> Task[dict[str, Any]]:
        """The reply, with the `warnings`."""
        process = self._process
        assert process
        folder, ended = process.command.folder, None
        self._busy = True
        try:
            ended = yield _Exchange(process, request)
        finally:
            self._busy = False
            if ended is None or ended.status not in (0, 2):
                self.close()
        report = report_of(ended)
        return report | take_message(folder / REPLY) | {"warnings": report["warnings"]}

    def close(self) -> None:
        """End the worker, and remove its files."""
        if self._process and not self._process.ended():
            self._process.kill()
        self._process = self._holding = None
        self._cleanup.close()


class _Exchange:
    """One request. To a job it is like a process, whose output is what the worker prints for it."""

    def __init__(self, process: Process, request: Mapping[str, Any]) -> None:
        self._process, self._request, self._first = process, request, len(process.lines())

    def start(self) -> "_Exchange":
        try:
            write_message(self._process.command.folder / REQUEST, self._request)
        except OSError as error:
            message = _("The worker's files could not be written; the disk may be full.")
            raise Failure(message, str(error)) from None
        return self

    def progress(self) -> tuple[float, str]:
        lines = self._process.lines()[self._first :]
        return (
            self._process.command.progress(lines) if lines or not self._first else (0, _("Working"))
        )

    def ended(self) -> Exit | None:
        gone, lines = self._process.ended(), self._process.lines()[self._first :]
        if done := last_event(lines, "done"):
            return Exit(done["status"], lines)
        return gone and Exit(gone.status or 1, lines)

    def kill(self) -> None:
        """The task does so, as it is closed."""
