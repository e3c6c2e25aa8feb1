"""What the views show and take, and the faults that only the desktop application first showed."""

import numpy as np
import pytest
import slicer

from CerebroVascularSegLib.core.arteries import VESSELS

from ..shapes import two_tubes
from ..vessels import ON, drawn, present
from .nodes import RAS, add_scan, add_segmentation, apply, choose, click, press, type_key, voxels


def test_a_finding_is_seen_from_a_side_that_nothing_covers(app):
    from CerebroVascularSegKit.scene.cameras import clearest_side

    front = np.array([0, 1.0, 0])
    vessel = np.linspace((-10, 8, 0), (10, 8, 0), 200)
    assert clearest_side(vessel * (1, -1, 1), 2, 50, front) == pytest.approx(front)
    side = clearest_side(vessel, 2, 50, front)
    assert np.linalg.norm(np.cross(vessel, side), axis=1).min() > 3
    assert side @ front > 0.5


def test_the_tree_fills_the_3d_view(app):
    scan, truth = two_tubes()
    add_scan(scan)
    camera = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLCameraNode")
    camera.SetLayoutName(app.view_3d.mrmlViewNode().GetLayoutName())
    apply(app, app.open("CerebroVascularSeg"))
    view = app.view_3d
    to_screen = camera.GetCamera().GetCompositeProjectionTransformMatrix(
        view.width / view.height, 0, 1
    )
    points = RAS * truth.to_point(np.argwhere(truth.array))
    x, y, _z, w = np.array([to_screen.MultiplyPoint([*each, 1]) for each in points]).T
    assert 0.8 < np.abs([x / w, y / w]).max() < 1.05


def test_choosing_a_scan_again_brings_back_its_vessels(app):
    panel, results = app.open("CerebroVascularSeg"), {}
    for scan in [add_scan(two_tubes()[0], name) for name in "AB"]:
        choose(app, panel, "scan", scan)
        apply(app, panel)
        results[scan] = panel.settings.node("result")
    for scan, own in results.items():
        choose(app, panel, "scan", scan)
        assert panel.settings.node("result") is own
        assert [each for each in results.values() if each.GetDisplayVisibility()] == [own]
        assert (
            slicer.util.getNode("vtkMRMLSliceCompositeNodeRed").GetBackgroundVolumeID()
            == scan.GetID()
        )


def test_a_long_name_does_not_widen_the_panel(app):
    panel = app.open("CerebroVascularSeg")
    width = panel.parent.sizeHint.width()
    add_scan(two_tubes()[0], "3D_TOF_" * 30)
    app.settle()
    assert panel.parent.sizeHint.width() <= width


def test_a_voxel_size_makes_a_copy_and_leaves_the_scan(app):
    scan, panel = add_scan(two_tubes()[0]), app.open("CerebroVascularSeg")
    before, panel.spacing.line.text = scan.GetSpacing(), "0.3, 0.3, 0.6"
    assert press(app, panel, panel.spacing.button) == ""
    assert panel.settings.node("scan").GetSpacing() == (0.3, 0.3, 0.6)
    assert scan.GetSpacing() == before
    panel.spacing.line.text = "0"
    assert "spacing" in press(app, panel, panel.spacing.button)


def test_a_click_on_a_slab_takes_the_vessel_that_shows_and_escape_ends_it(app, labels_panel):
    from CerebroVascularSegKit.scene import projections, views

    image, truth = drawn()
    scan, labels = add_scan(image), add_segmentation(truth)
    views.show_volume(scan)
    app.settle()
    press(app, labels_panel, labels_panel.tools.buttons["remove"])
    app.mouse.look_at(RAS * ON["crumb"])
    projections.set_slab_mm(10)
    said = click(app, labels_panel, np.add(ON["crumb"], (0, 0, 4)))
    projections.set_slab_mm(0)
    assert said == ""
    assert "crumb" not in present(voxels(labels, scan, labels.GetSegmentation().GetNthSegmentID(0)))
    type_key(app, labels_panel, "Esc")
    assert not labels_panel.tools.clicks.listening


def test_a_result_does_not_take_over_the_users_clicks(app):
    from CerebroVascularSegKit.scene import curves, views

    seeds = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLMarkupsFiducialNode")
    views.start_placing(seeds)
    curves.add_curve("Curve", np.eye(3), np.ones(3), add_scan(two_tubes()[0]))
    assert views.is_placing(seeds)


def test_slicer_knows_every_arterys_code_and_side(app):
    logic = slicer.modules.terminologies.logic()
    for vessel in VESSELS.values():
        entry = slicer.vtkSlicerTerminologyEntry()
        assert logic.DeserializeTerminologyEntry(vessel.term.entry, entry)
        assert logic.UpdateEntryFromLoadedTerminologies(entry, [], []), vessel.name
        assert entry.GetTypeObject().GetHasModifiers() or not vessel.side
