import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import slicer
import vtk
from vtk.util.numpy_support import numpy_to_vtk

from CerebroVascularSegLib import InputError, segment, train, write

from ...shapes import OBLIQUE, angiogram, grid, points, two_tubes
from ..host.pythonqt import raw
from ..nodes import (
    RAS,
    add_scan,
    add_segmentation,
    add_transform,
    apply,
    choose,
    paint,
    reopen,
    tag,
    voxels,
)

SCAN, TRUTH = two_tubes()
LEFT_HANDED = replace(SCAN, direction=OBLIQUE * [1, 1, -1], spacing=(0.5, 0.6, 0.7))


@pytest.fixture
def panel(app):
    return app.open("CerebroVascularSeg")


@pytest.fixture
def done(app, panel):
    """A scan that is hard to place, and its result."""
    scan = add_scan(LEFT_HANDED)
    add_transform(scan)
    assert apply(app, panel) == ""
    return scan, panel.form.widgets["result"].currentNode()


def expected(sensitivity=0.5):
    return segment(LEFT_HANDED, sensitivity=sensitivity).labels.array


def test_one_click_shows_coded_vessels_in_place(app, panel, done):
    scan, node = done
    assert np.array_equal(voxels(node, scan), expected())
    assert node.GetClosedSurfaceInternalRepresentation("Vessel").GetNumberOfPoints() > 1000
    assert node.GetDisplayNode().GetVisibility()
    views = slicer.util.getNodesByClass("vtkMRMLSliceCompositeNode")
    assert [view.GetBackgroundVolumeID() for view in views] == [scan.GetID()] * 3
    assert "SCT^59820001^Blood vessel" in tag(node, "Vessel", "TerminologyEntry")
    record = json.loads(tag(node, "Vessel", "CerebroVascularSeg.Provenance"))
    assert (record["format_version"], record["method"]) == (1, "auto")
    assert f"{record['volume_mm3'] / 1000:.1f} mL" in panel.result.summary.text
    picture = raw(panel.result.histogram.picture).pixmap().toImage()
    colours = {picture.pixelColor(x, y).name() for x, y in np.ndindex(330, 120)}
    assert colours >= {"#a0a0a0", "#3d8fd1", "#d8654f"}  # Observed, background and vessel


def test_the_slider_matches_a_rerun_and_starts_none(panel, done):
    scan, node = done
    for sensitivity in (0, 0.29, 0.93, 1, 0.5):
        panel.result.slider.value = sensitivity
        assert panel.runner.job is None
        assert np.array_equal(voxels(node, scan), expected(sensitivity))


def test_the_slider_asks_before_it_discards_edits(app, panel, done):
    scan, node = done
    edited = paint(node, scan)
    panel.result.slider.value = 0.2
    assert panel.result.question.visible
    panel.result.keep_button.click()
    assert (panel.result.slider.value, panel.result.question.visible) == (0.5, False)
    with pytest.raises(InputError, match="edited"):
        panel.logic.set_sensitivity(node, 0.2)
    assert np.array_equal(voxels(node, scan), edited)

    panel.result.slider.value = 0.2
    panel.result.discard_button.click()
    assert np.array_equal(voxels(node, scan), expected(0.2))


def test_the_slider_spares_other_segments(panel, done):
    scan, node = done
    mine = expected(1) - expected(0.5)
    node.GetSegmentation().AddEmptySegment("Mine")
    slicer.util.updateSegmentBinaryLabelmapFromArray(mine, node, "Mine", scan)
    node.GetSegmentation().CollapseBinaryLabelmaps(False)
    panel.result.slider.value = 1
    assert np.array_equal(voxels(node, scan), expected(1))
    assert np.array_equal(voxels(node, scan, "Mine"), mine)


def test_a_hardened_transform_ends_the_slider(app, panel, done):
    scan, node = done
    node.HardenTransform()
    with pytest.raises(InputError, match="grid"):
        panel.logic.set_sensitivity(node, 0.2, discard_edits=True)
    assert not app.open("CerebroVascularSeg").result.slider.enabled
    assert np.array_equal(voxels(node, scan), expected())


