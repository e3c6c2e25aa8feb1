"""Steps that keep the window alive while Slicer's own process has the work."""

from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

from .process import Exit, Step

Result = TypeVar("Result")

_TURN_S = 0.04


class Pause:
    """Lets Slicer draw between two changes of the scene. A cancelled task still makes them all."""

    def start(self) -> "Pause":
        """There is nothing to begin."""
        return self

    def progress(self) -> None:
        """The last report stands."""

    def ended(self) -> Exit | None:
        """At once."""
        return Exit(0, [])

    def kill(self) -> None:
        """There is nothing to stop."""


def aside(work: Callable[[], Result]) -> Generator[Step, Exit, Result]:
    """Do some work on arrays or files in a thread. It must not touch the scene."""
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        yield _Waiting(future)
    return future.result()


class _Waiting:
    """A thread starves while Slicer's event loop idles, so each poll gives it a turn."""

    def __init__(self, future: Any) -> None:
        self._future = future

    def start(self) -> "_Waiting":
        return self

    def progress(self) -> None:
        """The last report stands."""

    def ended(self) -> Exit | None:
        return Exit(0, []) if wait([self._future], _TURN_S).done else None

    def kill(self) -> None:
        """Closing the task waits for the thread."""
