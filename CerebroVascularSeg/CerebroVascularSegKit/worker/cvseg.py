"""The command line as a step of a task."""

import re
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from slicer.i18n import tr as _

from CerebroVascularSegLib import InputError
from CerebroVascularSegLib.core.messages import EVENTS, last_event
from CerebroVascularSegLib.core.parameters import Params, as_text, flag

from .. import LIBRARY
from ..i18n import library_text
from . import packages
from .jobs import Task
from .process import Command, Exit, Failure

DISK_FULL = re.compile(r"No space left|not enough space|WinError 112|disk may be full")
_NO_MEMORY = re.compile(
    r"MemoryError|bad_alloc|Failed to allocate|Cannot allocate memory"
    r"|paging file is too small|WinError 1455|code 0xc0000017|code 0xc000012d"
)
_CRASHED = re.compile(r"Fatal Python error|Windows fatal exception")  # as faulthandler words it
_KILLED = "exit abnormally"  # The launcher says so and exits with 1, on every system.
_KILLED_STATUSES = (  # of a Python that has no launcher, or of the launcher itself
    -9,  # SIGKILL
    137,  # the same through a shell
    0xC0000017,  # STATUS_NO_MEMORY
    0xC000012D,  # STATUS_COMMITMENT_LIMIT
)


def cvseg(
    folder: Path,
    *arguments: str,
    within: Path | None = None,
    span: tuple[float, float] = (0, 1),
) -> Task[dict[str, Any]]:
    """Run a command on the files in `folder`, and return its report.

    Args:
        folder: The task's workspace. Name files relative to it, in ASCII, for what they hold.
        arguments: What follows `cvseg`.
        within: Packages to use in place of the installed ones.
        span: The part of the task's progress that the command fills.
    """
    ended = yield library_command(folder, LIBRARY.name, arguments, within, span)
    return report_of(ended)


def library_command(
    folder: Path,
    module: str,
    arguments: Sequence[str],
    within: Path | None = None,
    span: tuple[float, float] = (0, 1),
) -> Command:
    """A module of the library, with the worker's packages."""
    environment = within or packages.installed()
    if environment is None:
        raise Failure(_("The packages that CerebroVascularSeg needs are not installed."))
    return Command(
        module=module,
        arguments=arguments,
        folder=folder,
        progress=lambda lines: _progress(lines, *span),
        path=[environment / "packages", LIBRARY.parent],
        environment={
            "NUMBA_CACHE_DIR": str(environment / "kernels"),
            EVENTS: "1",
            "CVSEG_DEBUG": "1",
        },
    )


def report_of(ended: Exit) -> dict[str, Any]:
    """What a command reported. If it failed, this raises the cause."""
    event = last_event(ended.lines, "report")
    if ended.status or not event:
        raise _failure(ended)
    report = event["report"]
    report.pop("output", None)
    return report | {"warnings": [_in_panel_words(each) for each in report["warnings"]]}


def flags(*groups: Params, modality: str) -> list[str]:
    """Parameters as options. `modality` is the scan's own, for when the user chose none."""
    parameters = {name: value for group in groups for name, value in asdict(group).items()}
    if parameters.get("modality") == "auto":
        parameters["modality"] = modality
    return [
        flag(name if value else f"no_{name}")
        if isinstance(value, bool)
        else f"{flag(name)}={as_text(value)}"
        for name, value in parameters.items()
        if value is not None
    ]


def _progress(lines: Sequence[str], start: float, end: float) -> tuple[float, str]:
    event = last_event(lines, "progress") or {"fraction": 0.0, "stage": _("Starting")}
    note = _(", and compiling for later runs") if last_event(lines, "compiling") else ""
    stage = library_text(event["stage"])
    return start + (end - start) * event["fraction"], stage if start else stage + note


def _failure(ended: Exit) -> Exception:
    """A worker that could not start, or was killed, sends no event. The system's words tell why."""
    if refusal := last_event(ended.lines, "refusal"):
        return InputError(_in_panel_words(refusal["message"]))
    log, cause = ended.log, (last_event(ended.lines, "failure") or {}).get("cause")
    killed = _KILLED in log or ended.status in _KILLED_STATUSES
    if cause == "memory" or _NO_MEMORY.search(log) or (killed and not _CRASHED.search(log)):
        message = _(
            "The run was stopped, likely for lack of memory. "
            "Close other programs, or crop the scan in Crop Volume."
        )
    elif re.search(r"\b(ImportError|ModuleNotFoundError)\b", log):
        message = _("A package is missing or damaged. Press Repair to install it.")
    elif cause == "disk" or DISK_FULL.search(log):
        message = _("The disk that holds Slicer's temporary folder is full.")
    else:
        message = _("The run stopped unexpectedly. If it does so again, press Repair.")
    return Failure(message, log)


def _in_panel_words(message: str) -> str:
    """The user never saw brain_mask.nrrd, an option or a coordinate, but knows the panel."""
    message = message.replace("--spacing", _("the field Voxel size"))
    message = re.sub(
        r"The seed \(.*?\) (lies outside the scan); points are LPS mm", r"The point \1", message
    )
    message = re.sub(r"(?<=mm of )\([-\d., ]+\)", _("the point"), message)
    return re.sub(r"^(\w+)(\.seg)?\.nrrd", lambda name: "The " + name[1].replace("_", " "), message)
