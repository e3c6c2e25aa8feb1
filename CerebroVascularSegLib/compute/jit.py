"""How kernels are compiled.

A kernel that takes `start, stop` first works on that range, for `core.threads.in_parallel`.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    # Enough freedom to vectorise. NaN and infinity keep their meaning.
    "fastmath": {"nsz", "arcp", "contract"},
    "no_cfunc_wrapper": True,  # No kernel is passed as a value, and each wrapper takes compiling.
}


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk where a cache folder is writable."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**_OPTIONS)(function))


def helper(function: Function) -> Function:
    """Mark a function that only kernels call, and that makes no new array.

    It is spared counting references, which would cost more than a small function's own work. Keep
    it in its kernel's file: the cache watches no other.
    """
    return cast(Function, numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function))


def inline(function: Function) -> Function:
    """As `helper`, for a function that takes arrays in an inner loop. It is slower to compile."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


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
