import csv
import json
from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.transform import Rotation

from CerebroVascularSegLib import (
    InputError,
    ScanWarning,
    analyse,
    compare_visits,
    make_phantom,
    read_labels,
    write,
)
from CerebroVascularSegLib.core.arteries import NUMBERS
from CerebroVascularSegLib.core.mesh import lengths
from CerebroVascularSegLib.core.progress import silent
from CerebroVascularSegLib.core.volume import crop
from CerebroVascularSegLib.follow_up.comparison import compare
from CerebroVascularSegLib.workflows.visits.dates import as_date

from ...heads import draw_head
from ...planted import occlusions
from ...shapes import points
from ..running import run

SAC = np.array([24, -8.2, 1])  # In front of the left M1
TURN, SHIFT = Rotation.from_rotvec([9, -6, 14], degrees=True).as_matrix(), np.array([40, -25, 12])


def scan_of(sac_mm=6.0, bleb=False, throat_mm=None, closed=None):
    head = draw_head()
    places, lumen = points(head), head.array > 0
    lumen |= lengths(places - SAC) < sac_mm / 2
    lumen |= (lengths(places - SAC - (0, -3.7, 0)) < 1.2) & bleb
    if throat_mm:
        offsets = places - (-1, 13, -17)
        outside = lengths(offsets[..., :2]) > throat_mm / 2 + 0.12 * offsets[..., 2] ** 2
        lumen &= ~(outside & (head.array == NUMBERS["BA"]) & (np.abs(offsets[..., 2]) < 4))
    if closed:
        lumen &= ~occlusions.gap(head, closed)
    image = ndimage.gaussian_filter(100 + 400 * lumen.astype("f4"), 0.6)
    return head.with_array(image), head.with_array(lumen.astype("u1"))


def elsewhere(volume):
    return replace(volume, origin=TURN @ volume.origin + SHIFT, direction=TURN)


@cache
def first():
    return analyse(*scan_of())


@cache
def later(**changes):
    return analyse(*map(elsewhere, scan_of(**changes)))


def kinds(found):
    return [(row["kind"], row["artery"], row["change"]) for row in found.changes]


def test_another_pose_and_an_evenly_wider_wall_are_no_change():
    image, labels = scan_of()
    wider = labels.with_array((image.array > 200).astype("u1"))
    assert wider.array.sum() > 1.05 * labels.array.sum()
    found = compare_visits(first(), analyse(elsewhere(image), elsewhere(wider)))
    (sac,) = found.aneurysms
    assert (kinds(found), sac["change"]) == ([], "stable")
    assert sac["volume_change_low_mm3"] < 0 < sac["volume_change_high_mm3"]
    assert found.transforms[0][:3] @ [*SAC, 1] == pytest.approx(TURN @ SAC + SHIFT, abs=0.1)
    assert lengths(sac["point"] - TURN @ SAC - SHIFT) < 1.5


def test_growth_has_its_size_and_its_rate_and_is_shrinking_the_other_way():
    found = compare_visits(first(), later(sac_mm=7.0), dates=["2024-01-01", "1.1.2026"])
    (sac,) = found.aneurysms
    assert kinds(found) == [("aneurysm", "L-M1", "grown")]
    assert sac["volume_change_mm3"] == pytest.approx(np.pi / 6 * (7**3 - 6**3), rel=0.25)
    assert sac["diameter_change_low_mm"] < 1 < sac["diameter_change_high_mm"]
    assert sac["volume_mm3_per_year"] == pytest.approx(sac["volume_change_mm3"] / 2, rel=0.01)
    assert np.percentile(found.sacs[0].values["Displacement_mm"], 85) == pytest.approx(0.5, abs=0.2)
    assert kinds(compare_visits(later(sac_mm=7.0), first())) == [("aneurysm", "L-M1", "smaller")]


def test_a_narrowing_that_its_study_could_not_grade_is_not_passed_over():
    visits = compare_visits(first(), later(throat_mm=1.2)).visits
    found = compare([visits[0], replace(visits[1], stenoses=())], None, False, silent)
    assert [(row["artery"], row["change"]) for row in found.stenoses] == [("BA", "not comparable")]


@pytest.mark.parametrize(
    ("changes", "forward", "backward"),
    [
        ({"sac_mm": 0}, ("aneurysm", "L-M1", "gone"), "new"),
        ({"bleb": True}, ("aneurysm", "L-M1", "grown"), None),
        ({"throat_mm": 1.2}, ("stenosis", "BA", "new"), "gone"),
        ({"closed": "R-M1"}, ("occlusion", "R-M1", "new"), "gone"),
    ],
)
def test_each_kind_of_change_is_the_only_one_reported(changes, forward, backward):
    assert kinds(compare_visits(first(), later(**changes))) == [forward]
    if backward:
        assert kinds(compare_visits(later(**changes), first())) == [(*forward[:2], backward)]


