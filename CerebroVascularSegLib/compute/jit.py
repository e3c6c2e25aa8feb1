"""How kernels are compiled and spread over threads.

A kernel takes `start, stop` first and works on that range of slices with the GIL released. Python
threads share the ranges out. That compiles several times faster than numba's own parallel loops,
survives a fork, and is safe when a caller segments from several threads. Ranges never overlap in
what they write, so the result does not depend on the number of threads.
"""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise. NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"nsz", "arcp", "contract"}}
_RANGES_PER_THREAD = 16  # With fewer, one thread waits for the last range of another.


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk where a cache folder is writable."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Mark a kernel's helper. Keep it in the kernel's file: the cache watches only that file."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def thread_count() -> int:
    """NUMBA_NUM_THREADS, or else the number of processors that this process may use."""
    return int(numba.config.NUMBA_NUM_THREADS)


def in_parallel(function: Callable[..., None], count: int, *arguments: Any) -> None:
    """Call `function(start, stop, *arguments)` over `range(count)` on all threads."""
    threads = min(thread_count(), count)
    if threads <= 1:
        function(0, count, *arguments)
        return
    function(0, 0, *arguments)  # Any compiling happens here, on the caller's thread.
    pieces = min(count, threads * _RANGES_PER_THREAD)
    waiting = deque(pairwise(count * piece // pieces for piece in range(pieces + 1)))
    work = partial(_work_off, waiting, function, arguments)
    with ThreadPoolExecutor(threads - 1) as pool:
        others = [pool.submit(work) for _ in range(threads - 1)]
        work()  # This thread is running already, so it starts sooner than a new one.
        for other in others:
            other.result()


def _work_off(
    waiting: deque[tuple[int, int]], function: Callable[..., None], arguments: tuple[Any, ...]
) -> None:
    """Take ranges until none is left. An error or an interrupt here stops the other threads too."""
    try:
        while True:
            try:
                start, stop = waiting.popleft()
            except IndexError:
                return
            function(start, stop, *arguments)
    finally:
        waiting.clear()


@contextmanager
def when_compiling(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` each time that a kernel has to be compiled rather than loaded from disk."""

    class Listener(event.Listener):
        def on_start(self, _: event.Event) -> None:
            notify()

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
