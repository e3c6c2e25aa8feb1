"""Closing an artery by a click, and writing a case."""

import numpy as np
import slicer

from ...heads import draw_head, mask_of
from ..nodes import add_segmentation, add_transform, apply, choose, click, column, press


def flows():
    (table,) = slicer.util.getNodesByClass("vtkMRMLTableNode")
    return dict(zip(column(table, "abbreviation"), column(table, "flow_ml_min"), strict=True))


def test_a_click_closes_an_artery_under_a_transform_and_the_case_is_written(app, tmp_path):
    vessels = add_segmentation(mask_of(draw_head()))
    matrix = add_transform(vessels)
    panel = app.open("CerebroVascularFlow")
    choose(app, panel, "vessels", vessels)
    matrix[:3, :3] = np.eye(3)  # Naming needs a head that is roughly upright.
    slicer.util.updateTransformMatrixFromArray(vessels.GetParentTransformNode(), matrix)
    assert apply(app, panel) == ""
    assert "estimate from geometry" in panel.circle.words.text
    usual = flows()

    panel.close_button.click()
    assert click(app, panel, np.array([8, -3, 3]), matrix=matrix) == ""
    assert "Closed: L-A1." in panel.circle.words.text
    assert flows()["L-A1"] == 0
    assert flows()["Acom"] > usual["Acom"] + 40
    assert "named artery" in click(app, panel, np.array([40, 70, -40]), matrix=matrix)
    assert press(app, panel, panel.open_button) == ""
    assert flows() == usual

    panel.form.widgets["inflow.R-ICA"].text = "12,5"
    assert "one number" in apply(app, panel)
    panel.form.widgets["inflow.R-ICA"].text = "200"
    assert apply(app, panel) == ""
    assert round(flows()["R-ICA"]) == 200 != round(usual["R-ICA"])

    assert "Choose a folder" in press(app, panel, panel.case_buttons["write"])
    panel.form.widgets["folder"].currentPath = str(tmp_path / "case")
    assert press(app, panel, panel.case_buttons["write"]) == ""
    assert "The case is written" in panel.outcome.text
    assert (tmp_path / "case/Allrun").exists()
    assert "has not been solved" in press(app, panel, panel.case_buttons["read"])
