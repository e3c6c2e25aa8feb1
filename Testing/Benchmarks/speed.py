"""Time and memory of the whole `cvseg segment` process, against ITK's filter in the same run."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path

from ..scans import PHILIPS
from .tables import print_table

_ROUNDS = 3


@dataclass(frozen=True)
class _Usage:
    seconds: float
    gigabytes: float
    output: str


def run() -> None:
    """Take turns with the peer, so that both meet the same load, and report median rounds."""
    with tempfile.TemporaryDirectory() as folder:
        labels = str(Path(folder, "labels.nii.gz"))
        command = ["-m", "CerebroVascularSegLib", "segment", str(PHILIPS), "-o", labels]
        first = _measure(command, folder)
        ours, peer = [], []
        for _ in range(_ROUNDS):
            ours.append(_measure(command, folder))
            usage = _measure(["-m", "Testing.Benchmarks.itk_filter", str(PHILIPS)], folder)
            peer.append(replace(usage, seconds=float(usage.output)))
        runs = {
            "ITK's filter alone": _median(peer),
            "`cvseg segment`": _median(ours),
            "`cvseg segment`, first run, compiling": first,
        }
        for method in ("threshold", "mixture", "mrf"):
            _measure([*command, "--method", method], folder)  # Compiles the method's own kernels.
            runs[f"`--method {method}`"] = _measure([*command, "--method", method], folder)
    base = _median(peer)
    print_table(
        "The Philips folder",
        ["Run", "Seconds", "Times faster", "Peak GB", "Share of ITK's memory"],
        (
            [name, u.seconds, base.seconds / u.seconds, u.gigabytes, u.gigabytes / base.gigabytes]
            for name, u in runs.items()
        ),
    )


def _median(runs: list[_Usage]) -> _Usage:
    return sorted(runs, key=lambda usage: usage.seconds)[len(runs) // 2]


def _measure(arguments: list[str], cache: str) -> _Usage:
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
        return _Usage(seconds, resources.ru_maxrss * unit / 1e9, output.read())
