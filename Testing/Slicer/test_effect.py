"""The Segment Editor effect, over the editor's real masking and undo."""

from types import SimpleNamespace

import numpy as np
import pytest
import slicer
import vtk

from CerebroVascularSegLib import segment

from ..vessels import BOW_ENDS, ON, TISSUE, drawn, flawed, present
from .host.views import attach
from .nodes import RAS, add_scan, add_segmentation, add_transform, voxels

SCAN, TRUTH = drawn()
ALL = present(TRUTH.array)


def open_effect(app, labels, action):
    scan, node = add_scan(SCAN), add_segmentation(labels)
    first = node.GetSegmentation().GetNthSegmentID(0)
    app.editor.setSegmentationNode(node)
    app.editor.setSourceVolumeNode(scan)
    app.editor.setCurrentSegmentID(first)
    app.editor.setActiveEffectByName("CerebroVascular")
    options = app.editor.activeEffect().self().options
    options.form.widgets["action"].currentText = action
    return scan, node, first, options


def finish(app, options):
    app.wait_until(lambda: not options.runner.job)
    return options.runner.message.text


def test_vessels_are_found_into_the_current_segment_within_the_mask(app):
    half = np.zeros_like(TRUTH.array)
    half[: len(half) // 2] = 1
    scan, node, mask, options = open_effect(app, TRUTH.with_array(half), "Find the vessels")
    mine = node.GetSegmentation().AddEmptySegment("Mine")
    app.editor.setCurrentSegmentID(mine)
    editor = app.editor.node
    editor.SetMaskSegmentID(mask)
    editor.SetMaskMode(node.EditAllowedInsideSingleSegment)
    editor.SetOverwriteMode(editor.OverwriteNone)
    assert not app.editor.click(RAS * ON["trunk"])
    options.runner.apply.click()
    assert finish(app, options) == ""
    found = segment(SCAN).labels.array
    assert 0 < (found & half).sum() < found.sum()
    assert np.array_equal(voxels(node, scan, mine), found & half)
    assert np.array_equal(voxels(node, scan, mask), half)
    app.editor.undo()
    assert not voxels(node, scan, mine).any()


def test_clicks_trace_and_remove_under_a_transform_and_the_editor_undoes_them(app):
    scan, node, own, options = open_effect(app, flawed(), "Trace between two clicks")
    everything = node.GetSegmentation().AddEmptySegment("Head")  # It must not count as vessel.
    slicer.util.updateSegmentBinaryLabelmapFromArray(TRUTH.array * 0 + 1, node, everything, scan)
    app.editor.node.SetOverwriteMode(app.editor.node.OverwriteNone)
    matrix = add_transform(scan, node)

    def click(*points):
        assert all(app.editor.click((matrix @ [*RAS * point, 1])[:3]) for point in points)
        return finish(app, options)

    assert click(*BOW_ENDS) == ""
    assert present(voxels(node, scan, own)) == ALL
    assert "voxels added" in options.summary.text
    options.form.widgets["action"].currentText = "Remove a branch"
    assert click(TISSUE) == ""  # The false branch ends here.
    assert "No labelled vessel" in click(TISSUE)
    assert click(ON["right"], ON["left twig"]) == ""  # The second has to wait.
    assert present(voxels(node, scan, own)) == ALL - {"right", "left twig"}
    assert voxels(node, scan, everything).all()
    for _ in range(4):
        app.editor.undo()
    assert np.array_equal(voxels(node, scan, own), flawed().array)
    app.editor.setActiveEffectByName("")
    assert not slicer.util.getNodesByClass("vtkMRMLMarkupsFiducialNode")


@pytest.mark.skipif("sys.platform != 'linux'", reason="draws with EGL")
def test_a_click_in_3d_removes_the_branch_under_it_and_a_drag_does_not(app):
    scan, node, own, options = open_effect(app, TRUTH, "Remove a branch")
    node.CreateClosedSurfaceRepresentation()
    renderer, manager = vtk.vtkRenderer(), slicer.vtkMRMLSegmentationsDisplayableManager3D()
    _window, group = attach(app, renderer, [manager], slicer.util.getNode("vtkMRMLViewNode1"), 200)
    camera, target = renderer.GetActiveCamera(), RAS * ON["crumb"]
    camera.SetFocalPoint(*target)
    camera.SetPosition(np.add(target, (0, 0, 8)))
    camera.SetClippingRange(4, 12)
    view = SimpleNamespace(className=lambda: "qMRMLThreeDWidget", renderer=renderer)
    app.editor.press((100, 100), view, released_at=(100, 108))
    app.editor.press((1, 1), view)
    assert not options.runner.job
    assert not app.editor.press((100, 100), view), "the view must see the button go up too"
    group.SetMRMLDisplayableNode(None)
    assert finish(app, options) == ""
    assert present(voxels(node, scan, own)) == ALL - {"crumb"}
