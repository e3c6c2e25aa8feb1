"""What users do with the mouse and the keys, on the generated head."""

import tempfile
from pathlib import Path

import numpy as np
import qt
import slicer

from CerebroVascularSegKit.scene import cameras, study, views
from CerebroVascularSegKit.scene.label_maps import voxel_counts
from CerebroVascularSegKit.scene.tables import place_of, rows_of

from . import user

MAIN = "CerebroVascularSeg"


def read_a_study(photograph):
    slicer.mrmlScene.Clear()
    slicer.app.layoutManager().setLayout(slicer.vtkMRMLLayoutNode.SlicerLayoutFourUpView)
    panel = user.open_panel(MAIN)
    user.press(panel.sample_button)
    user.finish(panel.runner)
    panel.settings.node("scan").SetName("301: " + "3D_TOF_MOTSA_sense_" * 8)
    user.wait()
    user.press(panel.study.button)
    stall = user.finish(panel.runner)
    findings = panel.study.findings
    assert "1 aneurysm candidate" in findings.headline.text
    assert panel.parent.width <= 400
    before = user.camera_position()
    user.type_key(qt.Qt.Key_N)
    sac = place_of(study.part_of(labels_now(), "candidates"), 0)
    assert np.linalg.norm(user.camera_position() - sac) < np.linalg.norm(before - sac) / 2
    assert user.is_in_sight(findings.list.widget)
    style = slicer.app.style().objectName
    for name in ("Dark Slicer", "Light Slicer"):
        _set_style(name)
        findings.tabs.currentIndex = 2 * (name == "Dark Slicer")
        photograph(f"finding-{name.split()[0].lower()}")
    _set_style(style)
    return f"longest stall {stall:.2f} s"


def click_and_drag_in_3d(photograph):
    labels, panel = labels_now(), user.open_panel("CerebroVascularLabels")
    counts, point = voxel_counts(labels), _look_at("BA")
    panel.projections.in_3d.click()  # The scan's projection must not catch the click.
    user.type_key(qt.Qt.Key_2)
    user.finish(panel.runner)
    assert panel.tools.clicks.listening
    before = user.camera_position()
    user.drag_in_3d(point, 40)
    user.finish(panel.runner)
    assert voxel_counts(labels) == counts, "a drag removed a branch"
    assert not np.allclose(user.camera_position(), before), "a drag did not turn the view"
    user.drag_in_3d(_look_at("BA"))
    user.finish(panel.runner)
    assert voxel_counts(labels) != counts, panel.runner.message.text
    photograph("labels")
    user.type_key(qt.Qt.Key_Z)
    assert voxel_counts(labels) == counts
    user.type_key(qt.Qt.Key_Escape)
    assert not panel.tools.clicks.listening
    panel.projections.in_3d.click()


def use_each_action_of_the_effect(photograph):
    scan = slicer.util.getModuleWidget(MAIN).settings.node("scan")
    views.hide(labels_now())
    node = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLSegmentationNode")
    node.CreateDefaultDisplayNodes()
    segment = node.GetSegmentation().AddEmptySegment()
    views.open_segment_editor(node, scan)
    editor = slicer.modules.SegmentEditorWidget.editor
    editor.setCurrentSegmentID(segment)
    editor.setActiveEffectByName("CerebroVascular")
    options, sizes = editor.activeEffect().self().options, [0]
    for action, places in enumerate(([], ["L-M1", "L-ICA"], ["L-M1"])):
        options.form.widgets["action"].currentIndex = action
        user.wait()
        assert options.runner.apply.visible == (not places)
        if not places:
            user.press(options.runner.apply)
        for name in places:
            user.click_in_slice(place_in(name))
        user.finish(options.runner)
        sizes.append(sum(voxel_counts(node).values()))
        if not places:
            editor.undo()
    photograph("effect")
    assert sizes[1] > sizes[2] > sizes[3], (sizes, options.runner.message.text)
    editor.setActiveEffectByName("")
    slicer.mrmlScene.RemoveNode(node)
    views.show(labels_now())


def move_a_neck(photograph):
    panel = user.open_panel("CerebroVascularAneurysm")
    (neck,) = slicer.util.getNodesByClass("vtkMRMLMarkupsPlaneNode")
    assert neck.GetDisplayVisibility()
    before = panel.sac.text
    neck.SetCenterWorld(np.add(neck.GetCenterWorld(), np.multiply(neck.GetNormalWorld(), 0.7)))
    user.wait()
    user.finish(panel.runner)
    assert panel.sac.text != before
    photograph("neck")
    user.open_panel(MAIN)
    assert not neck.GetDisplayVisibility()


def switch_between_two_scans(_photograph):
    panel = user.open_panel(MAIN)
    first, labels = panel.settings.node("scan"), labels_now()
    panel.load_sample()
    user.finish(panel.runner)
    user.press(panel.runner.apply)
    user.finish(panel.runner)
    second = panel.settings.node("result")
    assert [views.is_shown(each) for each in (labels, second)] == [False, True]
    assert not panel.study.findings.widget.visible
    panel.form.widgets["scan"].setCurrentNode(first)
    user.wait()
    assert labels_now() is labels
    assert [views.is_shown(each) for each in (labels, second)] == [True, False]
    assert panel.study.findings.widget.visible


def save_and_reload(_photograph):
    panel, counts = user.open_panel(MAIN), voxel_counts(labels_now())
    page = study.part_of(labels_now(), "report").GetText()
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "scene.mrb"))
        assert slicer.util.saveScene(path)
        slicer.mrmlScene.Clear()
        slicer.util.loadScene(path)
    user.wait()
    assert voxel_counts(labels_now()) == counts
    assert study.part_of(labels_now(), "report").GetText() == page
    assert "1 aneurysm candidate" in panel.study.findings.headline.text
    user.press(panel.study.button)
    user.finish(panel.runner)
    assert not panel.runner.message.text
    colours = slicer.util.getNodesByClass("vtkMRMLProceduralColorNode")
    assert sum(each.GetName().endswith("colours") for each in colours) == 1


IN_ORDER = (
    read_a_study,
    click_and_drag_in_3d,
    use_each_action_of_the_effect,
    move_a_neck,
    switch_between_two_scans,
    save_and_reload,
)


def _set_style(name):
    slicer.app.setStyle(name)
    slicer.app.setPalette(slicer.app.style().standardPalette())


def labels_now():
    return slicer.util.getModuleWidget(MAIN).settings.node("study.labels")


def place_in(artery):
    table = study.part_of(labels_now(), "arteries")
    return place_of(table, [row["abbreviation"] for row in rows_of(table)].index(artery))


def _look_at(artery):
    cameras.zoom_to(place_in(artery), 4, labels_now())
    user.wait()
    return place_in(artery)
