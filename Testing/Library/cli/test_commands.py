import json
import os
import re
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest
from matplotlib.image import imread
from typer.testing import CliRunner

from CerebroVascularSegLib import __version__, read, segment, write
from CerebroVascularSegLib.cli import app
from CerebroVascularSegLib.core.messages import last_event
from CerebroVascularSegLib.core.volume import same_grid

from ...scans import CT_CONTRAST, PHILIPS
from ...shapes import oblique, two_tubes
from ...variants import dice
from ..dicom_files import write_series
from ..running import CVSEG, cvseg


@pytest.fixture(autouse=True)
def tubes_on_disk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for volume, name in zip(two_tubes(), ("scan.nii", "truth.nii"), strict=True):
        write(volume, name)


def test_version():
    assert cvseg("--version").stdout == f"cvseg {__version__}\n"


def test_segment_then_evaluate():
    run = cvseg("segment scan.nii -o new/labels.seg.nrrd --json")
    assert "Finding tubes" in run.stderr
    labels = read("new/labels.seg.nrrd")
    assert json.loads(run.stdout)["volume_mm3"] == labels.array.sum() * labels.voxel_mm3
    scores = json.loads(cvseg("evaluate new/labels.seg.nrrd truth.nii --json").stdout)
    assert scores["format_version"] == 1
    assert scores["dice"] == pytest.approx(dice(labels, read("truth.nii")))
    assert scores["dice"] > 0.9


def test_flags_reach_the_method():
    flags = "--method mrf --scales-mm 1,2 --neighbourhood 6 --no-correct-bias --sensitivity 0.9"
    cvseg(f"segment scan.nii -o labels.mha {flags}")
    options = {"scales_mm": (1, 2), "neighbourhood": "6", "correct_bias": False, "sensitivity": 0.9}
    expected = segment(read("scan.nii"), "mrf", **options)
    assert expected.labels.array.any()
    assert np.array_equal(read("labels.mha").array, expected.labels.array)


def test_the_picture_and_the_mask_are_written_on_request():
    run = cvseg("segment scan.nii -o labels.nii --picture view.png --save-brain-mask mask.nii -q")
    assert run.stderr == ""
    assert same_grid(read("mask.nii"), read("scan.nii"))
    picture = imread("view.png")
    assert (picture[..., 0] > picture[..., 2] + 0.2).mean() > 0.005  # The vessels are red.


def test_convert_warns_and_tells_nothing_of_the_patient(tmp_path):
    write_series(oblique(), tmp_path / "dicom", skip=[4])
    run = cvseg("convert dicom -o scan.nrrd --json")
    assert "Warning: 1 of 9 slices" in run.stderr
    assert len(json.loads(run.stdout)["warnings"]) == 1
    assert same_grid(read("scan.nrrd"), oblique())
    assert b"Hidden" not in (tmp_path / "scan.nrrd").read_bytes() + run.output.encode()


def test_the_score_and_the_histogram_are_written_on_request(tmp_path):
    cvseg("segment scan.nii -o labels.nii --save-score score.nrrd --save-histogram bins.json")
    assert np.array_equal(read("score.nrrd").array >= 0.5, read("labels.nii").array)
    columns = json.loads((tmp_path / "bins.json").read_text())["histogram"]
    assert columns["intensity"][np.argmax(columns["observed"])] == pytest.approx(100, abs=3)
    assert columns["intensity"][np.argmax(columns["vessel"])] == pytest.approx(400, abs=10)


def test_the_overlay_tells_found_from_missed_and_extra():
    truth = read("truth.nii")
    moved = np.roll(truth.array, 2, axis=2)
    write(truth.with_array(moved), "moved.nii")
    cvseg("evaluate moved.nii truth.nii --overlay overlay.nii")
    assert np.array_equal(read("overlay.nii").array, np.array([[0, 2], [3, 1]])[moved, truth.array])


def test_a_phantom_goes_through_a_stage():
    cvseg("phantom -o head.nii --labels vessels.nii --t1 t1.nii --seed 3 --spacing-mm 2")
    assert np.unique(read("vessels.nii").array).tolist() == [0, 1, 2]
    assert same_grid(read("t1.nii"), read("head.nii"))
    cvseg("prepare head.nii -o coarse.nii --stage resample --spacing-mm 4")
    assert read("coarse.nii").spacing == pytest.approx((4, 4, 4), abs=0.1)


