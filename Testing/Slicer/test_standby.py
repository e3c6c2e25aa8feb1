"""The worker that the main panel starts ahead of a run."""

import os
import time

import numpy as np
import pytest
import slicer

from CerebroVascularSegLib import segment

from ..shapes import two_tubes
from .nodes import add_scan, apply, voxels

_START_S = 8  # For it to have read that file
needs_taskkill = pytest.mark.skipif("CVSEG_WINE" in os.environ, reason="Wine's taskkill has no /T")


@pytest.fixture
def waiting(app, monkeypatch):
    from CerebroVascularSegKit.worker.process import WAITING

    monkeypatch.delenv("CVSEG_STANDBY")
    return WAITING


@pytest.fixture
def panel(app, waiting):
    panel = app.open("CerebroVascularSeg")
    assert not waiting
    add_scan(two_tubes()[0])
    app.settle()
    return panel


def test_it_does_the_run_and_another_takes_its_place(app, panel, waiting):
    (first,) = waiting.values()
    assert apply(app, panel) == ""
    found = voxels(panel.settings.node("result"), panel.settings.node("scan"))
    assert np.array_equal(found, segment(two_tubes()[0]).labels.array)
    assert first._child.returncode == 0
    assert not first.command.folder.exists()
    app.settle()
    (second,) = waiting.values()
    time.sleep(_START_S)
    (second.command.folder / "command.json").unlink()  # It then ends by itself.
    app.wait_until(second.ended)
    assert second.ended().status == 0


@needs_taskkill
def test_a_run_does_not_depend_on_it(app, panel, waiting):
    next(iter(waiting.values())).kill()
    assert apply(app, panel) == ""
    assert panel.settings.node("result")


@needs_taskkill
@pytest.mark.parametrize("leave", [lambda panel: panel.exit(), lambda _: slicer.mrmlScene.Clear()])
def test_it_ends_with_the_panel_or_the_scene(app, panel, waiting, leave):
    (worker,) = waiting.values()
    leave(panel)
    app.settle()
    assert worker._child.poll() is not None
    assert not app.temporary_files()
