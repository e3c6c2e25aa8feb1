"""What Slicer's panel adds to the command line, on the real MRML core."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from CerebroVascularSegLib import read
from CerebroVascularSegLib.core.changes import Change

from ..planted.errors import stretches
from ..scans import PHILIPS, UNLABELLED
from .tables import print_table

_ROUNDS = 3
_PLACES = 8
_LOOK_S = 4
_NECK_STEP_MM = 0.15


def run() -> None:
    """Take turns with the command line, after a round that compiles."""
    with _slicer() as (app, folder):
        panel = app.open("CerebroVascularSeg")
        pauses: list[float] = []

        def apply() -> float:
            turns: list[float] = []
            _look_at_the_scan()
            start = time.perf_counter()
            panel.runner.apply.click()
            app.wait_until(lambda: turns.append(time.perf_counter()) or not panel.runner.job)
            pauses.append(max(after - before for before, after in pairwise(turns)))
            return time.perf_counter() - start

        def slide(sensitivity: float) -> None:
            panel.result.slider.value = sensitivity
            app.settle()

        command = ("segment", PHILIPS, "-o", folder / "a.nii.gz")
        rounds = [(_command_line(*command), apply()) for _ in range(_ROUNDS + 1)][1:]
        alone, through = (statistics.median(each) for each in zip(*rounds, strict=True))
        moves = [_seconds(slide, each / 10) for each in (0, 2, 4, 6, 8, 10, 7, 5)]
        assert panel.settings.node("result")
    rows = {
        "`cvseg segment`": alone,
        "Apply, until the surface is there": through,
        "Longest pause of the panel during a run": statistics.median(pauses[1:]),
        "A move of the slider, median": statistics.median(moves),
        "A move of the slider, slowest": max(moves),
    }
    columns = ["The Philips scan", "Seconds", "Over the command line's"]
    print_table("The panel", columns, ([what, s, s / alone] for what, s in rows.items()))


def run_study() -> None:
    """The button for the whole study, in turns with the command line."""
    from ..Slicer.nodes import press

    with _slicer() as (app, folder):
        panel, rounds = app.open("CerebroVascularSeg"), []
        for _ in range(_ROUNDS + 1):
            alone = _command_line("analyse", PHILIPS, "-o", folder / "study")
            panel.settings.set_node("study.labels", None)
            app.settle()
            _look_at_the_scan()
            panel.study.button.click()
            first = _seconds(app.wait_until, lambda: panel.settings.node("study.labels"))
            whole = first + _seconds(app.finish, panel)
            rounds.append((alone, first, whole, _seconds(press, app, panel, panel.study.button)))
    names = ("`cvseg analyse`", "Until the vessels show", "Until the study shows", "An update")
    times = [statistics.median(each) for each in zip(*rounds[1:], strict=True)]
    columns = ["The Philips scan", "Seconds", "Over the command line's"]
    rows = ([name, s, s / times[0]] for name, s in zip(names, times, strict=True))
    print_table("The study", columns, rows)


def run_neck() -> None:
    """From a move of the best candidate's neck until its numbers are in the panel."""
    from ..Slicer.nodes import press

    with _slicer(UNLABELLED["3dra"]) as (app, _):
        first = app.open("CerebroVascularSeg")
        press(app, first, first.runner.apply)
        panel = app.open("CerebroVascularAneurysm")
        press(app, panel, panel.runner.apply)
        sac = panel.settings.node("table").GetNodeReference("CerebroVascularSeg.Sac0")
        neck = sac.GetNodeReference("CerebroVascularSeg.Neck")
        times = []
        for _ in range(_PLACES):
            neck.SetCenter(np.add(neck.GetCenter(), _NECK_STEP_MM * np.array(neck.GetNormal())))
            times.append(
                _seconds(app.wait_until, lambda: not (panel.follower.waiting or panel.runner.job))
            )
            assert not panel.runner.message.text, panel.runner.message.text
    rows = [["A move of the neck", str(len(times)), statistics.median(times), max(times)]]
    print_table("The neck", ["The 3DRA", "Times", "Median (s)", "Slowest (s)"], rows)


