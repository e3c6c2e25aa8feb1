"""What scanners and other programs really write, and files that are beyond a stated limit."""

import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from pydicom import Dataset, dcmread, uid
from vtkmodules.vtkFiltersCore import vtkAppendFilter
from vtkmodules.vtkIOLegacy import vtkDataSetWriter
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader, vtkXMLUnstructuredGridWriter

import CerebroVascularSegLib as cvs
from CerebroVascularSegLib import InputError, Mesh, ScanWarning, Volume, read, read_labels, write
from CerebroVascularSegLib.core.arteries import TERMS
from CerebroVascularSegLib.core.label_maps import NamedLabels
from CerebroVascularSegLib.core.terms import terms_by_label
from CerebroVascularSegLib.geometry.names import vessel_names
from CerebroVascularSegLib.geometry.surfaces.walls import mesh_wall

from ...shapes import grid, tube, two_tubes
from ..dicom_files import STUDY, write_series

CT = {"Modality": "CT", "SOPClassUID": uid.CTImageStorage, "SeriesNumber": 4}


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def scan():
    return Volume(np.random.default_rng(0).integers(900, 1400, (12, 20, 24)), (0.5, 0.5, 0.7))


@pytest.mark.parametrize(("stored", "signed"), [(63536, 0), (3000, 1), (1024, 1)])
def test_padding_is_air_whatever_its_value(scan, stored, signed):
    array = scan.array.copy()
    array[array == 1024], array[..., :8], array[5, 10, 15] = 1025, stored, 1024
    tags = CT | {"RescaleSlope": 1, "RescaleIntercept": -1024, "PixelRepresentation": signed}
    for path in write_series(scan.with_array(array), Path("ct"), **tags):
        image = dcmread(path)
        image.add_new("PixelPaddingValue", "US", stored)
        image.save_as(path)
    found = read("ct").array
    assert (found[..., :8] == -1000).all()
    assert np.array_equal(found[..., 8:], array[..., 8:] - 1024)


@pytest.mark.parametrize("rows", [20, 32])
def test_a_reference_image_in_a_series_is_left_out(scan, rows):
    series = {"SeriesInstanceUID": "1.2.3", "ImageType": ["ORIGINAL", "PRIMARY", "AXIAL"]}
    write_series(scan, Path("ct"), **series)
    sagittal = Volume(np.ones((1, rows, 24)), direction=[[0, 0, -1], [1, 0, 0], [0, -1, 0]])
    series["ImageType"] = ["DERIVED", "SECONDARY", "OTHER", "CSA MPR"]
    write_series(sagittal, Path("ct"), **series)
    with pytest.warns(ScanWarning, match=r"reference images \(1\)"):
        assert np.array_equal(read("ct").array, scan.array)


@pytest.mark.parametrize("offset_mm", [0.3, 0.35, 0])
def test_two_phases_are_named_and_either_can_be_chosen(scan, offset_mm):
    later = Volume(scan.array - 500, scan.spacing, (0, 0, offset_mm))
    for number, phase in enumerate((scan, later), 1):
        write_series(phase, Path("ct"), **CT, SeriesInstanceUID="1.2.3", AcquisitionNumber=number)
    with pytest.raises(InputError, match=r"2 acquisitions .* phases .* --series 4:1"):
        read("ct")
    assert np.array_equal(read("ct", series="4:2").array, later.array)


def test_the_interleaved_slices_of_an_mr_are_one_volume(scan):
    write_series(scan, Path("mr"), AcquisitionNumber=lambda k: 1 + k % 2)
    assert np.array_equal(read("mr").array, scan.array)


def test_a_seg_lists_no_empty_segment_and_says_how_its_source_was_de_identified(scan):
    method = Dataset()
    method.CodeValue, method.CodingSchemeDesignator, method.CodeMeaning = "113100", "DCM", "Basic"
    tags = {"PatientIdentityRemoved": "YES", "DeidentificationMethodCodeSequence": [method]}
    write_series(scan, Path("mr"), **STUDY, **tags)
    array = np.zeros(scan.array.shape, np.uint8)
    array[2, 3, 4], array[5, 6, 7], array[8, 9, 10] = 1, 5, 7
    terms = tuple(terms_by_label({n: TERMS[n] for n in (1, 4, 5, 7)}).values())
    write(NamedLabels(scan.with_array(array), {"stage": "name"}, terms), "seg.dcm", source="mr")
    seg = dcmread("seg.dcm")
    assert [each.SegmentLabel for each in seg.SegmentSequence] == [TERMS[n].name for n in (1, 5, 7)]
    assert seg.DeidentificationMethodCodeSequence[0].CodeValue == "113100"
    assert np.array_equal(read_labels("seg.dcm").labels.array, array)


