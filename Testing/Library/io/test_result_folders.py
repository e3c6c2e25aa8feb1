"""Whatever commands write to a folder, and wherever they are killed, the user's files stay."""

import json
import random
import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import CerebroVascularSegLib as cvs
from CerebroVascularSegLib.cli import app
from CerebroVascularSegLib.cohorts.child import Child
from CerebroVascularSegLib.io.folders.lock import locked

from ...shapes import grid, tube
from ..cohort import write_scan
from ..pages import summary
from ..running import cvseg

STORED = Path(__file__).parents[1] / "stored"
COMMANDS = [
    "measure mask.nii -o out",
    "measure mask.nii -o out --branch 1",
    "aneurysm mask.nii --find -o out",
    "compare mask.nii mask.nii -o out",
    "analyse in/a.nii -o out",
    "analyse in/a.nii -o out --segment-again --format nii.gz",
    "batch in -o out --no-report",
    "batch in -o out --no-report --sensitivity 0.4",
]
NAMES = ["arteries.csv", "profile.png", "candidate-1.vtp", "summary.csv", "analysis.json", "x.txt"]


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Child, "call", lambda _, run, task, *rest: run(task, lambda *_: None))
    write_scan("in/a.nii")
    volume = grid((20, 20, 20))
    cvs.write(volume.with_array(tube(volume, 2) > 0.5), "mask.nii")
    Path("out").mkdir()


def files(folder="out"):
    return [path for path in sorted(Path(folder).rglob("*")) if path.is_file()]


def contents(folder="out"):
    return {path.read_bytes() for path in files(folder)}


def is_scratch(path):
    return any(part.startswith(".cvseg-") for part in path.parts[:-1])


class Killed(BaseException):
    pass


def run_until_killed(command, steps):
    """After so many renamings and removals the disk takes no more, so nothing is tidied up."""
    left = [steps]

    def mortal(function):
        def call(path, *arguments, **options):
            changed = Path(arguments[0] if arguments else path)
            left[0] -= not is_scratch(changed)
            if left[0] < 0:
                raise Killed
            return function(path, *arguments, **options)

        return call

    with pytest.MonkeyPatch.context() as patch, suppress(Killed):
        patch.setattr(Path, "replace", mortal(Path.replace))
        patch.setattr(Path, "unlink", mortal(Path.unlink))
        CliRunner().invoke(app, [*command.split(), "--quiet"])
    for lock in Path("out").rglob(".cvseg.lock"):
        lock.unlink()  # Its process is this one, which lives on.


@pytest.mark.parametrize("seed", range(4))
def test_no_sequence_of_commands_and_kills_loses_a_file_of_the_user(seed):
    chance, theirs = random.Random(seed), {}
    for turn in range(14):
        results = [path for path in files() if not is_scratch(path)]
        for paths in filter(None, (results, [Path("out", name) for name in NAMES])):
            path = chance.choice(paths)
            before = path.read_bytes() if path.exists() else b""
            theirs.pop(before, None)  # Only the user's last word on a file counts.
            path.write_bytes(before + chance.randbytes(8).hex().encode())
            theirs[path.read_bytes()] = path
        command = chance.choice(COMMANDS)
        run_until_killed(command, chance.choice([chance.randrange(25), 10_000]))
        present = contents()
        lost = [path for content, path in theirs.items() if content not in present]
        assert not lost, f"turn {turn}: {command}"


@pytest.mark.parametrize("command", [COMMANDS[0], COMMANDS[2]])
def test_a_file_that_only_has_a_name_of_ours_stays_and_is_pointed_out(command):
    names = ("arteries.csv", "profile.png", "candidate-1.vtp")
    for name in names:
        Path("out", name).write_text("mine")
    assert "is not from this run" in cvseg(command).stderr
    assert [Path("out", name).read_text() for name in names] == ["mine"] * 3


def test_our_own_stale_files_go_and_another_commands_are_replaced_without_copies():
    cvseg(COMMANDS[1])
    cvseg(COMMANDS[0])
    assert not Path("out/profile.csv").exists()
    for command in (COMMANDS[4], COMMANDS[0], COMMANDS[4]):
        cvseg(command)
    assert not list(Path("out").glob("edited-*"))