def run_labels() -> None:
    """From the last click of an edit until the segment and its 3D surface have changed."""
    from ..Slicer.nodes import click, press

    with _slicer() as (app, _):
        first = app.open("CerebroVascularSeg")
        press(app, first, first.runner.apply)
        panel = app.open("CerebroVascularLabels")
        tools, review, times = panel.tools, panel.review, defaultdict(list)
        case = panel.logic._bench.case(panel.settings.node("scan"), panel.settings.node("labels"))
        labels = case.grid.with_array(case.labels)

        def timed(name: str, action: Callable[..., str], *arguments: Any) -> None:
            """Only what changed the labels counts, and it is then undone."""
            seconds = _seconds(action, app, panel, *arguments)
            if case.history.done:
                times[name].append(seconds)
                times["Undo"].append(_seconds(press, app, panel, tools.undo_button))

        times["Choosing the first tool"].append(_seconds(press, app, panel, tools.buttons["trace"]))
        panel.form.widgets["prune.min_length_mm"].value = 10
        panel.form.widgets["relabel.extent"].currentText = "beyond"
        rng = np.random.default_rng(0)
        short, long = (stretches(labels, length_mm, rng) for length_mm in (12, 40))
        for near, far in islice(zip(short, long, strict=True), _PLACES):
            for name, gap in (("Trace 12 mm", near), ("Trace 40 mm", far)):
                case.apply(Change.of("cut", case.labels, gap.sites, 0))
                cut, case.history.done = case.history.done, []
                press(app, panel, tools.buttons["trace"])
                timed(name, click, *gap.axis[[0, -1]])
                case.history.done = cut
                case.undo()
            clicks = {"remove": [0], "relabel": [0], "split": [0, -1], "sensitivity": [0]}
            for tool, chosen in clicks.items():
                press(app, panel, tools.buttons[tool])
                timed(tool.capitalize(), click, *near.axis[chosen])
            press(app, panel, tools.buttons["keep"])
            click(app, panel, near.axis[0])
            timed("Keep", press, panel.runner.apply)
            press(app, panel, tools.buttons["prune"])
            timed("Prune", press, panel.runner.apply)
        times["Find places to check"].append(_seconds(press, app, panel, review.find_button))
        for _ in range(_PLACES):
            timed("Accept", press, review.accept_button)
    rows = ([name, str(len(s)), statistics.median(s), max(s)] for name, s in times.items())
    columns = ["The Philips scan", "Times", "Median (s)", "Slowest (s)"]
    print_table("The Labels panel", columns, rows)


@contextmanager
def _slicer(scan: Path = PHILIPS) -> Iterator[tuple[Any, Path]]:
    """A session with a scan loaded, and a folder."""
    from ..Slicer.host import FAULTS, application
    from ..Slicer.nodes import add_scan

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        application.make_launcher(folder / "bin")
        app = application.start(folder)
        application.use_own_packages()
        add_scan(read(scan))
        try:
            yield app, folder
        finally:
            app.close_panels()
            sys.excepthook = sys.__excepthook__  # The host would keep a failure to itself.
        assert not FAULTS, FAULTS


def _command_line(*arguments: Any) -> float:
    """Its seconds, after the panel's rest too: an idle virtual machine gives memory back."""
    time.sleep(_LOOK_S)
    command = [sys.executable, "-m", "CerebroVascularSegLib", *arguments]
    return _seconds(partial(subprocess.run, command, check=True, capture_output=True))


def _look_at_the_scan() -> None:
    """As a user does, while the worker gets ready."""
    from CerebroVascularSegKit.worker import standby

    standby.prepare()
    time.sleep(_LOOK_S)


def _seconds(function: Callable[..., Any], *arguments: Any) -> float:
    start = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - start


BENCHMARKS = {
    "panel": run,
    "study-panel": run_study,
    "neck-panel": run_neck,
    "labels-panel": run_labels,
}
