"""A scan under any transform gives results in their place: on screen, in tables and in files."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import slicer
import vtk
from pydicom import dcmread
from vtk.util.numpy_support import numpy_to_vtk

from CerebroVascularSegLib import ScanWarning, read, segment

from ..Library.dicom_files import STUDY, write_series
from ..shapes import two_tubes
from .nodes import RAS, add_scan, add_segmentation, add_transform, apply, column, press

SCAN, TRUTH = two_tubes()


def add_series(folder, *, missing=(), tilt=0.0):
    """As the DICOM module loads it: evenly stacked, under a transform that places each slice."""
    files = write_series(SCAN, folder, **STUDY)
    headers = sorted(map(dcmread, files), key=lambda each: float(each.ImagePositionPatient[2]))
    for number, header in enumerate(headers):
        header.ImagePositionPatient[1] += round(tilt * number * SCAN.spacing[2], 4)
        header.save_as(header.filename)
    for number in sorted(missing, reverse=True):
        (folder / headers.pop(number).filename).unlink()
    true = np.array([each.ImagePositionPatient for each in headers], float)
    step = (true[-1, 2] - true[0, 2]) / (len(true) - 1)
    even = replace(
        SCAN, array=np.array([h.pixel_array for h in headers]), spacing=(*SCAN.spacing[:2], step)
    )
    scan, grid = add_scan(even), vtk.vtkImageData()
    shifts = RAS * (true - even.to_point([(k, 0, 0) for k in range(len(true))]))
    grid.SetOrigin(scan.GetOrigin())
    grid.SetDimensions(2, 2, len(true))
    grid.SetSpacing(*np.multiply(even.spacing, (*even.array.shape[:0:-1], 1)))
    grid.GetPointData().SetScalars(numpy_to_vtk(np.repeat(shifts, 4, axis=0), deep=True))
    transform, axes = slicer.vtkOrientedGridTransform(), vtk.vtkMatrix4x4()
    scan.GetIJKToRASDirectionMatrix(axes)
    transform.SetGridDirectionMatrix(axes)
    transform.SetDisplacementGridData(grid)
    parent = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLGridTransformNode")
    parent.SetAndObserveTransformToParent(transform)
    scan.SetAndObserveTransformNodeID(parent.GetID())
    return scan, headers


def add_warp(*nodes):
    """Bend the nodes by about 2 mm, and shift them. Returns the mapping of LPS points."""
    corners = RAS * SCAN.to_point(np.indices((2, 2, 2)).reshape(3, -1).T * SCAN.array.shape)
    before = np.vstack([corners, corners.mean(axis=0)])
    after = np.add(before, (9, -6, 4))
    after[-1] += (2, 1, -1.5)
    spline = vtk.vtkThinPlateSplineTransform()
    spline.SetBasisToR()
    for setter, places in ((spline.SetSourceLandmarks, before), (spline.SetTargetLandmarks, after)):
        points = vtk.vtkPoints()
        points.SetData(numpy_to_vtk(places, deep=True))
        setter(points)
    parent = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLTransformNode")
    parent.SetAndObserveTransformToParent(spline)
    for node in nodes:
        node.SetAndObserveTransformNodeID(parent.GetID())
    return lambda points: RAS * [spline.TransformPoint(each) for each in RAS * points]


def add_linear(change):
    def add(*nodes):
        matrix = add_transform(*nodes) @ change
        slicer.util.updateTransformMatrixFromArray(nodes[0].GetParentTransformNode(), matrix)
        return lambda points: RAS * ((RAS * points) @ matrix[:3, :3].T + matrix[:3, 3])

    return add


TRANSFORMS = {
    "rigid": add_linear(np.eye(4)),
    "scaled and sheared": add_linear(np.diag([1.2, 1, 0.9, 1]) + 0.2 * np.eye(4, k=1)),
    "warped": add_warp,
}


def farthest_mm(points, others):
    return np.linalg.norm(points[:, None] - others, axis=2).min(axis=1).max()


@pytest.mark.parametrize("flaw", [{"missing": (6, 7, 8)}, {"tilt": 0.3}])
def test_a_series_that_is_no_even_grid_gives_what_the_command_line_gives(app, tmp_path, flaw):
    scan, _headers = add_series(tmp_path / "series", **flaw)
    add_transform(scan.GetParentTransformNode())  # The user's own, which a SEG knows nothing of
    with pytest.warns(ScanWarning) as caught:
        expected = segment(read(tmp_path / "series")).labels
    main = app.open("CerebroVascularSeg")
    assert apply(app, main) == ""
    assert str(caught[0].message)[:40] in main.result.warnings.text
    panel = app.open("CerebroVascularExport")
    panel.form.widgets["seg.path"].currentPath = tmp_path / "seg.dcm"
    panel.form.widgets["seg.source"].currentPath = tmp_path / "series"
    assert press(app, panel, panel.dicom.button) == ""
    written = read(tmp_path / "seg.dcm")
    found, wanted = (
        each.to_point(np.argwhere(each.array)).round(2) for each in (written, expected)
    )
    shared = set(map(tuple, found)) & set(map(tuple, wanted))
    assert 2 * len(shared) / (len(found) + len(wanted)) > 0.98


def test_a_series_that_lost_its_acquisition_transform_is_warned_of(app, tmp_path, monkeypatch):
    scan, headers = add_series(tmp_path, missing=(6, 7, 8))
    scan.SetAndObserveTransformNodeID(None)
    stated = {h.SOPInstanceUID: "\\".join(map(str, h.ImagePositionPatient)) for h in headers}
    database = SimpleNamespace(isOpen=True, instanceValue=lambda uid, tag: stated[uid])
    monkeypatch.setattr(slicer, "dicomDatabase", database)
    scan.SetAttribute("DICOM.instanceUIDs", " ".join(stated))
    panel = app.open("CerebroVascularSeg")
    assert apply(app, panel) == ""
    assert "not under the acquisition transform" in panel.result.warnings.text


@pytest.mark.parametrize("kind", TRANSFORMS)
def test_tables_models_and_files_lie_where_the_views_show_the_scan(app, tmp_path, kind):
    scan = add_scan(SCAN)
    inside = TRANSFORMS[kind](scan)(TRUTH.to_point(np.argwhere(TRUTH.array)))
    labels = app.logic("CerebroVascularSeg").segment(scan)
    model = app.logic("CerebroVascularExport").surface(labels, scan, path=tmp_path / "wall.stl")
    reader = vtk.vtkSTLReader(file_name=str(tmp_path / "wall.stl"))
    reader.Update()
    assert farthest_mm(np.array(reader.GetOutput().points[::40]), inside) < 1
    shown = [[0.0] * 3 for _each in range(0, model.GetPolyData().GetNumberOfPoints(), 40)]
    for point, world in zip(slicer.util.arrayFromModelPoints(model)[::40], shown, strict=True):
        model.TransformPointToWorld(point.tolist(), world)
    assert farthest_mm(RAS * shown, inside) < 1
    table = app.logic("CerebroVascularMeasure").measure(labels, scan)[2]
    places = np.transpose([column(table, f"narrowest_{axis}") for axis in "xyz"])
    assert farthest_mm(places, inside) < 0.7


def test_a_tables_places_follow_a_scan_that_is_moved_later(app):
    from CerebroVascularSegKit.scene.tables import place_of

    labels = add_segmentation(TRUTH)
    matrix = add_transform(labels)
    table = app.logic("CerebroVascularMeasure").measure(labels)[2]
    before = place_of(table, 0)
    matrix[0, 3] += 7
    slicer.util.updateTransformMatrixFromArray(labels.GetParentTransformNode(), matrix)
    assert np.subtract(place_of(table, 0), before) == pytest.approx([7, 0, 0], abs=1e-6)
