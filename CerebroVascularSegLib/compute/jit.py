"""How kernels are compiled.

A kernel that takes `start, stop` first works on that range, for `core.threads.in_parallel`.
"""

import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher

from ..core.checks import Notice, emit

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    # Enough freedom to vectorise. NaN and infinity keep their meaning.
    "fastmath": {"nsz", "arcp", "contract"},
    "no_cfunc_wrapper": True,  # No kernel is passed as a value, and each wrapper takes compiling.
}
_UNLOADED: list[Any] = []


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk where a cache folder is writable."""
    return _cached(function, _OPTIONS)


def brief_kernel(function: Function) -> Function:
    """As `kernel`, for one that takes microseconds. Getting the GIL back would take far longer."""
    return _cached(function, _OPTIONS | {"nogil": False})


def _cached(function: Function, options: dict[str, Any]) -> Function:
    compiled = numba.njit(**options)(function)
    with suppress(RuntimeError):  # There is no such folder.
        compiled._cache = _Cache(function)  # What `cache=True` does, with numba's own class.
        _UNLOADED.append(compiled)
    return cast(Function, compiled)


def load_kernels() -> None:
    """Load the kept machine code of all kernels that have been imported. Nothing is compiled."""
    while _UNLOADED:
        compiled = _UNLOADED.pop()
        for signature in compiled._cache.signatures(compiled.targetctx.codegen()):
            compiled.compile(signature)


class _Cache(FunctionCache):
    """numba's cache watches only a kernel's own file, and fails the run when its disk is full."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return *super()._index_key(sig, codegen), _digest_of_sources(self._py_func.__module__)

    def signatures(self, codegen: Any) -> list[Any]:
        """Those that are kept for this source and this processor."""
        keys = self._cache_file._load_index()
        return [key[0] for key in keys if key == self._index_key(key[0], codegen)]

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError as error:
            note = (
                f"The compiled kernels could not be kept ({error.strerror}), so each run compiles "
                f"them again. Make room in {Path(self.cache_path).parent}, or set NUMBA_CACHE_DIR."
            )
            emit([Notice(note)])


@cache
def _digest_of_sources(name: str) -> str:
    """A hash of a module, and of those whose compiled functions it has imported."""
    module = sys.modules[name]
    others = {each.__module__ for each in vars(module).values() if isinstance(each, Dispatcher)}
    imported = "".join(map(_digest_of_sources, sorted(others - {name})))
    return hashlib.sha256(Path(str(module.__file__)).read_bytes() + imported.encode()).hexdigest()


def helper(function: Function) -> Function:
    """Mark a function that only kernels call, and that makes no new array.

    It is spared counting references, which would cost more than a small function's own work.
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
