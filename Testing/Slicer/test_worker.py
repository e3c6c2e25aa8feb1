"""Every way for a run to end early leaves the scene as it was. The fixture checks for files."""

import os
import signal
import subprocess
from pathlib import Path

import pytest
import slicer

from ..shapes import two_tubes
from .nodes import add_scan, apply, node_ids


def pythons_under(launcher):
    """The live children of the launcher, found by its process group."""
    listing = subprocess.check_output(["ps", "-A", "-o", "pgid=,pid=,stat="], text=True)
    rows = (line.split() for line in listing.splitlines())
    live = [int(pid) for group, pid, state in rows if int(group) == launcher and state[0] != "Z"]
    return [pid for pid in live if pid != launcher]


@pytest.fixture
def running(app):
    """A panel in the middle of a run, and the process id of its launcher."""
    add_scan(two_tubes()[0])
    panel = app.open("CerebroVascularSeg")
    panel.runner.apply.click()
    app.wait_until(
        lambda: "Starting" not in panel.runner.message.text and panel.runner.message.text
    )
    launcher = panel.runner.job._process._child.pid
    (python,) = pythons_under(launcher)
    os.kill(python, signal.SIGSTOP)  # So that it cannot win the race by finishing.
    assert panel.runner.cancel_button.visible
    assert not panel.runner.apply.enabled
    return panel, launcher


def test_cancel(app, running):
    (panel, launcher), before = running, node_ids()
    panel.runner.cancel_button.click()
    app.wait_until(lambda: not pythons_under(launcher))
    assert "Cancelled" in panel.runner.message.text
    assert node_ids() == before
    assert not app.temporary_files()
    assert apply(app, panel) == ""


def test_closing_the_scene(app, running):
    panel, launcher = running
    slicer.mrmlScene.Clear()
    app.wait_until(lambda: not pythons_under(launcher))
    assert panel.runner.job is None
    assert not slicer.util.getNodesByClass("vtkMRMLSegmentationNode")


def test_quitting(app, running):
    app.close_panels()
    app.wait_until(lambda: not pythons_under(running[1]))
    assert not app.temporary_files()


def test_a_crash(app, running):
    (panel, launcher), before = running, node_ids()
    os.kill(pythons_under(launcher)[0], signal.SIGKILL)
    app.finish(panel)
    assert "The run was stopped" in panel.runner.message.text
    assert node_ids() == before
    assert not panel.runner.details.visible
    panel.runner.details_button.click()
    assert panel.runner.details.visible
    assert "Exit status" in panel.runner.details.plainText


def test_deleting_the_scan(app, running):
    panel, launcher = running
    slicer.mrmlScene.RemoveNode(slicer.util.getNode("Scan"))
    os.kill(pythons_under(launcher)[0], signal.SIGCONT)
    app.finish(panel)
    assert "Scan is no longer in the scene" in panel.runner.message.text
    assert not slicer.util.getNodesByClass("vtkMRMLSegmentationNode")


def test_the_worker_is_rid_of_slicers_path_and_plugins(app, monkeypatch, tmp_path):
    from CerebroVascularSegKit.worker.jobs import Job
    from CerebroVascularSegKit.worker.process import Command

    for owner in ("slicer", "worker"):
        (tmp_path / owner).mkdir()
        code = f"import os; print({owner!r}, os.environ.get('ITK_AUTOLOAD_PATH'))"
        (tmp_path / owner / "probe.py").write_text(code)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "slicer"))
    monkeypatch.setenv("ITK_AUTOLOAD_PATH", str(tmp_path))

    def task():
        where = {"folder": tmp_path, "path": [tmp_path / "worker"]}
        return (yield Command(module="probe", arguments=[], progress=lambda _: (0, ""), **where))

    assert Job(task()).wait().lines == ["worker None"]


def test_no_launcher(app, monkeypatch, tmp_path):
    add_scan(two_tubes()[0])
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "PythonSlicer was not found" in apply(app, app.open("CerebroVascularSeg"))


def test_files_of_a_crashed_slicer_are_swept(app):
    folder = Path(app.temporaryPath, "cvseg-old")
    folder.mkdir()
    os.utime(folder, (0, 0))
    app.logic("CerebroVascularSeg").segment(add_scan(two_tubes()[0]))
    assert not app.temporary_files()
