"""A worker that loads the library before Slicer has a command for it, and then runs that one.

It is no command: the extension runs it as a module.
"""

import gc
import sys
import time
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

from ..core.messages import ARGUMENTS, COMMAND, take_message
from . import main

_POLL_S = 0.01
_MODULES = (  # In the order in which a study needs them
    "io.itk",
    "workflows.segment",
    "methods.pipeline",
    "methods.auto.method",
    "anatomy.separation",
    "workflows.analysis.stages",
    "anatomy.naming.naming",
    "workflows.analysis.pictures",
    "workflows.geometry.centreline_files",
)


def wait_and_run(idle_s: float) -> None:
    """Run the command that appears in the working folder, unless none has after `idle_s`.

    It also ends once that folder is emptied, in case ending the launcher has spared it.
    """
    gc.disable()
    order, loading, deadline = Path(ARGUMENTS), _loading(), time.monotonic() + idle_s
    while not order.exists():
        if time.monotonic() > deadline or not Path(COMMAND).exists():
            return
        time.sleep(next(loading, _POLL_S))
    gc.freeze()
    gc.enable()
    sys.argv[1:] = take_message(order)["arguments"]
    main()


def _loading() -> Iterator[float]:
    """Yields after each module, so that a command need not wait for the rest."""
    from ..compute.jit import load_kernels

    for name in _MODULES:
        import_module(f"..{name}", __package__)
        load_kernels()
        yield 0


if __name__ == "__main__":
    wait_and_run(float(sys.argv[1]))
