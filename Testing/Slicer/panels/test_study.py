"""The main panel's button for the whole study, on a generated head."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import slicer

from CerebroVascularSegLib import make_phantom, read

from ...shapes import angiogram, grid, two_tubes
from ..host.pythonqt import qt, raw
from ..nodes import (
    RAS,
    add_scan,
    add_transform,
    apply,
    column,
    in_view,
    merged,
    parent_of,
    press,
    reopen,
    segments,
    voxels,
)

ANEURYSM = (28, -17, -17.5)


@pytest.fixture(scope="module")
def head():
    return make_phantom(spacing_mm=1).scan


@pytest.fixture
def panel(app):
    return app.open("CerebroVascularSeg")


def count_models():
    return [len(slicer.util.getNodesByClass(f"vtkMRMLModel{k}Node")) for k in ("", "Display")]


def test_a_study_of_the_first_format_opens_with_its_findings_and_decisions(app, panel):
    assert slicer.mrmlScene.ReadFromMRB(str(Path(__file__).parents[1] / "stored" / "study-1.mrb"))
    app.settle()
    assert panel.study.button.text == "Update the study"
    assert raw(panel.study.findings.circle.picture).pixmap().width() > 200
    assert "have changed" not in panel.study.findings.caution.text
    assert "BA" in column(slicer.util.getNode("Scan arteries"), "abbreviation")
    assert column(slicer.util.getNode("* candidates"), "decision")[0] == "rejected"
    panel.study.findings.list.choose(0)
    assert in_view() == pytest.approx(RAS * ANEURYSM, abs=4)


def test_one_button_gives_the_study_and_then_keeps_corrections(app, panel, head, tmp_path):
    scan, findings = add_scan(head), panel.study.findings
    matrix = add_transform(scan)
    app.settle()
    panel.study.button.click()
    app.wait_until(lambda: panel.settings.node("result") or not panel.runner.job)
    assert panel.runner.job, "the vessels come before the rest"
    app.finish(panel)
    assert panel.runner.message.text == ""
    labels, vessels = map(panel.settings.node, ("study.labels", "result"))
    assert np.array_equal(merged(labels, scan), voxels(vessels, scan))
    assert parent_of(labels) == parent_of(vessels)
    assert raw(findings.circle.picture).pixmap().width() > 200

    findings.list.choose(0)
    assert in_view() == pytest.approx((matrix @ [*RAS * ANEURYSM, 1])[:3], abs=4)
    arteries = slicer.util.getNode("Scan arteries")
    basilar = column(arteries, "abbreviation").index("BA")
    findings.arteries.choose(basilar)
    point = RAS * np.linalg.solve(matrix, [*in_view(), 1])[:3]
    name = column(arteries, "name")[basilar]
    assert segments(labels, scan)[name][tuple(np.rint(head.to_index(point)).astype(int))]

    length = column(arteries, "length_mm")[basilar]
    cut = segments(labels, scan)[name]
    cut[: int(np.median(np.nonzero(cut)[0]))] = 0
    slicer.util.updateSegmentBinaryLabelmapFromArray(cut, labels, name, scan)
    panel.steps["CerebroVascularAneurysm"].click()
    press(app, app.panels["CerebroVascularAneurysm"], app.panels[app.selected].reject_button)
    app.open("CerebroVascularSeg")
    reopen(app, tmp_path / "scene.mrb")
    assert "have changed" in findings.caution.text
    scan, labels = map(panel.settings.node, ("scan", "study.labels"))
    corrected, count = segments(labels, scan), count_models()
    panel.form.widgets["study.folder"].currentPath = tmp_path / "étude"
    assert panel.study.button.text == "Update the study"
    assert press(app, panel, panel.study.button) == ""
    assert panel.settings.node("study.labels") is labels
    np.testing.assert_equal(segments(labels, scan), corrected)
    assert "have changed" not in findings.caution.text
    assert column(slicer.util.getNode("Scan arteries*"), "length_mm")[basilar] < 0.7 * length
    assert column(slicer.util.getNode("* candidates*"), "decision")[0] == "rejected"
    assert count_models() == count
    assert len(slicer.util.getNodesByClass("vtkMRMLTextNode")) == 2  # The page and the pictures
    saved = read(tmp_path / "étude" / "labels.seg.nrrd")
    assert np.count_nonzero(saved.array) == sum(map(np.sum, corrected.values()))


def test_a_stage_that_cannot_run_says_so_and_the_report_opens(app, panel, monkeypatch):
    add_scan(angiogram(grid(), grid().array))
    findings, opened = panel.study.findings, []
    assert press(app, panel, panel.study.button) == ""
    assert "Nothing was named" in findings.warnings.text
    assert "could not be done" in findings.notes["arteries"].text
    assert "could not be assessed" in findings.headline.text  # Not that there is nothing
    monkeypatch.setattr(
        qt.QDesktopServices, "openUrl", lambda url: not opened.append(url), raising=False
    )
    panel.study.report_button.click()
    page = Path(opened[0].toLocalFile())
    assert "No vessels were found" in page.read_text(encoding="utf-8")
    shutil.rmtree(page.parent)


def test_cancelling_keeps_the_vessels_and_adds_nothing_else(app, panel):
    scan = add_scan(two_tubes()[0])
    app.settle()
    panel.study.button.click()
    while panel.runner.job and not panel.settings.node("result"):
        app.processEvents()
    panel.runner.cancel()
    assert voxels(panel.settings.node("result"), scan).any()
    assert not slicer.util.getNodesByClass("vtkMRMLTextNode")
    panel.result.slider.value = 0.2


def test_vessels_are_named_on_request(app, panel, head):
    scan = add_scan(head)
    panel.form.widgets["name"].click()
    assert apply(app, panel) == ""
    labels, vessels = map(panel.settings.node, ("study.labels", "result"))
    assert len(segments(labels, scan)) > 10
    assert np.array_equal(merged(labels, scan), voxels(vessels, scan))
    assert [each.GetDisplayVisibility() for each in (labels, vessels)] == [True, False]


def test_after_an_export_flow_starts_on_the_same_labels_and_no_sac_covers_the_model(app):
    from CerebroVascularSegKit.scene import candidates

    logic = app.logic("CerebroVascularSeg")
    labels, parts = logic.analyse(logic.generate_phantom()[0])
    candidates.show_sacs(parts["candidates"], 0)
    assert apply(app, app.open("CerebroVascularExport")) == ""
    assert not candidates.sac_of(parts["candidates"], 0).GetDisplayVisibility()
    assert app.open("CerebroVascularFlow").settings.node("vessels") is labels


def test_a_panel_that_was_left_does_not_settle_on_the_first_vessels_to_appear(app):
    app.open("CerebroVascularFlow")
    app.open("CerebroVascularSeg")
    logic = app.logic("CerebroVascularSeg")
    scan, _ = logic.generate_phantom()
    vessels = logic.segment(scan)
    app.settle()
    labels, _ = logic.analyse(scan, vessels)
    assert apply(app, app.open("CerebroVascularExport")) == ""
    assert app.open("CerebroVascularFlow").settings.node("vessels") is labels