def test_a_rerun_replaces_its_result_but_never_an_edited_one(app, panel, done):
    scan, node = done
    apply(app, panel)
    assert slicer.util.getNodesByClass("vtkMRMLSegmentationNode") == [node]
    panel.runner.apply.click()
    edited = paint(node, scan)  # While the worker runs.
    app.finish(panel)
    assert np.array_equal(voxels(node, scan), edited)
    assert np.array_equal(voxels(panel.settings.node("result"), scan), expected())


def test_settings_and_results_survive_the_scene_file(app, panel, done, tmp_path):
    panel.result.slider.value = 0.3
    choose(app, panel, "scan", add_scan(SCAN, "Other"))
    add_scan(SCAN, "Last")
    widgets = panel.form.widgets
    widgets["method"].currentText = "mrf"
    widgets["mrf.scales_mm"].text = "1, 2"
    reopen(app, tmp_path / "scene.mrb")

    assert widgets["scan"].currentNode().GetName() == "Other"
    choose(app, panel, "scan", slicer.util.getNode("Scan"))
    assert (widgets["method"].currentText, widgets["mrf.scales_mm"].text) == ("mrf", "1, 2")
    assert panel.result.slider.value == 0.3
    assert panel.result.histogram.widget.visible
    panel.result.slider.value = 0.8
    node, scan = widgets["result"].currentNode(), slicer.util.getNode("Scan")
    assert np.array_equal(slicer.util.arrayFromVolume(scan)[::-1], SCAN.array)  # Now right-handed
    assert np.array_equal(voxels(node, scan)[::-1], expected(0.8))


def test_a_scene_of_format_1_still_works(app, panel):
    """The file is kept as that format's first release wrote it. Never write it again."""
    assert slicer.mrmlScene.ReadFromMRB(
        str(Path(__file__).parents[1] / "stored" / "scene-1.mrb"), False
    )
    app.settle()
    widgets = panel.form.widgets
    assert (widgets["auto.min_length_mm"].value, panel.result.slider.value) == (4, 0.3)
    scan, node = widgets["scan"].currentNode(), widgets["result"].currentNode()
    before = voxels(node, scan)
    panel.result.slider.value = 0.9
    assert 0 < before.sum() < voxels(node, scan).sum()


def test_closing_the_scene_resets_the_panel(app, panel, done):
    panel.form.widgets["method"].currentText = "mrf"
    slicer.mrmlScene.Clear()
    app.settle()
    assert panel.form.widgets["method"].currentText == "auto"
    assert panel.sample_button.visible
    assert not panel.result.histogram.widget.visible


def test_parameters_reach_the_worker(app, panel):
    scan = add_scan(SCAN)
    hierarchy = slicer.mrmlScene.GetSubjectHierarchyNode()
    item = hierarchy.CreateItem(hierarchy.GetSceneItemID(), scan)
    hierarchy.SetItemAttribute(item, "DICOM.Modality", "XA")
    widgets = panel.form.widgets
    widgets["method"].currentText = "threshold"
    widgets["threshold.level"].text = "bright"
    assert "Level takes numbers" in apply(app, panel)
    widgets["threshold.level"].text = "250"
    widgets["threshold.min_length_mm"].value = 0
    widgets["preparation.correct_bias"].checked = False
    assert apply(app, panel) == ""
    node = panel.settings.node("result")
    assert np.array_equal(voxels(node, scan), SCAN.array >= 250)
    used = json.loads(tag(node, "Vessel", "CerebroVascularSeg.Provenance"))["parameters"]
    assert (used["modality"], used["correct_bias"]) == ("3dra", False)


def test_a_scan_without_contrast_reaches_the_worker(app, panel):
    choose(app, panel, "scan", add_scan(SCAN))
    choose(app, panel, "non_contrast", add_scan(SCAN, "Plain"))
    assert "needs a CT angiogram" in apply(app, panel)


