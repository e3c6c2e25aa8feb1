"""The command line as a step of a task."""

import json
import re
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from slicer.i18n import tr as _

from CerebroVascularSegLib import InputError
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
    stage: tuple[float, str] | None = None,
) -> Task[dict[str, Any]]:
    """Run a command on the files in `folder`, and return its report.

    Args:
        folder: The task's workspace. Name files relative to it, in ASCII, for what they hold.
        arguments: What follows `cvseg`.
        within: Packages to use in place of the installed ones.
        stage: What to report in place of the command's own progress.
    """
    ended = yield library_command(folder, LIBRARY.name, [*arguments, "--json"], within, stage)
    return report_of(ended)


def library_command(
    folder: Path,
    module: str,
    arguments: Sequence[str],
    within: Path | None = None,
    stage: tuple[float, str] | None = None,
) -> Command:
    """A module of the library, with the worker's packages."""
    environment = within or packages.installed()
    if environment is None:
        raise Failure(_("The packages that CerebroVascularSeg needs are not installed."))
    return Command(
        module=module,
        arguments=arguments,
        folder=folder,
        progress=lambda lines: stage or _progress(lines),
        path=[environment / "packages", LIBRARY.parent],
        environment={
            "NUMBA_CACHE_DIR": str(environment / "kernels"),
            "CVSEG_PROGRESS": "1",
            "CVSEG_DEBUG": "1",
        },
    )


def report_of(ended: Exit) -> dict[str, Any]:
    """What a command reported. If it failed, this raises the cause."""
    reports = [line for line in ended.lines if line.startswith("{")]
    if ended.status or not reports:
        raise _failure(ended)
    report = json.loads(reports[-1])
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


def _progress(lines: Sequence[str]) -> tuple[float, str]:
    reports = [line.split(" ", 2)[1:] for line in lines if line.startswith("Progress: ")]
    fraction, stage = reports[-1] if reports else ("0", _("Starting"))
    compiling = any(line.startswith("Compiling") for line in lines)
    return float(fraction), library_text(stage) + (
        _(", and compiling for later runs") if compiling else ""
    )


def _failure(ended: Exit) -> Exception:
    refusals = [line for line in ended.lines if line.startswith("Error: ")]
    if ended.status == 2 and refusals:
        return InputError(_in_panel_words(refusals[-1].removeprefix("Error: ")))
    log = ended.log
    killed = _KILLED in log or ended.status in _KILLED_STATUSES
    if _NO_MEMORY.search(log) or (killed and not _CRASHED.search(log)):
        message = _(
            "The run was stopped, likely for lack of memory. "
            "Close other programs, or crop the scan in Crop Volume."
        )
    elif re.search(r"\b(ImportError|ModuleNotFoundError)\b", log):
        message = _("A package is missing or damaged. Press Repair to install it.")
    elif DISK_FULL.search(log):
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
