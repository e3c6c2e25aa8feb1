"""What `cvseg batch` writes and what it redoes. The cases run in this process, which is quicker."""

import json
import shutil
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pytest

from CerebroVascularSegLib import read, write
from CerebroVascularSegLib.cohorts.child import Child
from CerebroVascularSegLib.io.folders.lock import locked

from ...shapes import angiogram, grid, tube
from ..cohort import assert_own_labels, statuses, write_scan
from ..dicom_files import STUDY, write_series
from ..pages import Page, summary
from ..running import cvseg

STORED = Path(__file__).parents[1] / "stored" / "cohort-1"


@pytest.fixture(autouse=True)
def two_scans(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Child, "call", lambda _, run, task, *rest: run(task, lambda *_: None))
    write_scan("in/a.nii", 1.5)
    write_scan("in/b.nii", 2.5)


def redone(options="", status=0, source="in"):
    """The names of the cases that a run computes."""
    log = cvseg(f"batch {source} -o out --no-report {options}", status).stderr
    return [line.split()[1][:-1] for line in log.splitlines() if line.endswith(": ok")]


def test_every_case_has_a_row_and_the_doubtful_lead_the_gallery():
    write(angiogram(grid(), grid().array), "in/empty.nii")
    Path("in/broken.nii").write_text("words")
    volume = grid((20, 20, 20), (0.4, 0.4, 0.4))
    write(volume.with_array(tube(volume, 1.5) >= 0.5), "in/a_label.nii")
    run = cvseg("batch in -o out --surface stl --json", 1)
    counts = json.loads(run.stdout)
    assert [counts[key] for key in ("cases", "failed", "doubtful")] == [4, 1, 1]
    a, b, broken, empty = summary()
    assert statuses() == {"a": "ok", "b": "ok", "broken": "failed", "empty": "ok"}
    assert "truncated" in broken["error"] and broken["error"] in run.stderr
    assert float(a["dice"]) > 0.85 and not b["dice"]
    assert float(b["length_mm"]) == pytest.approx(20, abs=3)
    assert Path("out", b["surface"]).is_file() and not empty["surface"]
    assert_own_labels(b)
    gallery = Page("out/gallery.html")
    assert [text for text in gallery.texts if text in statuses()] == ["empty", "broken", "a", "b"]
    links = [link for link in gallery.values("src", "href") if not link.startswith("#")]
    assert len(links) > 12 and all(Path("out", unquote(link)).is_file() for link in links)


def test_a_volume_far_from_the_cohorts_is_a_doubt():
    for number in range(6):
        shutil.copy("in/a.nii", f"in/a{number}.nii")
    write_scan("in/b.nii", 3)
    redone()
    assert [row["case"] for row in summary() if "cohort's median" in row["doubts"]] == ["b"]


def test_only_what_is_missing_or_changed_is_redone():
    assert redone() == ["a", "b"]
    first = summary()
    Path("in/a.nii").touch()
    assert redone("--sensitivity 0.5 --min-length-mm 6") == []
    assert summary() == first
    write_scan("in/a.nii", 2)
    assert redone() == ["a"]
    Path("out/cases/b/labels.nii.gz").unlink()
    assert redone() == ["b"]
    for name in ("labels.nii.gz", "cvseg-case.json"):
        path = Path("out/cases/a", name)
        path.write_bytes(path.read_bytes()[:99])
        assert redone() == ["a"]
    assert redone("--min-length-mm 3") == ["a", "b"]
    Path("in").rename("moved")
    assert redone("--min-length-mm 3", source="moved") == []


def test_a_failed_case_is_tried_again_and_shows_no_old_result():
    redone()
    Path("in/a.nii").write_text("words")
    assert redone(status=1) == []
    assert not summary()[0]["labels"]
    write_scan("in/a.nii", 2)
    assert redone() == ["a"]


def test_corrected_labels_are_never_lost():
    redone()
    path = Path("out/cases/a/labels.nii.gz")
    corrected = read(path).with_array(1 - read(path).array)
    write(corrected, path)
    assert redone() == []
    assert "was changed" in summary()[0]["notices"]
    assert redone("--sensitivity 0.6") == ["a", "b"]
    (kept,) = path.parent.glob("edited-*")
    assert np.array_equal(read(kept).array, corrected.array)


