"""Work that outlasts a click.

A task is a generator. It yields each command, is resumed when that has ended, and returns its
result. It changes the scene only after its last command, so stopping it earlier leaves no trace.
"""

import shutil
import tempfile
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

import qt
import slicer

from CerebroVascularSegLib import Cancelled, ScanWarning
from CerebroVascularSegLib.core.progress import Progress, silent

from .pauses import Pause
from .process import Exit, Running, Step

Result = TypeVar("Result")
Task = Generator[Step, Exit, Result]

_POLL_MS = 10
_PROGRESS_S = 0.1  # Reading the log at every poll would take a tenth of a core from the worker.
_ABANDONED_S = 24 * 3600


class _Clock:
    """One timer for all jobs, which runs only while there are some.

    Slicer's `QTimer.singleShot` would keep a timer and its job for each tick, until Slicer quits.
    """

    def __init__(self) -> None:
        self._polls: list[Callable[[], None]] = []
        self._timer: Any = None

    def add(self, poll: Callable[[], None]) -> None:
        if self._timer is None:
            self._timer = qt.QTimer()
            self._timer.connect("timeout()", self._tick)
        self._polls.append(poll)
        self._timer.start(0)

    def remove(self, poll: Callable[[], None]) -> None:
        self._polls.remove(poll)
        if not self._polls:
            self._timer.stop()

    def _tick(self) -> None:
        self._timer.start(_POLL_MS)
        for poll in self._polls[:]:
            poll()


_CLOCK = _Clock()


class Job(Generic[Result]):
    """A task that runs beside Slicer's event loop. Closing the scene cancels it.

    Attributes:
        notes: What the library warned of as the task read its nodes.
    """

    def __init__(
        self,
        task: Task[Result],
        progress: Progress = silent,
        ended: Callable[[], None] | None = None,
    ) -> None:
        self.running, self.notes = True, list[str]()
        self._task, self._progress, self._ended = task, progress, ended
        self._process: Running | None = None
        self._next_report = 0.0
        self._result: Result | None = None
        self._error: Exception | None = None
        scene = slicer.mrmlScene
        tag = scene.AddObserver(scene.StartCloseEvent, lambda *_event: self.cancel())
        self._unwatch = partial(scene.RemoveObserver, tag)
        _CLOCK.add(self._poll)

    def cancel(self) -> None:
        """Stop at once, unless a result is halfway into the scene."""
        while self.running and isinstance(self._process, Pause) and not self._is_stepping:
            self._poll()
        if self.running:
            self._end(Cancelled())

    def wait(self) -> Result:
        """The task's result, or its exception. Slicer keeps responding meanwhile."""
        while self.running:
            slicer.app.processEvents()
            self._poll()  # The clock stands still if this was called as another job ended.
            time.sleep(0.005)
        if self._error:
            raise self._error
        return cast(Result, self._result)

    @property
    def _is_stepping(self) -> bool:
        return bool(self._task.gi_running)  # type: ignore[attr-defined]

    def _poll(self) -> None:
        if not self.running or self._is_stepping:
            return
        try:
            self._step()
        except StopIteration as stop:
            self._result = stop.value
            self._end(None)
        except Exception as error:
            self._end(error)

    def _step(self) -> None:
        if self._process is None:
            with self._taking_notes():
                self._process = next(self._task).start()
        elif ended := self._process.ended():
            self._process = None
            with self._taking_notes():
                self._process = self._task.send(ended).start()
        if time.monotonic() >= self._next_report and (report := self._process.progress()):
            self._next_report = time.monotonic() + _PROGRESS_S
            self._progress(*report)

    @contextmanager
    def _taking_notes(self) -> Iterator[None]:
        def show(message: Any, category: type[Warning], *place: Any) -> None:
            if category is not ScanWarning:
                usual(message, category, *place)
            elif str(message) not in self.notes:
                self.notes.append(str(message))

        with warnings.catch_warnings(), slicer.util.RenderBlocker():  # One drawing for each step
            warnings.simplefilter("always", ScanWarning)
            usual, warnings.showwarning = warnings.showwarning, show  # type: ignore[assignment]
            yield

    def _end(self, error: Exception | None) -> None:
        self.running, self._error = False, error
        self._unwatch()
        _CLOCK.remove(self._poll)
        if self._process:
            self._process.kill()
        self._task.close()
        if self._ended:
            self._ended()


@contextmanager
def workspace() -> Iterator[Path]:
    """A private folder for one task's files."""
    parent = Path(slicer.app.temporaryPath)
    remove_abandoned(parent, "cvseg-*")
    folder = Path(tempfile.mkdtemp(prefix="cvseg-", dir=parent))
    try:
        yield folder
    finally:
        remove(folder)


def remove_abandoned(parent: Path, pattern: str, keep: Path | None = None) -> None:
    """Remove what a crash of Slicer left, and spare what another Slicer may be using."""
    for folder in parent.glob(pattern):
        if folder != keep and time.time() - folder.stat().st_mtime > _ABANDONED_S:
            shutil.rmtree(folder, ignore_errors=True)


def remove(folder: Path) -> None:
    """Remove a folder, whose files a process that was just killed may hold for a moment."""
    for _ in range(20):
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.exists():
            return
        time.sleep(0.05)
