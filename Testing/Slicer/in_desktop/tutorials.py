"""The steps of docs/tutorials, in order. Their pictures are those of docs/images."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import qt
import slicer

from CerebroVascularSegKit.scene import cameras, inputs, study
from CerebroVascularSegKit.scene.label_maps import voxel_counts
from CerebroVascularSegKit.scene.segments import record_of
from CerebroVascularSegKit.scene.tables import place_of

from . import user
from .journeys import MAIN, labels_now, place_in


def tutorial_read_a_study(photograph):
    slicer.mrmlScene.Clear()
    slicer.app.layoutManager().setLayout(
        slicer.vtkMRMLLayoutNode.SlicerLayoutConventionalWidescreenView
    )
    panel = user.open_panel(MAIN)
    _run(panel, panel.sample_button)
    _run(panel, panel.study.button)
    photograph("study-result")
    user.type_key(qt.Qt.Key_N)
    photograph("study-finding")
    panel.study.findings.tabs.currentIndex = 2
    cameras.fill_views(labels_now())
    photograph("study-circle")
    panel.study.findings.tabs.currentIndex = 0


def tutorial_make_ground_truth(photograph):
    labels, panel = labels_now(), user.open_panel("CerebroVascularLabels")
    whole = sum(voxel_counts(labels).values())
    _run(panel, panel.tools.buttons["remove"])
    middle = place_in("R-M1")
    cameras.zoom_to(middle, 12, labels)
    before = inputs.mask_of(labels)
    user.click_in_slice(middle)
    user.finish(panel.runner)
    gone = before.to_point(np.argwhere(before.array & ~inputs.mask_of(labels).array))
    photograph("labels-removed")
    _run(panel, panel.tools.buttons["trace"])
    for end in (gone[:, 0].argmin(), gone[:, 0].argmax()):
        user.click_in_slice(inputs.to_world(gone[end], labels))
    user.finish(panel.runner)
    assert abs(sum(voxel_counts(labels).values()) - whole) < len(gone) / 2
    user.type_key(qt.Qt.Key_Escape)
    _run(panel, panel.review.find_button)
    photograph("labels-review")
    with tempfile.TemporaryDirectory() as folder:
        _unfold(panel.export.export_button)
        panel.form.widgets["dataset"].currentPath = str(Path(folder, "Dataset001_Vessels"))
        _run(panel, panel.export.export_button)
        assert list(Path(folder).glob("*/labelsTr/*")), panel.runner.message.text
    user.type_key(qt.Qt.Key_Z)
    user.type_key(qt.Qt.Key_Z)
    assert sum(voxel_counts(labels).values()) == whole


def tutorial_export_and_simulate(photograph):
    panel = user.open_panel("CerebroVascularExport")
    panel.form.widgets["purpose"].currentIndex = 1
    panel.form.widgets["arteries"].currentIndex = 1
    _run(panel, panel.runner.apply)
    cameras.fill_views(panel.settings.node("model"))
    photograph("export-model")
    panel.settings.node("model").SetDisplayVisibility(False)

    panel = user.open_panel("CerebroVascularFlow")
    assert panel.settings.node("vessels") is labels_now()
    _run(panel, panel.runner.apply)
    user.press(panel.close_button)
    user.click_in_slice(place_in("L-ICA"))
    user.finish(panel.runner)
    assert record_of(panel.settings.node("flow"))["occluded"] == ["L-ICA"]
    user.type_key(qt.Qt.Key_Escape)
    cameras.fill_views(panel.settings.node("flow"))
    photograph("flow-closed")
    if not shutil.which("simpleFoam"):
        return "not solved, as OpenFOAM is not installed"
    _unfold(panel.case_buttons["solve"])
    user.press(panel.form.widgets["point.place"])
    user.click_in_slice(np.array(place_of(study.part_of(labels_now(), "candidates"), 0)))
    user.type_key(qt.Qt.Key_Escape)
    with tempfile.TemporaryDirectory() as folder:
        panel.form.widgets["folder"].currentPath = str(Path(folder, "case"))
        _run(panel, panel.case_buttons["solve"])
    panel.form.widgets["folder"].currentPath = "sac-case"
    panel.settings.node("point").SetDisplayVisibility(False)
    _unfold(panel.shear_scale)
    photograph("flow-shear")
    assert "converged" in panel.outcome.text
    return None


IN_ORDER = (tutorial_read_a_study, tutorial_make_ground_truth, tutorial_export_and_simulate)


def _run(panel, button):
    user.wait()
    user.press(button)
    user.finish(panel.runner)
    assert not panel.runner.details.plainText, panel.runner.details.plainText


def _unfold(widget):
    """Open the section that holds a widget, and scroll to it."""
    owner = widget
    while owner := owner.parent():
        if owner.inherits("ctkCollapsibleButton"):
            owner.collapsed = False
            user.wait()
        elif owner.inherits("QScrollArea"):
            owner.ensureWidgetVisible(widget)
