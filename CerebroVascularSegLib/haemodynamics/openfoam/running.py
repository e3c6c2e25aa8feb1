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
from .solver import application, end_time

HOW_TO_INSTALL = (
    "Install OpenFOAM from openfoam.com, or the package openfoam of Debian or conda-forge "
    "(on Windows, in WSL), and run Allrun in the case."
)
_MESHING = (("blockMesh",), ("snappyHexMesh", "-overwrite"), ("checkMesh",))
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
    commands = (*_MESHING, (application(params),))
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


def make_mesh(case: Path, progress: Progress) -> dict[str, Any]:
    """Fill the surface with cells. Returns what checkMesh says of them."""
    for command in _MESHING:
        log = _run(case, command, lambda _line: progress(0.1, "Meshing"))
    cells = re.search(r"^ +cells: +(\d+)", log, re.MULTILINE)
    return {"cell_count": int(cells[1]) if cells else 0, "mesh_passed": "\nMesh OK." in log}


def solve(case: Path, params: CaseParams, progress: Progress) -> dict[str, Any]:
    """Run the solver on the mesh. A pulsatile run converged if each step of its last beat did."""
    done = 0.0

    def follow(line: str) -> None:
        nonlocal done
        if line.startswith("Time = "):
            time = float(line.split()[2])
            done = time / (end_time(params) if params.pulsatile else time + _USUAL_ITERATIONS)
        progress(_MESHING_SHARE + (1 - _MESHING_SHARE) * min(done, 1), "Solving")

    log = _run(case, (application(params),), follow)
    unsettled = "PIMPLE: not converged" in log[log.find("Time = ", len(log) * 2 // 3) :]
    converged = not unsettled if params.pulsatile else "SIMPLE solution converged" in log
    return {"step_count": log.count("\nTime = "), "converged": converged}


def _run(case: Path, command: tuple[str, ...], follow: Callable[[str], None]) -> str:
    """An exception from `follow` stops the program."""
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
    (case / f"log.{command[0]}").write_text(log := "".join(lines), encoding="utf-8")
    if process.returncode:
        raise SolverFailed(f"{command[0]} failed. Its log is log.{command[0]}, in the case")
    return log


def _environment() -> dict[str, str]:
    """A package's programs can be on the path without the variable by which they find its files."""
    prefix = Path(shutil.which("simpleFoam") or "").resolve().parents[1]
    homes = (
        home for home in (prefix, prefix / "share/openfoam") if (home / "etc/controlDict").exists()
    )
    return {"WM_PROJECT_DIR": str(next(homes, prefix)), **os.environ}
