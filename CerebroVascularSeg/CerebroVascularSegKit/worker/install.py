"""Installing the worker's packages into a folder of their own, and compiling its kernels."""

import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

import slicer
from slicer.i18n import tr as _

from CerebroVascularSegLib import Cancelled
from CerebroVascularSegLib.core.checks import emit

from . import packages, standby
from .cvseg import DISK_FULL, cvseg
from .jobs import Job, Result, Task, remove, remove_abandoned, workspace
from .process import Command, Exit, Failure

_PIP = ("install", "--only-binary=:all:", "--no-compile", "--no-input", "--no-warn-conflicts")
_PIP_OUTPUT = ("--disable-pip-version-check", "--no-warn-script-location", "--progress-bar=off")
_NUMPY = "numpy<2.6"  # Slicer's VTK sets the shape of arrays, which numpy 2.5 deprecates.
_USUAL_PACKAGES = 38
_TRIAL = ("compile", "--all")


def run(task: Task[Result]) -> Result:
    """Run a task to its end, for a script or a self-test."""
    job = Job(after_installing(task))
    result = job.wait()
    emit(job.notes)
    return result


def after_installing(task: Task[Result]) -> Task[Result]:
    """The task, after an installation if that is due.

    Raises:
        Cancelled: The user declined to install.
    """

    def both(installation: Task[None]) -> Task[Result]:
        yield from installation
        return (yield from task)

    return task if packages.installed() else both(ask_to_install())


def ask_to_install() -> Task[None]:
    """The installation, if the user agrees. It replaces an earlier one only once it works."""
    question = _(
        "CerebroVascularSeg needs some Python packages (numba, SimpleITK and others). "
        "Download about 200 MB and install them now?\n\nThey go into {home}. Slicer's own "
        "packages stay as they are."
    ).format(home=packages.home())
    if not slicer.util.confirmOkCancelDisplay(question):
        raise Cancelled
    return installing()


def installing() -> Task[None]:
    """The installation, with no question asked."""
    standby.dismiss()  # On Windows it would keep the old packages from being removed.
    home, old = packages.home(), packages.recorded()[0]
    try:
        home.mkdir(parents=True, exist_ok=True)
        remove_abandoned(home, "env-*", keep=old)
        new = Path(tempfile.mkdtemp(prefix="env-", dir=home))
    except OSError as error:
        advice = _("Set CVSEG_HOME to a folder that you can write to, and restart Slicer.")
        raise Failure(
            _("{home} cannot be written. {advice}").format(home=home, advice=advice), str(error)
        ) from None
    try:
        with workspace() as folder:
            what = ("--requirement", str(packages.REQUIREMENTS), "--target", str(new / "packages"))
            arguments = [*_PIP, *_PIP_OUTPUT, *what, f"--constraint={_constraints(folder)}"]
            ended = yield Command(
                module="pip", arguments=arguments, folder=folder, progress=_pip_progress
            )
            if ended.status:
                raise _pip_failure(ended)
            yield from _trying(folder, new)
        packages.record(new)
    except BaseException:  # Cancelling, too.
        remove(new)
        raise
    if old:
        remove(old)


def _constraints(folder: Path) -> str:
    (folder / "constraints.txt").write_text(_NUMPY, encoding="utf-8")
    return "constraints.txt"


def _trying(folder: Path, new: Path) -> Task[None]:
    try:
        yield from cvseg(folder, *_TRIAL, within=new, span=(0.7, 1))
    except Failure as failure:
        message = _("The packages were downloaded, but do not run on this computer.")
        raise Failure(message, failure.details) from None


def _pip_progress(lines: Sequence[str]) -> tuple[float, str]:
    if any(line.startswith("Installing collected") for line in lines):
        return 0.6, _("Unpacking the packages")
    names = re.findall(r"^Collecting ([\w.-]+)", "\n".join(lines), re.MULTILINE)
    stage = (
        _("Downloading {package}").format(package=names[-1])
        if names
        else _("Looking for the packages")
    )
    return 0.6 * min(len(names) / _USUAL_PACKAGES, 1), stage


def _pip_failure(ended: Exit) -> Failure:
    if DISK_FULL.search(ended.log):
        return Failure(
            _("The disk is too full for the packages. Free 2 GB and try again."), ended.log
        )
    return Failure(
        _(
            "The packages could not be downloaded. Check the internet connection or the "
            "proxy, and try again."
        ),
        ended.log,
    )
