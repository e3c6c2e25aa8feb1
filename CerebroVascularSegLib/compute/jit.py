"""How kernels are compiled and spread over threads.

A kernel takes `start, stop` first and works on that range of slices with the GIL released. Python
threads share the ranges out. That compiles several times faster than numba's own parallel loops,
survives a fork, and is safe when a caller segments from several threads. Ranges never overlap in
what they write, so the result does not depend on the number of threads.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise. NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"nsz", "arcp", "contract"}}
_RANGES_PER_THREAD = 4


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
    edges = [count * piece // pieces for piece in range(pieces + 1)]
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda start, stop: function(start, stop, *arguments), edges, edges[1:]))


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