def test_cases_of_one_name_do_not_collide_and_keep_their_folders():
    images = ["in/a.nii", "x/a.nii", "y/a.nii", "y/a.nrrd"]
    for radius, image in enumerate(images[1:], 2):
        write_scan(image, radius)
    rows = [
        f"{name},{image}\n" for name, image in zip(["s", "S", "../s", "s"], images, strict=True)
    ]
    Path("cases.csv").write_text("".join(["case,image\n", *rows[1:]]))
    redone(source="cases.csv")
    Path("cases.csv").write_text("".join(["case,image\n", *rows]))
    assert redone(source="cases.csv") == ["s"]
    assert len({row["labels"].casefold() for row in summary()}) == 4
    for row in summary():
        assert Path(row["labels"]).parts[::2] == ("cases", "labels.nii.gz")
        assert_own_labels(row)


def test_a_scan_may_have_a_row_for_each_rater_and_a_poor_score_is_a_doubt():
    volume = grid((20, 20, 20))
    for name, x in (("right", 0), ("wrong", 6)):
        write(volume.with_array(tube(volume, 1.5, through=(x, 0, 0)) >= 0.5), f"{name}.nii")
    rows = "".join(f"in/a.nii,{name}.nii\n" for name in ("absent", "right", "wrong"))
    Path("cases.csv").write_text(f"image,reference\n{rows}")
    assert redone(source="cases.csv", status=1) == ["a", "a"]
    assert redone(source="cases.csv", status=1) == []
    assert [row["doubts"][:21] for row in summary()] == ["", "", "The Dice is only 0.00"]


def test_names_stay_text():
    names = ["<script>alert(1)</script>", "=1+1", '"><img src=x>', "50% & #1 脳"]
    rows = "".join('"{}",in/a.nii\n'.format(name.replace('"', '""')) for name in names)
    Path("cases.csv").write_text(f"case,image\n{rows}<b>,<i>.nii\n", encoding="utf-8")
    cvseg("batch cases.csv -o out", 1)
    assert list(statuses()) == [names[0], "'=1+1", *names[2:], "<b>"]
    pages = [Page("out/gallery.html"), *(Page(Path("out", row["report"])) for row in summary()[:4])]
    assert set(names) <= set(pages[0].texts)
    assert all(name in page.texts for name, page in zip(names, pages[1:], strict=True))
    for page in pages:
        assert not {"script", "b", "i"} & {name for name, _ in page.elements}
        assert "x" not in page.values("src")


def test_exports_get_a_seg_each_and_results_inside_the_cohort_are_no_cases():
    for name in "ab":
        write_series(read(f"in/{name}.nii"), Path("pacs", name, "1"), **STUDY)
    for reused in (0, 2):
        run = cvseg("batch pacs -o pacs/out --format dcm --no-report --json")
        assert json.loads(run.stdout)["reused"] == reused
        assert statuses("pacs/out") == {"a/1": "ok", "b/1": "ok"}
    for row in summary("pacs/out"):
        assert_own_labels(row, "pacs/out")


def test_a_cohort_of_format_1_is_still_known():
    """Its record tells our old labels, which may be replaced, from corrected ones."""
    shutil.copytree(STORED, "out")
    assert redone("--sensitivity 0.6") == ["a", "b"]
    assert not list(Path("out").rglob("edited-*"))


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("absent -o out", "does not exist"),
        ("in/a.nii -o out", "one image"),
        ("none -o out", "holds no cases"),
        ("in -o in/a.nii", "not a writable folder"),
        ("in -o out --jobs 0", "1 or more"),
        ("in -o out --timeout 0", "positive"),
        ("in -o out --format jpg", "--format must be"),
        ("in -o out --method magic", "no method"),
        ("in -o out --sensitivity 2", "between 0 and 1"),
    ],
)
def test_what_would_fail_every_case_is_refused_at_once(command, cause):
    Path("none").mkdir()
    assert cause in cvseg(f"batch {command}", 2).stderr
    assert not Path("out").exists()


def test_a_second_run_keeps_out_and_a_list_is_not_overwritten():
    with locked(Path("out")):
        assert "Another run" in cvseg("batch in -o out", 2).stderr
    Path("summary.csv").write_text("image\nin/a.nii\n")
    assert "would overwrite" in cvseg("batch summary.csv -o .", 2).stderr


def test_a_table_that_is_open_in_excel_stops_no_run(monkeypatch):
    replace = Path.replace

    def as_on_windows(source, target):
        if Path(target).name == "summary.csv":
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    monkeypatch.setattr("CerebroVascularSegLib.cohorts.batch._REFRESH_SECONDS", -1)
    run = cvseg("batch in -o out --no-report")
    (table,) = Path("out").glob("summary-*.csv")
    assert "summary.csv is open in another program" in run.stderr
    assert table.read_text().count(",ok,") == 2
    assert table.name in Page("out/gallery.html").values("href")