def test_a_record_whose_value_was_edited_is_kept():
    cvseg(COMMANDS[4])
    record = Path("out/analysis.json")
    record.write_bytes(
        edited := record.read_bytes().replace(b'"circle": null', b'"circle": "complete"')
    )
    assert b"complete" in edited
    cvseg(COMMANDS[4])
    assert edited in contents()


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("surface mask.nii --cfd -o out/model.vtp", "model_openings.csv"),
        ("dataset --images in/a.nii --labels mask.nii -o out", "labelsTr/case_0001.nii.gz"),
        ("batch in -o out --no-report", "summary.csv"),
    ],
)
def test_a_result_that_was_annotated_is_set_aside(command, name):
    cvseg(command)
    cvseg(command)
    assert not list(Path("out").rglob("edited-*"))
    Path("out", name).write_text("annotated")
    assert "had been changed" in cvseg(command).stderr
    assert [path.read_text() for path in Path("out").glob("edited-*")] == ["annotated"]


@pytest.mark.parametrize(
    "command", [*COMMANDS[::2], "demo -o out", "dataset --images in/a.nii --labels mask.nii -o out"]
)
def test_a_second_run_into_a_folder_is_refused(refused, command):
    with locked(Path("out")):
        refused(command, "Another run")


def test_a_failed_case_shows_no_earlier_result_and_gets_it_back_when_its_scan_returns():
    cvseg("batch in -o out")
    Path("cases.csv").write_text("image\nin/a.nii\n")
    before = {path.name: path.read_bytes() for path in files("out/cases")}
    Path("in").rename("away")
    cvseg("batch cases.csv -o out", 1)
    assert {path.name for path in files("out/cases")} == {f"earlier-{name}" for name in before}
    Path("away").rename("in")
    assert json.loads(cvseg("batch cases.csv -o out --json").stdout)["reused"] == 1
    assert {path.name: path.read_bytes() for path in files("out/cases")} == before


@pytest.mark.parametrize("release", ["070ac45", "10d4a19", "10d4a19-analysed"])
def test_a_cohort_of_an_earlier_release_is_redone_with_its_corrections_in_place(release):
    shutil.rmtree("in")
    shutil.copytree(STORED / "upgrade" / "in", "in")
    shutil.copytree(STORED / "upgrade" / release, "out", dirs_exist_ok=True)
    path = Path("out/cases/a/labels.nii.gz")
    labels = cvs.read(path)
    labels.array[:10] = 0
    cvs.write(labels, path)
    corrected = path.read_bytes()
    command = f"batch in -o out --json {'--analyse' * release.endswith('analysed')}"
    assert [json.loads(cvseg(command).stdout)["reused"] for _ in range(2)] == [0, 1]
    assert json.loads(path.with_name("cvseg-case.json").read_bytes())["version"] == cvs.__version__
    assert path.read_bytes() == corrected
    assert not list(Path("out/cases").rglob("edited-*"))
    if release.endswith("analysed"):
        volume_mm3 = np.count_nonzero(labels.array) * labels.voxel_mm3
        assert float(summary()[0]["volume_mm3"]) == pytest.approx(volume_mm3)


def test_corrections_of_an_earlier_release_are_set_aside_if_the_scan_is_another():
    shutil.copytree(STORED / "upgrade" / "10d4a19-analysed", "out", dirs_exist_ok=True)
    path = Path("out/cases/a/labels.nii.gz")
    cvs.write(cvs.read("mask.nii"), path)
    corrected = path.read_bytes()
    cvseg("batch in -o out --analyse")
    assert [each.read_bytes() for each in path.parent.glob("edited-*")] == [corrected]


def test_the_stored_records_still_tell_our_files():
    shutil.copytree(STORED / "folder-records-1", "out", dirs_exist_ok=True)
    cvseg(COMMANDS[2])
    cvseg(COMMANDS[6])
    assert not list(Path("out").glob("edited-*"))
    assert not Path("out/candidate-1.vtp").exists()
