"""The Apply button, and all that follows a click on it: progress, Cancel, errors and repair."""

import logging
import traceback
from collections.abc import Callable
from typing import Any

import qt

from CerebroVascularSegLib import Cancelled, InputError

from ..worker import packages
from ..worker.install import after_installing, ask_to_install
from ..worker.jobs import Job, Task
from ..worker.process import Failure
from .widgets import ERROR, button, form_box, note, row, say

_NOT_INSTALLED = "The first run installs some Python packages, and needs the internet once."


class Runner:
    """Runs one task at a time."""

    def __init__(self, apply: Callable[[], None], changed: Callable[[], None]) -> None:
        self.job: Job[Any] | None = None
        self._changed = changed
        self.apply = button("Apply", apply)
        self.apply.minimumHeight = 34
        self.bar, self.cancel_button = qt.QProgressBar(), button("Cancel", self.cancel)
        self.message, self.details = note(), qt.QPlainTextEdit()
        self.details.readOnly = True
        self.details_button = button("Details", self._toggle_details)
        self.install_button = button("Install", self._install, "Install the packages now.")
        self.repair_button = button("Repair", self._install, "Install the packages afresh.")
        self._progress = row(self.bar, self.cancel_button)
        self._setup = row(note(_NOT_INSTALLED), self.install_button)
        self._remedies = row(qt.QWidget(), self.details_button, self.repair_button)
        self.widget, layout = form_box()
        parts = (
            self.apply,
            self._progress,
            self.message,
            self._remedies,
            self.details,
            self._setup,
        )
        for part in parts:
            layout.addRow(part)
        self._report()

    def start(self, task: Callable[[], Task[Any]], done: Callable[[Any], None]) -> None:
        """Run a task, after an installation if one is due, and hand its result to `done`."""
        self._start(lambda: after_installing(task()), done)

    def attempt(self, action: Callable[[], None]) -> None:
        """Do something that needs no worker, and report a failure as that of a task."""
        self._report()
        self._guarded(action)

    def cancel(self) -> None:
        """Stop the task, if there is one."""
        if self.job:
            self.job.cancel()

    def refresh(self, obstacle: str) -> None:
        """`obstacle` says why Apply cannot be pressed, or is empty."""
        idle = self.job is None
        self.apply.enabled = idle and not obstacle
        self.apply.toolTip = obstacle
        self._progress.visible = not idle
        installed = packages.installed() is not None
        self._setup.visible = idle and not installed
        self.repair_button.visible = installed

    def _install(self) -> None:
        self._start(ask_to_install, lambda _: self._report("The packages are installed."))

    def _start(self, task: Callable[[], Task[Any]], done: Callable[[Any], None]) -> None:
        def ended() -> None:
            job, self.job = self.job, None
            assert job
            self._report()
            self._guarded(lambda: done(job.wait()))

        def begin() -> None:
            self.job = Job(task(), self._show_progress, ended)

        if self.job is None:
            self._report()
            self._show_progress(0, "Starting")
            self._guarded(begin)

    def _guarded(self, action: Callable[[], None]) -> None:
        try:
            action()
        except Cancelled:
            self._report("Cancelled. Nothing was changed.")
        except InputError as error:
            self._report(str(error), ERROR)
        except Failure as failure:
            self._report(str(failure), ERROR, failure.details)
        except Exception as error:
            logging.exception("CerebroVascularSeg failed")
            self._report(f"Something went wrong: {error}", ERROR, traceback.format_exc())
        self._changed()

    def _show_progress(self, fraction: float, stage: str) -> None:
        self.bar.value = round(100 * fraction)
        if self.job:
            say(self.message, [stage])

    def _report(self, message: str = "", colour: str = "", details: str = "") -> None:
        say(self.message, [message] if message else [], colour)
        self.details.plainText = details
        self.details.visible = False
        self._remedies.visible = bool(details)

    def _toggle_details(self) -> None:
        self.details.visible = self.details.isHidden()
