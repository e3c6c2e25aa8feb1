"""Tables whose rows have a place, sparse labels, and the subject hierarchy."""

import numpy as np
import pytest
import slicer

from CerebroVascularSegLib.core.arteries import TERMS

from ..shapes import two_tubes
from .nodes import RAS, add_scan, add_transform, in_view, parent_of, reopen, tag, voxels

SCAN, TRUTH = two_tubes()


def test_a_row_jumps_to_its_place_under_a_transform_and_after_saving(app, tmp_path):
    from CerebroVascularSegKit.scene.tables import add_table, as_columns
    from CerebroVascularSegKit.ui.parts.table_view import TableView

    scan = add_scan(SCAN)
    rows = [
        {"name": "absent", "length_mm": None, "point": None},
        {"name": "present", "length_mm": 12.345, "point": [3, -4, 5]},
    ]
    add_table("Rows", as_columns(rows), scan, "point")
    matrix = add_transform(scan)
    reopen(app, tmp_path / "scene.mrb")
    chosen = []
    view = TableView({"name": "Name", "length_mm": "Length"}, chosen.append)
    view.show(slicer.util.getNode("Rows"))
    assert [view.widget.item(row, 1).text() for row in (0, 1)] == ["", "12.3"]
    view.choose(1)
    place = (matrix @ [*RAS * (3, -4, 5), 1])[:3]
    assert in_view() == pytest.approx(place)
    view.choose(0)
    assert in_view() == pytest.approx(place)
    assert chosen == [1, 0]


def test_sparse_labels_keep_their_numbers_and_terms(app):
    from CerebroVascularSegKit.scene.segments import add_labels

    labels = TRUTH.array.astype(np.uint8) * 4
    labels[..., 40:] = TRUTH.array[..., 40:] * 98
    scan = add_scan(SCAN)
    node = add_labels("Named", TRUTH.with_array(labels), TERMS, {}, scan)
    segmentation = node.GetSegmentation()
    assert segmentation.GetSegmentIDs() == (TERMS[4].name, TERMS[98].name)
    for value in (4, 98):
        name = TERMS[value].name
        assert segmentation.GetSegment(name).GetLabelValue() == value
        assert tag(node, name, "TerminologyEntry") == TERMS[value].entry
        assert np.array_equal(voxels(node, scan, name), labels == value)


@pytest.mark.parametrize("in_study", [False, True])
def test_results_are_listed_and_deleted_with_their_scan(app, in_study):
    scan, hierarchy = add_scan(SCAN), slicer.mrmlScene.GetSubjectHierarchyNode()
    top = hierarchy.GetItemByDataNode(scan)
    if in_study:
        patient = hierarchy.CreateSubjectItem(hierarchy.GetSceneItemID(), "Patient")
        top = hierarchy.CreateStudyItem(patient, "Study")
        hierarchy.SetItemParent(hierarchy.GetItemByDataNode(scan), top)
    vessels = app.logic("CerebroVascularSeg").segment(scan)
    _, lines, table = app.logic("CerebroVascularMeasure").measure(vessels)
    assert [parent_of(node) for node in (vessels, lines, table)] == [top] * 3
    hierarchy.RemoveItem(top)
    assert not any(map(slicer.mrmlScene.IsNodePresent, (scan, vessels, lines, table)))
