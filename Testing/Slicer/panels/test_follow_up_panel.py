"""Two visits in one scene."""

import numpy as np
import pytest
import slicer

from ...Library.workflows.test_follow_up import SAC, SHIFT, TURN, elsewhere, scan_of
from ..nodes import RAS, add_scan, add_segmentation, apply, choose, in_view, reopen, segments


def test_a_grown_sac_is_listed_coloured_and_faded_and_the_labels_are_carried(app, tmp_path):
    main, scans = app.open("CerebroVascularSeg").logic, {}
    for role, visit in (("before", scan_of()), ("after", map(elsewhere, scan_of(sac_mm=7.0)))):
        image, labels = visit
        scans[role] = add_scan(image, role)
        main.analyse(scans[role], add_segmentation(labels))
    panel = app.open("CerebroVascularFollowUp")
    for role, scan in scans.items():
        choose(app, panel, role, scan)
    panel.form.widgets["date.before"].text = "2025-01-01"
    assert "both dates" in apply(app, panel)
    panel.form.widgets["date.after"].text = "2026-01-01"
    panel.form.widgets["carry"].checked = True
    assert apply(app, panel) == ""
    assert panel.headline.text == "Changes beyond the noise: 1."

    panel.table.choose(0)
    app.settle()
    assert "a year" in panel.details.text
    assert in_view() == pytest.approx(RAS * (TURN @ SAC + SHIFT), abs=1.5)
    shifts = slicer.util.arrayFromModelPointData(
        slicer.util.getNode("after sac"), "Displacement_mm"
    )
    assert np.percentile(shifts, 85) == pytest.approx(0.5, abs=0.2)
    carried = segments(slicer.util.getNode("after carried labels"), scans["after"])
    assert np.array_equal(sum(carried.values()), scan_of()[1].array)

    red, yellow = (slicer.util.getNode(f"vtkMRMLSliceCompositeNode{n}") for n in ("Red", "Yellow"))
    panel.fade.value = 0.25
    assert (red.GetForegroundVolumeID(), red.GetForegroundOpacity()) == (
        scans["after"].GetID(),
        0.25,
    )
    panel.beside_button.click()
    assert red.GetBackgroundVolumeID() == slicer.util.getNode("before registered").GetID()
    assert yellow.GetBackgroundVolumeID() == scans["after"].GetID()
    reopen(app, tmp_path / "scene.mrb")
    assert panel.headline.text == "Changes beyond the noise: 1."