def test_a_trained_model_is_chosen_by_its_file(app, panel, tmp_path):
    model = train("forest", [SCAN], [TRUTH], classifier="tree")
    write(model, tmp_path / "modèle")
    scan = add_scan(SCAN)
    panel.form.widgets["method"].currentText = "forest"
    panel.form.widgets["forest.model"].currentPath = tmp_path / "absent"
    assert "does not exist" in apply(app, panel)
    labels = raw(panel.parent).findChildren(type(raw(panel.result.summary)))
    assert any("patent" in label.text() and label.isVisible() for label in labels)
    panel.form.widgets["forest.model"].currentPath = tmp_path / "modèle"
    assert apply(app, panel) == ""
    found = voxels(panel.settings.node("result"), scan)
    assert np.array_equal(found, segment(SCAN, model=model).labels.array)


def test_a_box_a_mask_and_a_seed_follow_their_transforms(app, panel):
    scan = add_scan(SCAN)
    to_world = add_transform(scan)
    x, y, z = np.moveaxis(points(SCAN), -1, 0)

    panel.form.widgets["roi.place"].click()
    app.mouse.click((0, 0, 0))
    app.mouse.click((5, 5, 0), scroll=False)
    roi = panel.settings.node("roi")
    roi.SetCenter(0, 0, 15)
    roi.SetSize(60, 60, 40)
    roi.SetAndObserveTransformNodeID(scan.GetTransformNodeID())
    panel.form.widgets["seeds.place"].click()
    app.mouse.click((to_world @ [*(RAS * [10, 0, 0]), 1])[:3])
    mask = add_segmentation(SCAN.with_array((y < 10).astype(np.uint8)))
    mask.SetAndObserveTransformNodeID(scan.GetTransformNodeID())
    mask.HardenTransform()
    choose(app, panel, "brain_mask", mask)

    assert apply(app, panel) == ""
    found, allowed = voxels(panel.settings.node("result"), scan), (x > 0) & (y < 10) & (z > -5)
    assert not found[~allowed].any()
    assert found[allowed & (TRUTH.array > 0)].mean() > 0.95


def test_a_transform_that_bends(app):
    from CerebroVascularSegKit.scene.inputs import mask_of

    scan, bend = add_scan(SCAN), vtk.vtkThinPlateSplineTransform()
    corners = np.array([*np.ndindex(2, 2, 2), (0.5, 0.5, 0.5)]) * 60 - 30
    moved = corners + np.array([(100, 0, 0)] * 8 + [(100, 0, 8)])
    for setter, places in ((bend.SetSourceLandmarks, corners), (bend.SetTargetLandmarks, moved)):
        landmarks = vtk.vtkPoints()
        landmarks.SetData(numpy_to_vtk(places, deep=True))
        setter(landmarks)
    bend.SetBasisToR()
    transform = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLTransformNode")
    transform.SetAndObserveTransformToParent(bend)
    scan.SetAndObserveTransformNodeID(transform.GetID())
    roi = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLMarkupsROINode")
    roi.SetCenter(115, 0, 0)
    roi.SetSize(30, 80, 80)
    found = mask_of(app.logic("CerebroVascularSeg").segment(scan, roi=roi))
    back = bend.GetInverse().TransformPoint
    own = RAS * [back(each) for each in RAS * found.to_point(np.argwhere(found.array))]
    assert np.hypot(own[:, 0] + 10, own[:, 1]).max() < 2.6  # The tube on that side, alone
    assert np.ptp(own[:, 2]) > 38


def test_deleting_the_mask_does_not_choose_another(app, panel):
    first, _ = add_segmentation(TRUTH), add_segmentation(TRUTH)
    choose(app, panel, "brain_mask", first)
    slicer.mrmlScene.RemoveNode(first)
    app.settle()
    assert panel.form.widgets["brain_mask"].currentNode() is None


def test_an_empty_result_shows_its_warning(app, panel):
    add_scan(angiogram(grid(), grid().array))
    apply(app, panel)
    assert "No vessels were found" in panel.result.warnings.text
    panel.result.slider.value = 0.1
    assert not panel.result.question.visible


def test_bad_input_is_a_sentence(app, panel):
    add_scan(grid())
    assert "The scan is constant" in apply(app, panel)
    assert not panel.runner.details_button.visible
    empty = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLScalarVolumeNode", "Blank")
    choose(app, panel, "scan", empty)
    assert "Blank holds no image" in apply(app, panel)
