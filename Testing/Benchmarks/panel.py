"""What Slicer's panel adds to the command line, on the real MRML core."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

from CerebroVascularSegLib import read

from ..scans import PHILIPS
from .tables import print_table

_ROUNDS = 3


def run() -> None:
    """Take turns with the command line, after a round that compiles."""
    from ..Slicer.host import FAULTS, application
    from ..Slicer.nodes import add_scan

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        application.make_launcher(folder / "bin")
        app = application.start(folder)
        application.use_own_packages()
        add_scan(read(PHILIPS))
        panel = app.open("CerebroVascularSeg")
        pauses: list[float] = []

        def command_line() -> None:
            command = ["-m", "CerebroVascularSegLib", "segment", PHILIPS, "-o", folder / "a.nii.gz"]
            subprocess.run([sys.executable, *command], check=True, capture_output=True)

        def apply() -> None:
            turns: list[float] = []
            panel.runner.apply.click()
            app.wait_until(lambda: turns.append(time.perf_counter()) or not panel.runner.job)
            pauses.append(max(after - before for before, after in pairwise(turns)))

        def slide(sensitivity: float) -> None:
            panel.result.slider.value = sensitivity
            app.settle()

        rounds = [(_seconds(command_line), _seconds(apply)) for _ in range(_ROUNDS + 1)][1:]
        alone, through = (statistics.median(each) for each in zip(*rounds, strict=True))
        moves = [_seconds(slide, each / 10) for each in (0, 2, 4, 6, 8, 10, 7, 5)]
        assert panel.settings.node("result") and not FAULTS, FAULTS
        app.close_panels()
    rows = {
        "`cvseg segment`": alone,
        "Apply, until the surface is there": through,
        "Longest pause of the panel during a run": statistics.median(pauses[1:]),
        "A move of the slider, median": statistics.median(moves),
        "A move of the slider, slowest": max(moves),
    }
    columns = ["The Philips scan", "Seconds", "Over the command line's"]
    print_table("The panel", columns, ([what, s, s / alone] for what, s in rows.items()))


def _seconds(function: Callable[..., None], *arguments: float) -> float:
    start = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - start
