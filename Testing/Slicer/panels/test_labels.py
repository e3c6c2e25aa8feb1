"""The Labels panel's tools and review list, driven by clicks."""

import json
from pathlib import Path

import numpy as np
import psutil
import pytest
import slicer

from CerebroVascularSegLib import InputError

from ...vessels import BOW_ENDS, ON, TISSUE, drawn, flawed, label_at, present
from ..nodes import (
    RAS,
    add_scan,
    add_segmentation,
    add_transform,
    apply,
    choose,
    click,
    merged,
    node_ids,
    paint,
    press,
    reopen,
    segments,
    tag,
    type_key,
    voxels,
)

SCAN, TRUTH = drawn()
ALL = present(TRUTH.array)


@pytest.fixture
def panel(labels_panel):
    return labels_panel


def load(app, labels):
    scan, node = add_scan(SCAN), add_segmentation(labels)
    app.settle()
    return scan, node


def workers():
    children = psutil.Process().children(recursive=True)
    return {child.pid for child in children if "worker/main.py" in " ".join(child.cmdline())}


def test_each_tool_edits_by_clicks_under_a_transform_and_is_undone(app, panel):
    scan, node = load(app, flawed())
    matrix, tools = add_transform(scan, node), panel.tools
    press(app, panel, tools.buttons["trace"])
    started = workers()
    assert click(app, panel, *BOW_ENDS, matrix=matrix) == ""
    assert present(merged(node, scan)) == ALL
    assert "voxels added" in tools.summary.text

    press(app, panel, tools.buttons["relabel"])
    panel.form.widgets["relabel.extent"].currentText = "beyond"
    tools.segment.setEditText("Left MCA")
    click(app, panel, ON["left"], matrix=matrix)
    assert present(segments(node, scan)["Left MCA"]) >= {"left twig", "left end"}
    assert merged(node, scan).max() == 1

    tools.buttons["remove"].click()
    click(app, panel, ON["right"], ON["left twig"], matrix=matrix)  # The second has to wait.
    assert present(merged(node, scan)) == ALL - {"right", "left twig"}

    press(app, panel, tools.buttons["prune"])
    panel.form.widgets["prune.min_length_mm"].value = 6
    assert apply(app, panel) == ""
    assert present(merged(node, scan)) == ALL - {"right", "left twig", "crumb"}

    press(app, panel, tools.buttons["keep"])
    click(app, panel, ON["bow"], matrix=matrix)
    assert apply(app, panel) == ""
    assert present(merged(node, scan)) == {"bow"}
    assert started and workers() == started

    for _ in range(6):
        press(app, panel, tools.undo_button)
    assert not tools.undo_button.enabled
    (only,) = segments(node, scan).values()
    assert np.array_equal(only, flawed().array)
    press(app, panel, tools.redo_button)
    assert present(merged(node, scan)) == ALL
    slicer.mrmlScene.Clear()
    assert not workers()


def test_bad_clicks_change_nothing_and_a_lost_worker_is_replaced(app, panel):
    scan, node = load(app, TRUTH)
    press(app, panel, panel.tools.buttons["trace"])
    assert "outside the scan" in click(app, panel, ON["bow"], (0, 0, 300))
    assert "No vessel runs" in click(app, panel, ON["crumb"], TISSUE)
    press(app, panel, panel.tools.buttons["split"])
    assert "do not touch" in click(app, panel, ON["bow"], ON["trunk"])
    press(app, panel, panel.tools.buttons["prune"])
    panel.form.widgets["prune.min_length_mm"].value = 0
    assert "needs a least length" in apply(app, panel)
    press(app, panel, panel.tools.buttons["remove"])
    assert "No labelled vessel" in click(app, panel, TISSUE)
    assert np.array_equal(merged(node, scan), TRUTH.array)
    assert not panel.tools.undo_button.enabled

    panel.review.find_button.click()
    app.wait_until(lambda: panel.runner.job._process)
    panel.runner.cancel_button.click()
    assert "Cancelled" in panel.runner.message.text
    assert not workers()
    assert click(app, panel, ON["crumb"]) == ""
    assert present(merged(node, scan)) == ALL - {"crumb"}


