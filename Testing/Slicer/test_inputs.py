"""Labels and models as other tools leave them, and labels as DICOM SEG."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import slicer
from pydicom import dcmread
from scipy.ndimage import gaussian_filter

from CerebroVascularSegLib import ScanWarning, read

from .. import solids
from ..Library.dicom_files import STUDY, write_series
from ..shapes import OBLIQUE, points, two_tubes
from .nodes import (
    add_scan,
    add_segmentation,
    add_transform,
    apply,
    choose,
    column,
    paint,
    press,
    voxels,
)

SCAN, TRUTH = (replace(each, direction=OBLIQUE) for each in two_tubes())


def test_a_probability_map_is_cut_at_half_with_a_notice_and_a_scan_is_refused(app):
    chance = gaussian_filter(TRUTH.array.astype(np.float32), 0.6)
    labels, reference = add_scan(TRUTH.with_array(chance), "Output"), add_segmentation(TRUTH)
    panel = app.open("CerebroVascularEvaluation")
    choose(app, panel, "reference", reference)
    choose(app, panel, "labels", add_scan(SCAN))
    assert "Scan is not a label map" in apply(app, panel)
    choose(app, panel, "labels", labels)
    assert "Output is a probability map" in apply(app, panel)
    with pytest.warns(ScanWarning, match="cut at half"):
        scores = panel.logic.evaluate(labels, reference)[0]
    assert scores["sensitivity"] == pytest.approx((chance >= 0.5)[TRUTH.array > 0].mean())


def test_segments_are_scored_by_name_whatever_their_order(app):
    right = points(TRUTH)[..., 0] < 0
    nodes = [
        add_segmentation(TRUTH.with_array(TRUTH.array * (1 + s).astype("u1")))
        for s in (right, ~right)
    ]
    for node, names in zip(nodes, (("Artery", "Vein"), ("Vein", "Artery")), strict=True):
        for index, name in enumerate(names):
            node.GetSegmentation().GetNthSegment(index).SetName(name)
    panel = app.open("CerebroVascularEvaluation")
    choose(app, panel, "labels", nodes[0])
    choose(app, panel, "reference", nodes[1])
    assert apply(app, panel) == ""
    table = slicer.util.getNode("* scores by segment")
    assert dict(zip(column(table, "segment"), column(table, "dice"), strict=True)) == {
        "Artery": 1,
        "Vein": 1,
    }
    assert panel.segments.widget.rowCount == 2


def test_a_model_in_metres_is_converted_and_then_measured(app):
    model = app.logic("CerebroVascularExport").surface(add_segmentation(solids.stenosis()))
    slicer.util.arrayFromModelPoints(model)[:] /= 1000
    slicer.util.arrayFromModelPointsModified(model)
    panel = app.open("CerebroVascularMeasure")
    assert not panel.units.widget.visible
    choose(app, panel, "vessels", model)
    panel.units.combo.currentText = "metres"
    press(app, panel, panel.units.button)
    assert apply(app, panel) == ""
    narrowest = panel.settings.node("table").GetTable().GetColumnByName("narrowest_mm")
    assert narrowest.GetValue(0) == pytest.approx(2, abs=0.2)
    assert np.abs(slicer.util.arrayFromModelPoints(model)).max() < 0.1


def test_a_dicom_seg_holds_the_labels_and_says_how_they_were_made(app, tmp_path, monkeypatch):
    files = write_series(SCAN, tmp_path / "série", **STUDY)
    scan, path = add_scan(read(tmp_path / "série")), tmp_path / "vaisseaux é.dcm"
    add_transform(scan)
    node = app.logic("CerebroVascularSeg").segment(scan)
    panel = app.open("CerebroVascularExport")

    def written():
        path.unlink(missing_ok=True)
        assert press(app, panel, panel.dicom.button) == ""
        assert np.array_equal(read(path).array, voxels(node, scan))
        return dcmread(path).SegmentSequence[0].SegmentAlgorithmType

    assert "Choose a file" in press(app, panel, panel.dicom.button)
    panel.form.widgets["seg.path"].currentPath = path
    assert "not loaded from DICOM" in press(app, panel, panel.dicom.button)
    panel.form.widgets["seg.source"].currentPath = tmp_path / "série"
    assert written() == "AUTOMATIC"

    panel.form.widgets["seg.source"].currentPath = ""
    write_series(SCAN, tmp_path / "série", **STUDY)  # Another series in the same folder
    by_uid = {dcmread(file).SOPInstanceUID: str(file) for file in files}
    monkeypatch.setattr(
        slicer,
        "dicomDatabase",
        SimpleNamespace(isOpen=True, fileForInstance=by_uid.get, instanceValue=lambda *_: ""),
    )
    scan.SetAttribute("DICOM.instanceUIDs", " ".join(by_uid))
    hierarchy, series = slicer.mrmlScene.GetSubjectHierarchyNode(), dcmread(files[0])
    hierarchy.SetItemUID(hierarchy.GetItemByDataNode(scan), "DICOM", series.SeriesInstanceUID)
    paint(node, scan)
    assert written() == "SEMIAUTOMATIC"
    assert dcmread(path).ReferencedSeriesSequence[0].SeriesInstanceUID == series.SeriesInstanceUID
    panel.form.widgets["seg.algorithm"].currentText = "Manual"
    assert written() == "MANUAL"

    assert "Choose a folder" in press(app, panel, panel.dicom.report_button)
    panel.form.widgets["seg.folder"].currentPath = tmp_path / "for PACS"
    assert press(app, panel, panel.dicom.report_button) == ""
    made = [dcmread(each) for each in (tmp_path / "for PACS").glob("*.dcm")]
    assert {each.Modality for each in made} == {"SEG", "DOC", "SR"}
    assert {each.StudyInstanceUID for each in made} == {series.StudyInstanceUID}
    assert np.array_equal(read(tmp_path / "for PACS/labels.dcm").array > 0, voxels(node, scan))