def test_a_sac_that_one_study_missed_is_not_new():
    found = compare_visits(replace(first(), candidates=()), later())
    assert [row["change"] for row in found.aneurysms] == ["stable"]


@pytest.mark.filterwarnings("ignore::CerebroVascularSegLib.ScanWarning")
def test_what_lies_outside_one_scan_is_not_comparable():
    part = (crop(each, (slice(0, None), slice(0, None), slice(0, 112))) for each in scan_of())
    found = compare_visits(first(), analyse(*part))
    assert [row["change"] for row in found.aneurysms] == ["not comparable"]
    verdicts = {row["artery"]: row["change"] for row in found.arteries}
    assert (verdicts["L-M1"], verdicts["R-M1"], found.changes) == ("not comparable", "stable", [])


def test_two_people_are_refused_unless_that_is_overruled():
    other = make_phantom(spacing_mm=1.2)
    stranger = analyse(other.scan, other.labels)
    with pytest.raises(InputError, match=r"different people: only \d+% .*--same-person"):
        compare_visits(first(), stranger)
    with pytest.warns(ScanWarning, match="Trust no change"):
        compare_visits(first(), stranger, same_person=True)


@pytest.mark.parametrize("text", ["2025-03-04", "20250304", "4.3.2025", " 2025/3/4 00:00:00"])
def test_a_date_is_read_as_people_write_it(text):
    assert as_date(text) == date(2025, 3, 4)


@pytest.mark.parametrize("text", ["25/03/2024", "3/25/2024", "25 Mar 2024", "March 25, 2024"])
def test_a_date_as_a_spreadsheet_saves_it_is_read_if_it_has_one_reading(text):
    assert as_date(text) == date(2024, 3, 25)


@pytest.mark.parametrize(
    ("dates", "cause"),
    [
        (["3/4/2025", "2026-01-01"], "no date that can be read safely"),
        (["2026-01-01", "2025-01-01"], "not in order"),
        (["2026-01-01"], "2 visits, but 1 dates"),
    ],
)
def test_bad_dates_are_refused_before_any_work(dates, cause):
    with pytest.raises(InputError, match=cause):
        compare_visits("missing", "too", dates=dates)


def test_three_studies_give_a_curve_a_report_and_a_draft_and_keep_their_decisions(tmp_path):
    folders = [tmp_path / name for name in "abc"]
    for study, folder in zip((first(), later(), later(sac_mm=7.0)), folders, strict=True):
        study.write(folder)
    output = tmp_path / "changes"
    printed = json.loads(
        run("follow-up", *folders, "-o", output, "--carry-labels", "--json").stdout
    )
    (sac,) = printed["aneurysms"]
    one, two, three = sac["volumes_mm3"]
    assert one == pytest.approx(two, rel=0.05)
    assert three > 1.4 * two
    page = (output / "follow-up.html").read_text(encoding="utf-8")
    assert (page.count("<img"), "Aneurysm of L-M1: grown" in page) == (4, True)
    draft = read_labels(output / "carried.seg.nrrd")
    assert np.array_equal(draft.labels.array, later().labels.labels.array)

    for folder in folders:
        record = json.loads((folder / "analysis.json").read_text())
        record["candidates"][0]["decision"] = "rejected"
        (folder / "analysis.json").write_text(json.dumps(record))
    assert json.loads(run("follow-up", *folders, "-o", output, "--json").stdout)["aneurysms"] == []
    assert not (output / "sac-1.vtp").exists()
    assert "holds a study" in run("follow-up", *folders, "-o", folders[0], status=2).stderr


def test_a_cohort_with_patients_and_dates_gets_a_table_of_changes(tmp_path):
    scan = make_phantom(spacing_mm=1.5).scan
    write(scan, tmp_path / "one.nrrd")
    write(elsewhere(scan), tmp_path / "two.nrrd")
    rows = ("case,patient,date,image", "b,P1,2026-01-01,two.nrrd", "a,p1,2025-01-01,one.nrrd")
    (tmp_path / "cases.csv").write_text("\n".join(rows))
    run("batch", tmp_path / "cases.csv", "-o", tmp_path / "out", "--analyse")
    with (tmp_path / "out/changes.csv").open(encoding="utf-8-sig") as file:
        row = next(csv.DictReader(file))
    assert (row["patient"], row["before"], row["after"], row["error"]) == ("P1", "a", "b", "")
    assert float(row["years"]) == pytest.approx(1, abs=0.01)