def test_the_review_leads_to_each_error_and_accept_mends_it(app, panel):
    scan, node = load(app, flawed())
    choose(app, panel, "opinion", add_segmentation(TRUTH, "Second rater"))
    before, view = node_ids(), panel.review
    press(app, panel, view.find_button)
    items = view.review.items
    assert {item.kind for item in items[:2]} == {"gap", "false branch"}

    def in_view():
        return slicer.util.getNode("vtkMRMLSliceNodeRed").GetSliceToRAS().GetElement(2, 3)

    assert not view.previous_button.enabled
    assert in_view() == pytest.approx(items[0].point[2])
    press(app, panel, view.next_button)
    assert in_view() == pytest.approx(items[1].point[2])
    outline = slicer.util.arrayFromModelPoints(view.highlight.node)
    fix = RAS * SCAN.to_point(
        np.column_stack(np.unravel_index(items[1].fix.sites, SCAN.array.shape))
    )
    for side in (np.min, np.max):
        assert side(outline, axis=0) == pytest.approx(side(fix, axis=0), abs=max(SCAN.spacing))
    press(app, panel, view.previous_button)
    press(app, panel, view.accept_button)
    press(app, panel, view.accept_button)
    assert view.summary.text.startswith("2 of")
    wrong = [np.sum(each != TRUTH.array) for each in (flawed().array, merged(node, scan))]
    assert wrong[1] < 0.15 * wrong[0]
    press(app, panel, panel.tools.undo_button)
    assert view.summary.text.startswith("1 of")

    press(app, panel, panel.tools.buttons["remove"])
    press(app, panel, panel.editor_button)
    editor = slicer.modules.SegmentEditorWidget.editor
    assert (editor.segmentation, editor.source) == (node, scan)
    assert not panel.tools.clicks.listening
    left = set(node_ids()) - set(before)
    assert not [each for each in left if "Markups" in each or "Model" in each]


def test_other_methods_are_asked_only_on_request(app, panel):
    load(app, flawed())

    def kinds():
        assert press(app, panel, panel.review.find_button) == ""
        return {item.kind for item in panel.review.review.items}

    assert "disagreement" not in kinds()
    panel.form.widgets["second_opinions"].click()
    assert "disagreement" in kinds()


def test_painting_and_edits_outlive_sweeps_reruns_and_the_scene_file(app, panel, tmp_path):
    scan, main = add_scan(SCAN), app.logic("CerebroVascularSeg")
    node = main.segment(scan, sensitivity=0)
    app.settle()
    assert (panel.settings.node("scan"), panel.settings.node("labels")) == (scan, node)
    assert not label_at(voxels(node, scan), ON["faint"])
    painted = paint(node, scan)
    panel.logic.edit(scan, node, "remove", [RAS * ON["right"]])
    assert main.segment(scan, output=node) is not node
    with pytest.raises(InputError, match="was edited"):
        main.set_sensitivity(node, 0.9)

    name = node.GetName()
    reopen(app, tmp_path / "scene.mrb")
    scan, node = slicer.util.getNode("Scan"), slicer.util.getNode(name)
    press(app, panel, panel.tools.buttons["sensitivity"])
    panel.form.widgets["sensitivity.sensitivity"].value = 0.9
    panel.form.widgets["sensitivity.radius_mm"].value = 8
    assert click(app, panel, ON["faint"], ON["right"]) == ""
    panel.logic.edit(scan, node, "prune", min_length_mm=6)
    now = voxels(node, scan)
    assert label_at(now, ON["faint"]) and not label_at(now, (-12, 12, 12))
    assert painted[3, 3, 3] and now[2:5, 2:5, 2:5].all()
    assert not label_at(now, ON["right"])
    lineage = json.loads(node.GetAttribute("CerebroVascularSeg.Provenance"))["lineage"]
    assert (lineage["status"], lineage["began_as"]) == ("corrected", "auto")
    assert lineage["edits"].keys() >= {"paint", "remove", "sensitivity"}


def test_corrections_of_the_first_format_are_still_spared(app, panel):
    assert slicer.mrmlScene.ReadFromMRB(str(Path(__file__).parents[1] / "stored" / "labels-1.mrb"))
    scan, node = slicer.util.getNode("Scan"), slicer.util.getNode("Labels")
    panel.logic.edit(scan, node, "prune", min_length_mm=100)
    assert present(merged(node, scan)) & {"bow", "crumb"} == {"bow"}
    lineage = json.loads(node.GetAttribute("CerebroVascularSeg.Provenance"))["lineage"]
    assert lineage["edits"] == {"trace": 1, "prune": 1}


def test_a_region_limits_pruning_and_an_edit_waits_for_no_other(app, panel):
    scan, node = load(app, TRUTH)
    box = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLMarkupsROINode")
    box.SetCenter(*map(float, RAS * ON["crumb"]))
    box.SetSize(14, 14, 14)
    press(app, panel, panel.tools.buttons["prune"])
    choose(app, panel, "prune.roi", box)
    panel.form.widgets["prune.min_radius_mm"].value = 1.05
    panel.runner.apply.click()
    app.wait_until(lambda: panel.runner.job._process)
    with pytest.raises(InputError, match="still running"):
        panel.logic.edit(scan, node, "remove", [RAS * ON["bow"]])
    app.finish(panel)
    assert present(merged(node, scan)) == ALL - {"crumb"}


