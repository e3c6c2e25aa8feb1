"""Time and memory of a process."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Usage:
    """Wall time, peak resident memory, and what it printed."""

    seconds: float
    gigabytes: float
    output: str


def measure(arguments: list[str], cache: str) -> Usage:
    """Wall time and peak resident memory of one Python process, on Linux or macOS."""
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        command = [sys.executable, *arguments]
        child = subprocess.Popen(command, stdout=output, stderr=errors, env=environment)
        _, status, resources = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if child.returncode:
            raise RuntimeError(f"{' '.join(arguments)} failed:\n{errors.read()}")
        unit = 1 if sys.platform == "darwin" else 1024
        return Usage(seconds, resources.ru_maxrss * unit / 1e9, output.read())


def measure_segment(image: object, output: object, cache: str, *options: object) -> Usage:
    """Measure the whole `cvseg segment` process."""
    arguments = ("-m", "CerebroVascularSegLib", "segment", image, "-o", output, *options)
    return measure([str(each) for each in arguments], cache)
