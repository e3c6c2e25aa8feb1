import csv
import functools
import gc
import pathlib

import numpy as np
import pytest
import slicer

from .host import FAULTS
from .host.pythonqt import qt

MEASURED = pathlib.Path(__file__).parent / "host" / "pythonqt-behaviour.tsv"


def outcome(expression):
    names = {"qt": qt, "np": np, "pathlib": pathlib, "functools": functools, "gc": gc}
    try:
        exec(expression if ";" in expression else f"r={expression}", names)
    except Exception as error:
        return f"!{type(error).__name__}"
    return repr(names["r"])


def test_the_host_answers_as_pythonqt_does():
    with MEASURED.open() as file:
        rows = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
    answers = {row["expression"]: outcome(row["expression"]) for row in rows}
    FAULTS.clear()
    assert len(rows) > 50
    assert answers == {row["expression"]: row["PythonQt"] for row in rows}


def failing_slot():
    button = qt.QPushButton()
    button.connect("clicked()", lambda: 1 / 0)
    button.click()


def failing_observer():
    node = slicer.vtkMRMLScriptedModuleNode()
    node.AddObserver("ModifiedEvent", lambda *_: 1 / 0)
    node.Modified()


@pytest.mark.parametrize(
    ("mistake", "fault"),
    [
        (failing_slot, "ZeroDivisionError"),
        (failing_observer, "ZeroDivisionError"),
        (lambda: qt.QPushButton().connect("clickd()", print), "no signal"),
        (lambda: slicer.mrmlScene.AddNewNodeByClass("vtkNothing"), "vtkNothing"),
    ],
)
def test_what_slicer_only_logs_is_a_fault(app, mistake, fault):
    mistake()
    assert fault in "".join(FAULTS)
    FAULTS.clear()


def test_a_closed_scene_leaves_no_item_though_a_test_still_holds_its_hierarchy(app):
    held = slicer.mrmlScene.GetSubjectHierarchyNode()
    slicer.mrmlScene.AddNewNodeByClass("vtkMRMLModelNode")
    slicer.mrmlScene.Clear()
    assert held.GetNumberOfItems() == 0
    assert slicer.mrmlScene.GetSubjectHierarchyNode().GetScene() is slicer.mrmlScene
