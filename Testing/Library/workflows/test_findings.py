"""What a study says of its findings: decisions, artefacts, and the report in DICOM."""

import json
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pydicom
import pytest

from CerebroVascularSegLib import Volume, analyse, make_phantom, measure, write
from CerebroVascularSegLib.core.label_maps import NamedLabels
from CerebroVascularSegLib.core.terms import ARTERY, VEIN
from CerebroVascularSegLib.workflows.analysis.artefacts import Artefacts

from ... import solids
from ...shapes import grid, points
from ..dicom_files import STUDY, write_series
from ..running import run
from .test_follow_up import scan_of

pytestmark = pytest.mark.filterwarnings("ignore::CerebroVascularSegLib.ScanWarning")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The arguments that made a folder, with a sac, a stenosis and an occlusion in it."""
    folder = tmp_path_factory.mktemp("findings")
    image, labels = scan_of(throat_mm=1.2, closed="R-M1")
    write_series(image, folder / "series", **STUDY)
    write(labels, folder / "labels.nrrd")
    arguments = ("analyse", folder / "series", "--labels", folder / "labels.nrrd", "--json")
    run(*arguments, "-o", folder / "out", "--dicom-report", "--case", "<b>$1 & 2$")
    return arguments, folder / "out"


def test_the_report_names_each_finding_and_what_was_assessed(study):
    page = (study[1] / "report.html").read_text(encoding="utf-8")
    for words in ("O1: possible occlusion", "C1: saccular", "S1: stenosis", "interrupted: R-M1"):
        assert words in page
    assert "&lt;b&gt;$1 &amp; 2$" in page


def test_a_decision_lasts_through_later_runs(study, tmp_path):
    arguments, folder = study[0], shutil.copytree(study[1], tmp_path / "out")
    assert "no finding C7" in run(*arguments, "-o", folder, "--accept", "C7", status=2).stderr
    run(*arguments, "-o", folder, "--reject", "c1", "--accept", "O1")
    again = json.loads(run(*arguments, "-o", folder).stdout)
    decisions = [again[key][0]["decision"] for key in ("candidates", "occlusions", "stenoses")]
    assert decisions == ["rejected", "accepted", "open"]


def test_the_dicom_report_is_in_the_scans_study_and_holds_the_findings(study):
    highdicom = pytest.importorskip("highdicom")
    pdf = pydicom.dcmread(study[1] / "report-pdf.dcm")
    report = highdicom.sr.srread(study[1] / "findings-sr.dcm")
    assert pdf.StudyInstanceUID == report.StudyInstanceUID == STUDY["StudyInstanceUID"]
    assert pdf.EncapsulatedDocument.startswith(b"%PDF")
    groups = report.content.get_planar_roi_measurement_groups()
    assert [each.finding_type.meaning for each in groups] == ["Occlusion", "Aneurysm", "Stenosis"]
    assert groups[1].get_measurements()[0].value == pytest.approx(6, abs=0.7)
    assert groups[2].roi.value[0] == pytest.approx([-1, 13, -17], abs=1.5)


@pytest.mark.skipif(not shutil.which("dciodvfy"), reason="needs dciodvfy, of dicom3tools")
@pytest.mark.parametrize("name", ["report-pdf.dcm", "findings-sr.dcm"])
def test_dciodvfy_finds_no_error(study, name):
    lines = subprocess.run(["dciodvfy", study[1] / name], capture_output=True, text=True).stderr
    assert "EncapsulatedPDF" in lines or "Comprehensive3DSR" in lines
    assert [line for line in lines.splitlines() if "Error" in line] == []


@pytest.mark.parametrize("shape", ["round", "oval", "one-sided"])
def test_a_throat_is_graded_by_its_least_width(shape):
    volume = grid((8, 8, 40), (0.2,) * 3)
    x, y, z = np.moveaxis(points(volume), -1, 0)
    width = 1 - 0.65 * np.cos(np.pi * (z / 10).clip(-0.5, 0.5)) ** 2
    lumen = {
        "round": np.hypot(x, y) < 2 * width,
        "oval": np.hypot(x, y / width) < 2,
        "one-sided": (np.hypot(x, y) < 2) & (y < 4 * width - 2),
    }[shape]
    (stenosis,) = measure(volume.with_array(lumen.astype("u1"))).stenoses
    assert stenosis.percent == pytest.approx(65, abs=6)


def test_a_place_on_a_seam_at_a_filled_slice_or_at_the_edge_is_doubted():
    array = np.random.default_rng(0).normal(100, 5, (60, 64, 64))
    array[:, :20] = 0
    array[20:] *= 1.2
    array[40] = (array[39] + array[41]) / 2
    doubt = Artefacts(Volume(array, (0.5, 0.5, 1.0))).doubt
    assert [doubt((16, 16, z), 3) for z in (10, 20, 40, 58)] == [
        None,
        "it lies on a slab seam",
        "it lies at interpolated slices",
        "it lies at the edge of the scan",
    ]


def test_the_scalp_at_the_top_of_the_head_is_no_seam():
    scan = make_phantom().scan
    doubt = Artefacts(scan).doubt
    seam, vertex = (doubt(scan.to_point((k, 120, 100)), 1) for k in (97, 180))
    assert (seam, vertex) == ("it lies on a slab seam", None)


def test_a_bulge_on_a_vein_is_no_candidate(tmp_path):
    sac = solids.sidewall_sac(spacing=0.4)
    for value, count in ((1, 1), (2, 0)):
        write(
            NamedLabels(sac.with_array(sac.array * value), terms=(ARTERY, VEIN)),
            tmp_path / "v.seg.nrrd",
        )
        found = json.loads(run("aneurysm", tmp_path / "v.seg.nrrd", "--find", "--json").stdout)
        assert len(found["candidates"]) == count


def test_a_scan_that_is_too_coarse_to_grade_does_not_say_that_it_found_no_stenosis(tmp_path):
    coarse = (replace(e, array=e.array[::3, ::3, ::3], spacing=(1.8,) * 3) for e in scan_of())
    page = analyse(*coarse).write(tmp_path)["report"].read_text(encoding="utf-8")
    assert "0 of 9 main arteries were graded" in page
    assert "no stenosis" not in page