def test_an_edit_spares_other_segments_and_may_empty_its_own(app, panel):
    scan = add_scan(SCAN)
    node = app.logic("CerebroVascularSeg").segment(scan)
    whole, logic = voxels(node, scan), panel.logic
    note = np.zeros_like(whole)
    note[10:14] = whole[10:14]
    node.GetSegmentation().AddEmptySegment("Note", "Note")
    slicer.util.updateSegmentBinaryLabelmapFromArray(note, node, "Note", scan)
    logic.edit(scan, node, "keep", [RAS * ON["left"]])
    assert np.array_equal(voxels(node, scan, "Note"), note)
    assert np.array_equal(voxels(node, scan)[10:14], whole[10:14])
    assert not label_at(voxels(node, scan), ON["bow"])
    logic.undo(scan, node)

    node.RemoveSegment("Note")
    logic.edit(scan, node, "keep", [RAS * ON["bow"]])
    logic.edit(scan, node, "relabel", [RAS * ON["bow"]], segment="Vein", extent="tree")
    assert not voxels(node, scan).any()
    assert "SCT^29092000^Vein" in tag(node, "Vein", "TerminologyEntry")
    logic.edit(scan, node, "remove", [RAS * ON["bow"]], extent="tree")
    assert not merged(node, scan).any()
    for _ in range(3):
        logic.undo(scan, node)
    assert segments(node, scan).keys() == {"Vessel"}
    assert np.array_equal(voxels(node, scan), whole)


def test_labels_and_scan_follow_each_other(app, panel):
    pairs = [load(app, TRUTH), load(app, TRUTH)]
    for scan, node in pairs:
        node.SetReferenceImageGeometryParameterFromVolumeNode(scan)
    choose(app, panel, "scan", pairs[1][0])
    assert panel.settings.node("labels") is pairs[1][1]
    choose(app, panel, "labels", pairs[0][1])
    assert panel.settings.node("scan") is pairs[0][0]
    filtered = add_scan(SCAN)  # It has no labels of its own, so any may be chosen for it.
    choose(app, panel, "scan", filtered)
    assert not panel.runner.apply.enabled
    choose(app, panel, "labels", pairs[0][1])
    assert panel.settings.node("scan") is filtered


@pytest.mark.parametrize(
    ("tool", "count", "options", "cause"),
    [
        ("erase", 1, {}, "no tool 'erase'"),
        ("trace", 1, {}, "needs 2 points"),
        ("remove", 1, {"extent": "all"}, "extent must be"),
        ("remove", 1, {"radius_mm": 2}, "takes no radius_mm"),
        ("relabel", 1, {}, "name of a segment"),
    ],
)
def test_a_script_is_told_what_is_wrong(app, panel, tool, count, options, cause):
    with pytest.raises(InputError, match=cause):
        panel.logic.edit(*load(app, TRUTH), tool, [ON["trunk"]] * count, **options)


def test_keys_choose_tools_and_review_only_while_the_panel_is_open(app, panel):
    scan, node = load(app, flawed())
    choose(app, panel, "opinion", add_segmentation(TRUTH, "Second rater"))
    tools, view = panel.tools, panel.review
    type_key(app, panel, "2")
    assert tools.tool == "remove" and tools.clicks.listening
    assert "Key: 2" in tools.buttons["remove"].toolTip
    press(app, panel, view.find_button)
    for key, row in (("N", 1), ("P", 0), ("X", 1)):
        type_key(app, panel, key)
        assert view.list.currentRow == row
    assert "(rejected)" in view.list.item(0).text()
    assert np.array_equal(merged(node, scan), flawed().array)
    type_key(app, panel, "A")
    assert view.summary.text.startswith("1 of")
    app.open("CerebroVascularSeg")
    type_key(app, panel, "Z")
    assert not np.array_equal(merged(node, scan), flawed().array)
    app.open("CerebroVascularLabels")
    type_key(app, panel, "Z")
    assert np.array_equal(merged(node, scan), flawed().array)


def test_a_right_click_ends_the_clicking_and_leaves_slicer_as_it_was(app, panel, mouse):
    scan, node = load(app, TRUTH)
    panel.tools.buttons["remove"].click()
    mouse.click(RAS * ON["crumb"])  # It waits for the worker, while a point follows the mouse.
    mouse.move(RAS * ON["crumb"] + 3)
    app.wait_until(lambda: app.settle() or not panel.runner.job)
    mouse.right_click(RAS * ON["crumb"] + 3)
    assert present(merged(node, scan)) == ALL - {"crumb"}
    assert not panel.tools.clicks.listening
    assert not app.application_logic.GetInteractionNode().GetPlaceModePersistence()


def test_a_region_for_pruning_is_placed_with_two_clicks(app, panel, mouse):
    load(app, TRUTH)
    press(app, panel, panel.tools.buttons["prune"])
    panel.form.widgets["prune.roi.place"].click()
    mouse.click((0, 0, 0))
    mouse.click((8, 8, 0), scroll=False)
    assert min(panel.settings.node("prune.roi").GetSize()) > 5