@pytest.mark.parametrize(("last", "kind", "is_vein"), [(40, "CTA", True), (42, "MRA", False)])
def test_bare_numbers_above_34_are_read_by_the_list_that_they_fit(last, kind, is_vein):
    labels = Volume(np.array([[[1, 35, last]]], np.uint8))
    with pytest.warns(ScanWarning, match=f"numbers for {kind}"):
        names = vessel_names(labels, None)
    assert names.in_veins(np.array([[1.0, 0, 0]])).tolist() == [is_vein]


@pytest.fixture(scope="module")
def open_tube():
    volume = grid((14, 14, 30))
    wall = cvs.surface(volume.with_array(tube(volume, 2.5) > 0.5))
    heights = wall.points[wall.triangles, 2]
    return Mesh(wall.points, wall.triangles[(np.abs(heights) < 12).all(axis=1)])


def test_pinholes_are_wall_and_the_ends_stay_open(open_tube):
    pierced = Mesh(open_tube.points, np.delete(open_tube.triangles, np.s_[::50], axis=0))
    for mesh in (open_tube, pierced):
        wall = mesh_wall(mesh)
        heights = wall.surface.mesh.points[wall.surface.mesh.triangles[wall.cut], 2]
        assert np.abs(heights).min() > 10
        assert heights.min() < 0 < heights.max()


@pytest.mark.parametrize("name", ["grid.vtk", "grid.vtu"])
def test_an_unstructured_grid_is_read_as_its_surface(open_tube, name):
    cvs.write_mesh(open_tube, "wall.vtp")
    reader, joined = vtkXMLPolyDataReader(), vtkAppendFilter()
    reader.SetFileName("wall.vtp")
    joined.SetInputConnection(reader.GetOutputPort())
    writer = vtkDataSetWriter() if name.endswith("k") else vtkXMLUnstructuredGridWriter()
    writer.SetInputConnection(joined.GetOutputPort())
    writer.SetFileName(name)
    writer.Write()
    assert cvs.read_mesh(name).area_mm2 == pytest.approx(open_tube.area_mm2, rel=1e-4)


def test_a_model_that_inflates_is_refused_before_it_is_unpacked(monkeypatch):
    Path("big.model").write_bytes(
        (Path(__file__).parents[1] / "stored/forest-1.model").read_bytes()
    )
    with zipfile.ZipFile("big.model", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("more.npy", bytes(60_000_000))
    monkeypatch.setattr(zipfile.ZipFile, "open", None)
    with pytest.raises(InputError, match="too large for a model"):
        cvs.read_model("big.model")


@pytest.mark.parametrize("place", ["analysis.json", "provenance", "review", "dataset.json"])
def test_deeply_nested_json_is_refused(refused, place):
    nested = '{"a": "\\"]]", "b": ' + "[" * 5000 + "]" * 5000 + "}"
    scan, truth = two_tubes()
    write(scan, "scan.nrrd")
    write(truth, "mask.nrrd")
    Path("out").mkdir()
    if place == "provenance":
        content = Path("mask.nrrd").read_bytes()
        Path("mask.nrrd").write_bytes(content.replace(b":={", b":=" + nested.encode() + b"{", 1))
    else:
        Path("out", place).write_text(nested)
    commands = {
        "analysis.json": "analyse scan.nrrd -o out",
        "provenance": "measure mask.nrrd",
        "review": "edit scan.nrrd mask.nrrd -o new.nrrd --review out/review --accept 1",
        "dataset.json": "dataset --images scan.nrrd --labels mask.nrrd -o out",
    }
    refused(commands[place], "nested more than 100")


def test_brackets_within_text_are_no_nesting():
    write(NamedLabels(two_tubes()[1], {"note": '\\"' + "[" * 500}), "mask.nii")
    assert read_labels("mask.nii").provenance["note"].endswith("[[[")


KERNEL = """
from CerebroVascularSegLib.compute.jit import kernel
from helpers import value

@kernel
def answer():
    return value()
"""
HELPER = "from CerebroVascularSegLib.compute.jit import helper\n@helper\ndef value(): return {}\n"


def run_kernel(first=""):
    program = f"{first}\nimport kernels; print(kernels.answer())"
    return subprocess.run([sys.executable, "-B", "-c", program], capture_output=True, text=True)


def test_a_kernel_is_compiled_again_when_a_helper_in_another_file_changes():
    Path("kernels.py").write_text(KERNEL)
    for value in (1, 22):
        Path("helpers.py").write_text(HELPER.format(value))
        assert json.loads(run_kernel().stdout) == value


def test_a_full_disk_under_the_kernels_is_named_and_stops_no_run():
    Path("kernels.py").write_text(KERNEL)
    Path("helpers.py").write_text(HELPER.format(5))
    full = (
        "from unittest.mock import Mock; "
        "from numba.core.caching import IndexDataCacheFile as File; "
        "File.save = Mock(side_effect=OSError(28, 'No space left on device'))"
    )
    ended = run_kernel(full)
    assert ended.stdout.strip() == "5"
    assert "No space left" in ended.stderr and "Make room in" in ended.stderr
