"""The whole study of a generated head, and its report."""

import csv
import json
import re
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

from CerebroVascularSegLib import (
    Cancelled,
    InputError,
    ScanWarning,
    analyse,
    make_phantom,
    read_labels,
    read_mesh,
)
from CerebroVascularSegLib.core.arteries import NUMBERS, TERMS
from CerebroVascularSegLib.core.label_maps import NamedLabels
from CerebroVascularSegLib.core.terms import Term
from CerebroVascularSegLib.geometry import lumen

from ...shapes import angiogram, grid, points, two_tubes
from ..browser import browse, needs_browser
from ..pages import Page

STAGES = "CerebroVascularSegLib.workflows.analysis.stages"
pytestmark = pytest.mark.filterwarnings("ignore::CerebroVascularSegLib.ScanWarning")


@pytest.fixture(scope="module")
def head():
    return make_phantom(spacing_mm=1.2)


@pytest.fixture(scope="module")
def study(head):
    with (
        mock.patch.object(lumen, "trace_centrelines", wraps=lumen.trace_centrelines) as graph,
        mock.patch.object(lumen, "mask_wall", wraps=lumen.mask_wall) as wall,
    ):
        found = analyse(head.scan)
        assert found.naming.arteries
    whole = graph.call_args_list[0].args[0]  # A sac is measured in a box of its own.
    assert [sum(call.args[0] is whole for call in f.call_args_list) for f in (graph, wall)] == [
        1,
        1,
    ]
    return found


@pytest.fixture(scope="module")
def files(study, tmp_path_factory):
    return study.write(tmp_path_factory.mktemp("study"))


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_one_call_names_the_arteries_and_finds_the_aneurysm_on_its_own(head, study):
    assert study.skipped == {}
    assert np.array_equal(study.labels.labels.array != 0, study.segmentation.labels.array != 0)
    first = study.candidates[0]
    assert np.linalg.norm(np.subtract(first.point, head.aneurysm_point)) < 3
    assert first.artery.startswith("L-M")
    assert {"BA", "L-M1", "R-ICA"} <= {row["artery"] for row in study.measurements.table}


def test_the_files_agree_with_one_another(study, files):
    record = json.loads(files["analysis"].read_text(encoding="utf-8"))
    assert {path.name for path in files["report"].parent.iterdir()} == {*record["files"].values()}
    labels = read_labels(files["labels"])
    assert [term.name for term in labels.terms] == [each["name"] for each in record["segments"]]
    volume_mm3 = np.count_nonzero(labels.labels.array) * labels.labels.voxel_mm3
    assert record["totals"]["volume_mm3"] == pytest.approx(volume_mm3)
    assert read_mesh(files["surface"]).volume_mm3 == pytest.approx(volume_mm3, rel=0.15)
    table = {row["abbreviation"]: row for row in rows(files["arteries"])}
    (basilar,) = (row for row in record["arteries"] if row["abbreviation"] == "BA")
    assert float(table["BA"]["diameter_mm"]) == pytest.approx(basilar["diameter_mm"], rel=1e-3)
    assert len(rows(files["aneurysms"])) == len(record["candidates"]) == len(study.candidates)


def test_the_report_is_one_offline_page_with_the_findings_first(study, files):
    page = Page(files["report"])
    headings = [
        "What needs a look",
        "Maximum intensity projections",
        "Aneurysm candidates",
        "Circle of Willis",
        "Named vessels",
        "3D view",
    ]
    assert [text for text in page.texts if text in headings] == headings
    first_look = page.texts[page.texts.index(headings[0]) : page.texts.index(headings[1])]
    assert any(text.startswith("C1: saccular aneurysm candidate") for text in first_look)
    assert all(link.startswith(("data:image/", "#")) for link in page.values("src", "href"))
    assert {link[1:] for link in page.values("href")} <= {*page.values("id")}
    assert "absent" not in " ".join(page.texts).lower()
    sac = page.picture("C1: Axial").mean(axis=2)
    middle = len(sac) // 2
    assert sac[middle - 9 : middle + 9, middle - 9 : middle + 9].mean() > 2 * np.median(sac)
    overlay = page.picture("From the front: vessels")
    right, left = (
        np.argwhere((np.abs(overlay[..., :3] - np.array(TERMS[NUMBERS[name]].rgb)) < 6).all(axis=2))
        for name in ("R-ICA", "L-ICA")
    )
    assert right[:, 1].mean() < overlay.shape[1] / 2 < left[:, 1].mean()


_TURN = """<script>
const canvas = document.getElementById("viewer");
const look = () => canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
const frame = () => new Promise((done) => setTimeout(done, 200));
const count = (pixels, is) => pixels.filter((_, at) => at % 4 == 0 && is(at)).length;
(async () => {
  await frame();
  const before = look();
  canvas.dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowLeft" }));
  await frame();
  const after = look();
  const wide = document.documentElement.scrollWidth > innerWidth;
  const changed = count(after, (at) => after[at] != before[at]);
  document.title = [count(before, (at) => before[at]), changed, +wide];
})();
</script>"""


