"""What every command does around its work: progress, warnings, errors and the result."""

import errno
import io
import json
import os
import sys
import traceback
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any

import typer

from ..core.errors import InputError, ScanWarning
from ..core.messages import EVENTS, Event, send_event
from ..core.progress import Progress, silent
from ..core.results import provenance_header

_COMPILING = "Compiling the kernels for this computer. They are kept, so later runs start at once."


@dataclass
class Run:
    """A command's link to the user."""

    progress: Progress
    warnings: list[str] = field(default_factory=list)

    def report(self, as_json: bool, result: Mapping[str, Any], text: str) -> None:
        """Print the result on stdout."""
        record = provenance_header() | dict(result) | {"warnings": self.warnings}
        if os.environ.get(EVENTS):
            send_event("report", report=record)
        else:
            typer.echo(json.dumps(record) if as_json else text)


@contextmanager
def running(quiet: bool) -> Iterator[Run]:
    """Show progress, then the warnings; or one line and the exit status for a failure."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # On Windows a pipe has the ANSI code page.
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(record=True) as caught, ExitStack() as stack:
            warnings.simplefilter("always", ScanWarning)
            run = Run(silent if quiet else _display(stack))
            yield run
    except InputError as error:
        _tell("refusal", f"Error: {error}", message=str(error))
        raise typer.Exit(2) from None
    except Exception as error:
        if os.environ.get("CVSEG_DEBUG"):
            traceback.print_exc()
        line = f"Failed: {type(error).__name__}: {error}. Set CVSEG_DEBUG=1 for a traceback."
        _tell("failure", line, cause=_cause_of(error))
        raise typer.Exit(1) from None
    run.warnings += dict.fromkeys(str(w.message) for w in caught if w.category is ScanWarning)
    for warning in run.warnings:
        _say(f"Warning: {warning}")


def table(values: Mapping[str, float | None]) -> str:
    """Names and numbers in two columns."""
    cells = {name: format_number(value) for name, value in values.items()}
    width = max(20, *(len(name) + 2 for name in cells))
    return "\n".join(f"{name:<{width}}{cell}" for name, cell in cells.items())


def format_number(value: float | None) -> str:
    """Four significant digits, without an exponent for large numbers."""
    if value is None:
        return "undefined"
    return f"{value:.4g}" if abs(value) < 1000 else f"{value:.0f}"


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def _tell(kind: Event, line: str, **fields: Any) -> None:
    if os.environ.get(EVENTS):
        send_event(kind, **fields)
    else:
        _say(line)


def _cause_of(error: Exception) -> str | None:
    code = getattr(error, "errno", None)
    if isinstance(error, MemoryError) or code == errno.ENOMEM:
        return "memory"
    return "disk" if code in (errno.ENOSPC, errno.EDQUOT) else None


def _display(stack: ExitStack) -> Progress:
    """A bar on a terminal; in a log, a line for each stage after the input was read."""
    bar = _bar(stack) if sys.stderr.isatty() else None
    if os.environ.get("CVSEG_PROGRESS") or os.environ.get(EVENTS):
        bar = _progress_line
    said: set[str] = set()
    watching = False

    def is_new(line: str) -> bool:
        known = line in said
        said.add(line)
        return not known

    def compiling() -> None:
        if is_new(_COMPILING):
            _tell("compiling", _COMPILING)

    def progress(fraction: float, stage: str) -> None:
        nonlocal watching
        if not watching and "numba" in sys.modules:  # Loading it just to watch would cost a second.
            from ..compute.jit import when_compiling

            stack.enter_context(when_compiling(compiling))
            watching = True
        if bar:
            bar(fraction, stage)
        elif not stage.startswith("Reading") and is_new(stage):
            _say(stage)

    return progress


def _progress_line(fraction: float, stage: str) -> None:
    """For a program that draws its own bar."""
    _tell("progress", f"Progress: {fraction:.3f} {stage}", fraction=float(fraction), stage=stage)


def _bar(stack: ExitStack) -> Progress:
    from rich import progress as rich
    from rich.console import Console

    columns = (
        rich.BarColumn(),
        rich.TaskProgressColumn(),
        rich.TimeElapsedColumn(),
        rich.TextColumn("{task.description}", markup=False),
    )
    bar = stack.enter_context(rich.Progress(*columns, console=Console(stderr=True), transient=True))
    task = bar.add_task("Starting", total=1)
    return lambda fraction, stage: bar.update(task, completed=fraction, description=stage)
