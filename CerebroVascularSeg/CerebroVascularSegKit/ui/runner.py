"""The Apply button, and all that follows a click on it: progress, Cancel, errors and repair."""

import logging
import time
import traceback
from collections.abc import Callable
from typing import Any

import qt
from slicer.i18n import tr as _

from CerebroVascularSegLib import Cancelled, InputError

from ..worker import packages
from ..worker.install import after_installing, ask_to_install
from ..worker.jobs import Job, Task
from ..worker.process import Failure
from .status import StatusProgress
from .widgets import ERROR, WARNING, button, even_row, form_box, note, row, say, scroll_to

_NOT_INSTALLED = _("The first run installs some Python packages, and needs the internet once.")
_BRIEF_S = 0.7
_HEIGHT, _LINE = 34, 22  # pixels


class Runner:
    """Runs one task at a time."""

    def __init__(self, apply: Callable[[], None], changed: Callable[[], None]) -> None:
        self.job: Job[Any] | None = None
        self._changed, self._quiet_until = changed, 0.0
        self.apply = button(_("Apply"), apply)
        self.apply.minimumHeight = _HEIGHT
        self.bar, self.cancel_button = qt.QProgressBar(), button(_("Cancel"), self.cancel)
        self.message, self.details = note(), qt.QPlainTextEdit()
        self.message.minimumHeight = _LINE
        self.details.readOnly = True
        self.details_button = button(_("Details"), self._toggle_details)
        self.install_button = button(_("Install"), self._install, _("Install the packages now."))
        self.repair_button = button(_("Repair"), self._install, _("Install the packages afresh."))
        self.buttons = even_row(self.apply)
        self._progress, self.status = row(self.bar, self.cancel_button), StatusProgress(self.cancel)
        self._progress.visible = False
        slot = even_row(
            self.buttons, self._progress
        )  # One takes the other's place, so nothing jumps.
        slot.setFixedHeight(_HEIGHT)
        self._setup = row(note(_NOT_INSTALLED), self.install_button)
        self._remedies = row(qt.QWidget(), self.details_button, self.repair_button)
        self.widget, layout = form_box()
        parts = (
            slot,
            self.message,
            self._remedies,
            self.details,
            self._setup,
        )
        for part in parts:
            layout.addRow(part)
        self._report()

    def start(
        self, task: Callable[[], Task[Any]], done: Callable[[Any], None], *, brief: bool = False
    ) -> None:
        """Run a task, after an installation if one is due, and hand its result to `done`.

        A `brief` one shows its progress only once it takes long, so that the panel holds still.
        """
        self._start(lambda: after_installing(task()), done, _BRIEF_S if brief else 0)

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
        self._swap(self._shows_progress)
        installed = packages.installed() is not None
        self._setup.visible = idle and not installed
        self.repair_button.visible = installed

    def _install(self) -> None:
        self._start(ask_to_install, lambda _none: self._report(_("The packages are installed.")))

    def _start(
        self, task: Callable[[], Task[Any]], done: Callable[[Any], None], quiet_s: float = 0
    ) -> None:
        def ended() -> None:
            job, self.job = self.job, None
            assert job
            self._swap(False)
            self._report(" ".join(job.notes), WARNING)
            self._guarded(lambda: done(job.wait()))

        def begin() -> None:
            self.job = Job(task(), self._show_progress, ended)

        if self.job is None:
            self._quiet_until = time.monotonic() + quiet_s
            self._report()
            self._guarded(begin)
            if self.job:
                self._show_progress(0, _("Starting"))

    def _guarded(self, action: Callable[[], None]) -> None:
        try:
            action()
        except Cancelled:
            self._report(_("Cancelled."))
        except InputError as error:
            self._report(str(error), ERROR)
        except Failure as failure:
            self._report(str(failure), ERROR, failure.details)
        except Exception as error:
            logging.exception("CerebroVascularSeg failed")
            self._report(
                _("Something went wrong: {error}").format(error=error),
                ERROR,
                traceback.format_exc(),
            )
        self._changed()

    def _show_progress(self, fraction: float, stage: str) -> None:
        self.bar.value = round(100 * fraction)
        if self._shows_progress:
            self._swap(True)
            self.status.show(self.bar.value)
            self._say(stage)

    def _swap(self, running: bool) -> None:
        (self.buttons if running else self._progress).visible = False
        (self._progress if running else self.buttons).visible = True
        if not running:
            self.status.hide()

    def _say(self, message: str, colour: str = "") -> None:
        say(self.message, [message] if message else [], colour)
        self.message.visible = True  # Its line is kept free.

    @property
    def _shows_progress(self) -> bool:
        return bool(self.job) and time.monotonic() >= self._quiet_until

    def _report(self, message: str = "", colour: str = "", details: str = "") -> None:
        self._say(message, colour)
        if colour == ERROR:
            scroll_to(self.widget)
        self.details.plainText = details
        self.details.visible = False
        self._remedies.visible = bool(details)

    def _toggle_details(self) -> None:
        self.details.visible = self.details.isHidden()
