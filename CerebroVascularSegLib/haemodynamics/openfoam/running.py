"""Running the programs of a case, and reading their logs."""

import os
import re
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...core.progress import Progress
from ...core.settings.flow import CaseParams
from .solver import BEATS, application, end_time

HOW_TO_INSTALL = (
    "Install OpenFOAM from openfoam.com, or the package openfoam of Debian or conda-forge "
    "(on Windows, in WSL), run Allrun in the case, and read it back."
)
MESHING = (("blockMesh",), ("snappyHexMesh", "-overwrite"), ("checkMesh",))
_HERE = Path("/proc/self/cwd")  # OpenFOAM refuses a path with a space, but takes this name for it.
_MESHING_SHARE = 0.3
_USUAL_ITERATIONS = 200


class SolverFailed(RuntimeError):
    """A program of OpenFOAM stopped with an error."""


def is_installed() -> bool:
    """Whether its programs are on the path."""
    return all(shutil.which(name) for name in ("snappyHexMesh", "simpleFoam"))


def write_script(case: Path, params: CaseParams) -> None:
    """Allrun, which does what `run_case` does, and an empty file by which ParaView opens it."""
    commands = (*MESHING, (application(params),))
    start = (
        "#!/bin/sh",
        "set -e",
        'cd "$(dirname "$0")"',
        f"[ -d {_HERE.as_posix()} ] && PWD={_HERE.as_posix()}",
    )
    lines = [f"{' '.join(each)} > log.{each[0]} 2>&1" for each in commands]
    script = case / "Allrun"
    script.write_bytes("\n".join([*start, "export PWD", *lines, ""]).encode())
    script.chmod(0o755)
    (case / "case.foam").touch()


def run_case(case: Path, params: CaseParams, progress: Progress) -> None:
    """Mesh and solve.

    Raises:
        SolverFailed: A program stopped with an error.
    """
    done = 0.0

    def follow(line: str) -> None:
        nonlocal done
        if line.startswith("Time = "):
            time = float(line.split()[2])
            done = time / (end_time(params) if params.pulsatile else time + _USUAL_ITERATIONS)
        progress(_MESHING_SHARE + (1 - _MESHING_SHARE) * min(done, 1), "Solving")

    for command in MESHING:
        run_program(case, command, lambda _line: progress(0.1, "Meshing"))
    run_program(case, (application(params),), follow)


def read_logs(case: Path, params: CaseParams) -> dict[str, Any] | None:
    """What checkMesh and the solver said, or None if they have not run to their ends.

    A pulsatile run has converged if each step of its last beat did.
    """
    paths = [case / f"log.{name}" for name in ("checkMesh", application(params))]
    check, log = (p.read_text("utf-8", "replace") if p.exists() else "" for p in paths)
    cells, steps = re.search(r"^ +cells: +(\d+)", check, re.MULTILINE), log.split("\nTime = ")[1:]
    if not (cells and "\nEnd" in log):
        return None
    is_settled = all("PIMPLE: converged" in step for step in steps[-len(steps) // BEATS :])
    return {
        "cell_count": int(cells[1]),
        "mesh_passed": "\nMesh OK." in check,
        "step_count": len(steps),
        "converged": is_settled if params.pulsatile else "SIMPLE solution converged" in log,
    }


def run_program(case: Path, command: tuple[str, ...], follow: Callable[[str], None]) -> None:
    """Run one program, and keep its log. An exception from `follow` stops it."""
    lines = []
    with subprocess.Popen(
        command,
        cwd=case,
        env=_environment() | {"PWD": str(_HERE if _HERE.exists() else case.absolute())},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as process:
        try:
            for line in process.stdout or ():
                lines.append(line)
                follow(line)
        except BaseException:
            process.kill()
            raise
    (case / f"log.{command[0]}").write_text("".join(lines), encoding="utf-8")
    if process.returncode:
        raise SolverFailed(f"{command[0]} failed. Its log is log.{command[0]}, in the case")


def _environment() -> dict[str, str]:
    """A package's programs can be on the path without the variable by which they find its files."""
    prefix = Path(shutil.which("simpleFoam") or "").resolve().parents[1]
    homes = (
        home for home in (prefix, prefix / "share/openfoam") if (home / "etc/controlDict").exists()
    )
    return {"WM_PROJECT_DIR": str(next(homes, prefix)), **os.environ}