def test_arteries_and_veins_from_a_scan_or_from_a_mask():
    cvseg("phantom -o head.nii --labels true.nii --t1 t1.nii --spacing-mm 1.3")
    cvseg("segment head.nii -o both.seg.nrrd --t1 t1.nii")
    assert json.loads(cvseg("evaluate both.seg.nrrd true.nii --json").stdout)["agreement"] > 0.95
    cvseg("separate head.nii both.seg.nrrd -o again.nii --t1 t1.nii --save-tissues tissues.nii")
    assert np.array_equal(read("again.nii").array, read("both.seg.nrrd").array)
    assert read("tissues.nii").array.max() == 3


def test_with_no_veins_the_vein_segment_is_empty(tmp_path):
    cvseg("segment scan.nii -o labels.seg.nrrd --separate")
    assert read("labels.seg.nrrd").array.max() == 1
    assert b"Segment1_Name:=Vein" in (tmp_path / "labels.seg.nrrd").read_bytes()


def test_train_then_segment():
    files = "--images scan.nii scan.nii --labels=truth.nii truth.nii"
    trained = cvseg(f"train --method forest {files} -o tubes.model --classifier tree --json")
    run = json.loads(cvseg("segment scan.nii -o labels.nii --model tubes.model --json").stdout)
    assert (run["method"], run["parameters"]["classifier"]) == ("forest", "tree")
    assert run["parameters"]["model_sha256"] == json.loads(trained.stdout)["model_sha256"]
    assert dice(read("labels.nii"), read("truth.nii")) > 0.95


def test_progress_for_another_program(monkeypatch):
    monkeypatch.setenv("CVSEG_PROGRESS", "1")
    lines = cvseg("segment scan.nii -o labels.nii").stderr.splitlines()
    marks, fractions, stages = zip(*(line.split(" ", 2) for line in lines), strict=True)
    assert set(marks) == {"Progress:"}
    assert list(fractions) == sorted(fractions)
    assert "Writing" in stages


def test_events_for_slicer(monkeypatch):
    monkeypatch.setenv("CVSEG_EVENTS", "1")
    lines = cvseg("segment scan.nii -o labels.nii").stderr.splitlines()
    assert {json.loads(line)["event"] for line in lines} - {"compiling"} == {"progress", "report"}
    assert last_event(lines, "report")["report"]["method"] == "auto"
    refused = CliRunner().invoke(app, ["segment", "é\nlost.nii", "-o", "labels.nii"])
    assert "é" in last_event(refused.stderr.splitlines(), "refusal")["message"]


def test_demo_leaves_labels_a_picture_and_scores(tmp_path):
    cvseg("demo -o demo")
    scores = json.loads((tmp_path / "demo" / "scores.json").read_text())
    overlap = dice(read("demo/labels.seg.nrrd"), read("demo/truth.nii.gz"))
    assert scores["dice"] == pytest.approx(overlap)
    assert overlap > 0.9
    assert imread("demo/projections.png").std() > 0.1


def test_an_unexpected_failure_is_one_line_and_status_1(monkeypatch):
    def fail(*_):
        raise MemoryError("no room")

    monkeypatch.setattr("CerebroVascularSegLib.workflows.segment.write_result", fail)
    result = CliRunner().invoke(app, ["segment", "scan.nii", "-o", "labels.nii", "-q"])
    assert result.exit_code == 1
    (line,) = result.stderr.splitlines()
    assert "no room" in line


def test_after_compile_a_study_compiles_nothing(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    scans = ["scan.nii", *(path for path in (PHILIPS, CT_CONTRAST) if path.exists())]
    commands = [["compile"], *(["analyse", scan, "-o", str(n)] for n, scan in enumerate(scans))]
    first, *later = (
        subprocess.run([*CVSEG, *each], env=environment, capture_output=True, text=True, check=True)
        for each in commands
    )
    assert "Compiling the kernels" in first.stderr
    assert [run.args for run in later if "Compiling" in run.stderr] == []


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar():
    ours, theirs = os.openpty()
    command = [*CVSEG, "segment", "scan.nii", "-o", "labels.nii"]
    shown = b""
    with subprocess.Popen(command, stderr=theirs, env=os.environ | {"TERM": "xterm"}) as child:
        os.close(theirs)
        with suppress(OSError), os.fdopen(ours, "rb", buffering=0) as terminal:
            while chunk := terminal.read(4096):
                shown += chunk
    assert child.returncode == 0
    assert re.search(rb"\d\d%", shown)
