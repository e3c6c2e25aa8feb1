"""Time and memory of a process."""

import os
import resource
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path


@dataclass(frozen=True)
class Usage:
    """Wall time, peak resident memory, and what it printed."""

    seconds: float
    gigabytes: float
    output: str


def measure(
    arguments: list[str], cache: str = "", python: object = sys.executable, home: Path | None = None
) -> Usage:
    """Measure one Python process, on Linux or macOS.

    A small process starts it, because a child's peak memory counts from its parent's size.
    `cache` is the folder for compiled kernels, if not the usual one. `home` is where it starts,
    and so which copy of the library `-m` finds.
    """
    environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    command = [sys.executable, __file__, str(python), *arguments]
    run = subprocess.run(command, capture_output=True, text=True, env=environment, cwd=home)
    if run.returncode:
        raise RuntimeError(f"{' '.join(arguments)} failed:\n{run.stderr}")
    output, _, figures = run.stdout.rstrip().rpartition("\n")
    return Usage(*map(float, figures.split()), output.rstrip())


def median_run(runs: Sequence[Usage]) -> Usage:
    """The run that took the median time."""
    return sorted(runs, key=lambda usage: usage.seconds)[len(runs) // 2]


def measure_segment(image: object, output: object, cache: str, *options: object) -> Usage:
    """Measure the whole `cvseg segment` process."""
    return measure_command("segment", image, "-o", output, *options, cache=cache)


def measure_command(*arguments: object, cache: str, home: Path | None = None) -> Usage:
    """Measure a whole `cvseg` process."""
    return measure(["-m", "CerebroVascularSegLib", *map(str, arguments)], cache, home=home)


def unpacked_release(commit: str, folder: str) -> Path:
    """A release from git, as a `home` to measure."""
    archive, home = Path(folder, "release.zip"), Path(folder, "release")
    subprocess.run(
        ["git", "archive", "-o", archive, commit], cwd=Path(__file__).parents[2], check=True
    )
    shutil.unpack_archive(archive, home)
    return home


def measure_itk_filter(folder: object) -> Usage:
    """Measure ITK's filter on a DICOM folder. The time leaves out starting and reading."""
    usage = measure(["-m", "Testing.Benchmarks.itk_filter", str(folder)])
    return replace(usage, seconds=float(usage.output))


if __name__ == "__main__":
    start = time.perf_counter()
    status = subprocess.run(sys.argv[1:]).returncode
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    print()  # The process may have left a line open.
    print(time.perf_counter() - start, peak * (1 if sys.platform == "darwin" else 1024) / 1e9)
    sys.exit(status)