@needs_browser
def test_in_a_browser_the_3d_view_turns_and_the_page_prints(files, tmp_path):
    page = tmp_path / "report.html"
    early = "<script>requestAnimationFrame = (draw) => setTimeout(draw)</script>"  # No screen here
    text = files["report"].read_text(encoding="utf-8").replace("<body>", f"<body>{early}")
    page.write_text(text + _TURN, encoding="utf-8")
    shown = browse(page, "--dump-dom", "--virtual-time-budget=5000")
    drawn, changed, too_wide = map(int, re.search("<title>(.*?)</title>", shown)[1].split(","))
    assert drawn > 20_000
    assert changed > drawn / 2
    assert not too_wide
    browse(page, f"--print-to-pdf={tmp_path}/report.pdf")
    assert 2 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())) <= 8


def test_corrected_names_stand_whatever_their_numbers_and_own_segments_keep_theirs(head, study):
    array = study.labels.labels.array.copy()
    array[array == NUMBERS["Acom"]] = 0
    array[array == NUMBERS["L-ICA"]] = 200  # Slicer numbers segments as it likes.
    sac = np.linalg.norm(points(head.scan) - head.aneurysm_point, axis=-1) < 2
    array[sac] = 7 if not (array == 7).any() else 201
    own = Term("My sac", (1, 2, 3), "")
    terms = {term.label: term for term in study.labels.terms}
    terms |= {200: terms.pop(NUMBERS["L-ICA"]), int(array[sac][0]): own}
    again = analyse(head.scan, NamedLabels(head.scan.with_array(array), {}, terms))
    assert again.naming.variants["anterior"]["Acom"] == 0
    result = again.labels.labels.array
    assert np.array_equal(result == NUMBERS["L-ICA"], array == 200)
    (kept,) = (term for term in again.labels.terms if term.name == "My sac")
    assert np.array_equal(result == kept.label, sac)
    assert any("My sac" in note for note in again.warnings)


def test_numbers_without_names_are_kept_only_if_they_are_ours(head, study):
    ours = study.labels.labels.array.copy()
    ours[ours == NUMBERS["R-M1"]] = NUMBERS["R-M2"]
    assert np.array_equal(analyse(head.scan, head.scan.with_array(ours)).labels.labels.array, ours)
    pieces = np.where(ours, 3 + ours % 5, 0).astype(np.uint8)
    named = analyse(head.scan, head.scan.with_array(pieces)).labels.labels.array
    basilar = study.labels.labels.array == NUMBERS["BA"]
    assert (named[basilar] == NUMBERS["BA"]).mean() > 0.8


def test_a_stage_that_cannot_run_says_so_and_the_rest_is_kept(tmp_path):
    scan, truth = two_tubes()
    with (
        mock.patch(f"{STAGES}.find_aneurysms", side_effect=MemoryError("No room.")),
        pytest.warns(ScanWarning, match="Aneurysms were not sought"),
    ):
        study = analyse(scan, truth)
    assert study.skipped.keys() == {"names", "aneurysms"}
    assert (study.candidates, study.stenoses) == (None, ())
    files = study.write(tmp_path)
    assert {"surface", "branches"} <= files.keys()
    assert not {"arteries", "aneurysms"} & files.keys()
    page = Page(files["report"])
    assert "No room." in page.beside("Aneurysm candidates")
    assert page.beside("Circle of Willis").startswith("Not done.")
    assert "No aneurysm candidate" not in " ".join(page.texts)


def test_a_scan_without_vessels_gets_a_report_that_rules_nothing_out(tmp_path):
    study = analyse(angiogram(grid(), grid().array))
    page = Page(study.write(tmp_path)["report"])
    assert page.beside("Aneurysm candidates") == "Not done. No vessels were found."


def test_a_stenosis_is_listed_and_pictured(tmp_path):
    volume = grid((30, 30, 50), (0.4, 0.4, 0.4))
    x, y, z = np.moveaxis(points(volume), -1, 0)
    lumen = np.hypot(x, y) < 2.5 - 1.6 * np.exp(-((z / 3) ** 2))
    files = analyse(angiogram(volume, lumen), volume.with_array(lumen)).write(tmp_path)
    (row,) = rows(files["stenoses"])
    assert float(row["percent"]) == pytest.approx(64, abs=6)
    page = Page(files["report"])
    assert f"S1: stenosis of {float(row['percent']):.0f}%" in page.texts
    width = (page.picture("S1: Coronal")[..., 2] > 128).sum(axis=1)
    assert width[len(width) // 2] < 0.6 * width[len(width) // 5]


@pytest.mark.parametrize("stop", [Cancelled, KeyError])
def test_an_exception_from_progress_ends_the_run_and_is_no_skipped_stage(stop):
    def cancel(_, stage):
        if stage == "Finding centrelines":
            raise stop

    with pytest.raises(stop):
        analyse(*two_tubes(), progress=cancel)


def test_labels_of_another_head_are_refused():
    scan, truth = two_tubes()
    with pytest.raises(InputError, match="another scan"):
        analyse(scan, replace(truth, origin=(200, 0, 0)))
