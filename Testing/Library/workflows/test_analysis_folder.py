"""`cvseg analyse` and `batch --analyse`: what a folder keeps when it is written again."""

import json
import shutil
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from CerebroVascularSegLib import (
    ScanWarning,
    analyse,
    make_phantom,
    read,
    read_labels,
    read_mesh,
    write,
)
from CerebroVascularSegLib.io import images

from ...shapes import angiogram, grid, tube, two_tubes
from ..dicom_files import STUDY, write_series
from ..pages import Page, summary
from ..running import cvseg

STORED = Path(__file__).parents[1] / "stored" / "analysis-1"
RUN = "analyse scan.nii -o out --format nii.gz --json"


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(two_tubes()[0], "scan.nii")


def run(command=RUN):
    return json.loads(cvseg(command).stdout)


def contents(folder="out"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def erase_one_tube(path):
    labels = read(path)
    labels.array[..., 40:] = 0
    write(labels, path)
    return Path(path).read_bytes()


def test_dicom_is_read_once_and_gives_a_seg_a_cfd_mesh_and_no_patient_in_the_records():
    write_series(two_tubes()[0], Path("Hidden"), skip=[5], **STUDY)
    with mock.patch.object(images, "load", wraps=images.load) as reading:
        printed = run("analyze Hidden -o out --cfd --dicom-seg --save-vessels early.nii --json")
    assert reading.call_count == 1
    labels = read("out/labels.seg.nrrd").array != 0
    assert np.array_equal(read("early.nii").array != 0, labels)
    assert np.count_nonzero(read("out/labels.dcm").array) == pytest.approx(labels.sum(), rel=0.05)
    assert len(read_mesh("out/cfd.vtp").triangles) > 1000
    assert len(printed["openings"]) == 2
    assert "slices are missing" in Page("out/report.html").beside("What needs a look")
    with pytest.warns(ScanWarning):
        analyse(read("Hidden")).write("python")
    for folder in ("out", "python"):
        for name in ("analysis.json", "report.html"):
            assert b"Hidden" not in Path(folder, name).read_bytes()


def test_corrections_are_kept_run_after_run_and_the_rest_follows_them():
    assert run()["totals"]["tree_count"] == 2
    corrected = erase_one_tube("out/labels.nii.gz")
    for command in (RUN, "analyse scan.nii -o out --json", f"{RUN} --labels out/labels.nii.gz"):
        printed = run(command)
        assert (printed["labels_from"], printed["totals"]["tree_count"]) == ("corrected", 1)
        assert printed["lineage"]["status"] == "corrected"
        assert contents()["labels.nii.gz"] == corrected
        assert contents().keys() == {*printed["files"].values()}
    assert run(f"{RUN} --segment-again")["totals"]["tree_count"] == 2
    assert [path.read_bytes() for path in Path("out").glob("edited-*")] == [corrected]


def test_corrections_to_another_scan_are_neither_used_nor_lost(refused):
    run()
    erase_one_tube("out/labels.nii.gz")
    write(angiogram(grid(), tube(grid(), 3)), "scan.nii")
    refused(RUN, "corrections to the labels of another scan")


def test_stale_results_go_but_files_of_the_user_stay():
    Path("out").mkdir()
    Path("out/notes.txt").write_text("mine")
    Path("out/analysis.json").write_text('{"theirs": 1}')
    run(f"{RUN} --cfd")
    Path("out/branches.csv").write_text("annotated")
    printed = run()
    assert not Path("out/cfd.vtp").exists()
    others = contents().keys() - {*printed["files"].values()}
    assert {contents()[name] for name in others} == {b"mine", b'{"theirs": 1}', b"annotated"}


def test_a_crash_while_writing_leaves_the_earlier_results_whole():
    run()
    before = contents()
    with mock.patch("CerebroVascularSegLib.reports.study.write_study", side_effect=OSError("Full")):
        cvseg(f"{RUN} --sensitivity 0.1", status=1)
        cvseg("analyse scan.nii -o new", status=1)
    assert contents() == before
    assert not Path("new").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("-o scan.nii", "must be a folder"),
        ("-o out --format png", "format must be one of"),
        ("-o out --dicom-seg", "DICOM series"),
        ("-o out --labels scan.nii", "grey"),
        ("-o out --labels scan.nii --segment-again", "leave out --segment-again"),
        ("-o out --sensitivity 2", "between 0 and 1"),
    ],
)
def test_bad_input_is_refused(refused, options, cause):
    refused(f"analyse scan.nii {options}", cause)


def test_a_folder_of_format_1_is_brought_up_to_date_and_a_newer_one_is_left_alone(refused):
    shutil.copytree(STORED / "out", "out")
    corrected = Path("out/labels.nii.gz").read_bytes()
    printed = run(f"analyse {STORED / 'scan.nii.gz'} -o out --json")
    assert printed["labels_from"] == "corrected"
    assert printed.keys() >= json.loads((STORED / "out/analysis.json").read_bytes()).keys()
    assert contents().keys() == {*printed["files"].values()}
    assert contents()["labels.nii.gz"] == corrected
    Path("out/analysis.json").write_text(json.dumps(printed | {"format_version": 2}))
    refused(RUN, "newer release")


def test_a_cohort_gets_a_column_for_each_finding_and_follows_corrections():
    Path("in").mkdir()
    shutil.copy("scan.nii", "in/tubes.nii")
    write(make_phantom(spacing_mm=1.5).scan, "in/head.nii")
    command = "batch in -o out --analyse --json"
    run(command)
    head, tubes = summary()
    (stored,) = summary(Path(__file__).parents[1] / "stored/analysed-cohort-1")
    assert [column for column in head if column in stored] == list(stored)
    assert float(head["BA_diameter_mm"]) == pytest.approx(3.5, abs=1.5)
    assert (head["L-A1_seen"], tubes["L-A1_seen"], tubes["candidate_count"]) == ("1", "", "0")
    assert "not named" in tubes["doubts"]
    assert "Basilar artery" in [term.name for term in read_labels(f"out/{head['labels']}").terms]
    corrected = erase_one_tube(f"out/{tubes['labels']}")
    assert [run(command)["reused"] for _ in range(2)] == [1, 2]
    assert summary()[1]["tree_count"] == "1"
    assert Path("out", tubes["labels"]).read_bytes() == corrected
    Path("in/head.nii").unlink()
    run(f"{command} --sensitivity 0.4")
    assert [path.read_bytes() for path in Path("out").glob("cases/*/edited-*")] == [corrected]
