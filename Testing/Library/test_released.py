"""What was released keeps working: names, arguments, flags, keys, and the files that users hold."""

import json
import shutil
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest

import CerebroVascularSegLib as cvs
from CerebroVascularSegLib.core.settings import LEARNED, METHODS, STAGES
from CerebroVascularSegLib.reports.markup import write_page

from ..shapes import two_tubes
from . import interface
from .pages import Page
from .running import run

pytestmark = pytest.mark.filterwarnings("ignore::CerebroVascularSegLib.ScanWarning")
STORED = Path(__file__).parent / "stored"
FIRST = STORED / "release-070ac45"
# The settings that the first release took as `**parameters`.
PREPARATION = "modality strip_skull correct_bias correct_slabs"
KEYWORDS = {
    "segment": f"{PREPARATION} min_length_mm wall_fraction bridge_mm level connectivity "
    "mixture_model scales_mm",
    "train": f"{PREPARATION} standardise points smoothing edge_power data_power contrast_step "
    "features classifier",
    "apply_stage": "modality spacing_mm strip_skull scales_mm tau smoothing edge_power data_power "
    "contrast_step",
    "surface": "smoothness decimate",
    "cfd_model": "smoothness edge_mm extension region_mm",
    "measure": "smoothness min_branch_mm section_mm",
    "measure_aneurysm": "smoothness",
    "compare_surfaces": "align observer_sd_mm reference_sd_mm",
    "LabelEditor.trace": "max_gap_mm",
    "LabelEditor.prune": "min_length_mm min_radius_mm",
    "LabelEditor.set_sensitivity": "radius_mm",
}


@pytest.fixture(params=sorted(STORED.glob("release-*")), ids=lambda folder: folder.name)
def released(request):
    return json.loads((request.param / "interface.json").read_text("utf-8"))


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("session"))
        return {"printed": interface.run_session(), "files": interface.written_files()}


def broken_calls(old, new):
    """Why a call that fitted the old arguments might not fit the new."""
    now = {name: (place, kind, default) for place, (name, kind, *default) in enumerate(new)}
    for place, (name, kind, *default) in enumerate(old):
        if kind == "VAR_KEYWORD":
            continue
        if name not in now:
            yield f"{name} is gone"
        elif kind != "KEYWORD_ONLY" and now[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default and now[name][2] != default:
            yield f"{name} has another default"
    for name in now.keys() - {each[0] for each in old}:
        if not now[name][2] and not now[name][1].startswith("VAR"):
            yield f"{name} is new and required"


def test_the_comparison_of_arguments_sees_each_kind_of_break():
    plain = "POSITIONAL_OR_KEYWORD"
    old = [["a", plain], ["b", plain], ["c", "KEYWORD_ONLY", 1]]
    new = [["b", plain], ["c", "KEYWORD_ONLY", 2], ["d", plain], ["e", plain, None]]
    assert list(broken_calls(old, new)) == [
        *("a is gone", "b has moved", "c has another default", "d is new and required")
    ]


def test_every_name_and_argument_is_kept(released):
    now = interface.python_interface()
    assert [name for name in released["python"] if name not in now] == []
    broken = {
        name: list(broken_calls(old, now[name])) for name, old in released["python"].items() if old
    }
    assert {name: reasons for name, reasons in broken.items() if reasons} == {}


def complaint(name, keyword):
    """What a function says of a keyword whose value cannot be right."""
    scan, labels = two_tubes()
    function, arguments = attrgetter(name)(cvs), (labels,)
    if name.startswith("LabelEditor"):
        places = {"trace": [(0, 0, 0), (1, 1, 1)], "prune": [], "set_sensitivity": [0.5, (0, 0, 0)]}
        arguments = cvs.LabelEditor(scan, labels), *places[name.partition(".")[2]]
    choices = {
        "segment": [(scan, method) for method in METHODS],
        "train": [(method, [scan], [labels]) for method in LEARNED],
        "apply_stage": [(scan, stage) for stage in STAGES],
        "measure_aneurysm": [(labels, (0, 0, 0))],
        "compare_surfaces": [(labels, labels)],
    }
    said = []
    for each in choices.get(name, [arguments]):
        with pytest.raises((cvs.InputError, TypeError)) as caught:
            function(*each, **{keyword: "wrong"})
        said.append(str(caught.value))
    return said


@pytest.mark.parametrize("name", KEYWORDS)
def test_every_setting_is_still_a_keyword(name):
    unknown = complaint(name, "no_such_setting")
    for keyword in KEYWORDS[name].split():
        as_unknown = [each.replace("no_such_setting", keyword) for each in unknown]
        assert any(
            "wrong" in said and said != other
            for said, other in zip(complaint(name, keyword), as_unknown, strict=True)
        ), keyword


def test_every_command_and_flag_is_kept(released):
    now = interface.command_interface()
    for command, flags in released["commands"].items():
        for flag, old in flags.items():
            new = now[command][flag]
            assert (new["switch"], new["repeats"]) == (old["switch"], old["repeats"]), flag
            assert old["required"] or new == old, f"{command} {flag}"
        required = {flag for flag, form in now[command].items() if form["required"]}
        assert required <= flags.keys(), command


@pytest.mark.parametrize("part", ["printed", "files"])
def test_every_file_key_and_column_is_still_written(released, session, part):
    assert [name for name in released[part] if name not in session[part]] == []
    lost = {name: set(keys) - set(session[part][name]) for name, keys in released[part].items()}
    assert {name: keys for name, keys in lost.items() if keys} == {}


@pytest.mark.parametrize(
    ("name", "terms", "status"),
    [
        ("labels.nii.gz", None, "automatic"),
        ("labels.mha", None, "automatic"),
        ("labels.dcm", ["Vessel"], "automatic"),
        ("edited.seg.nrrd", ["Vessel"], "corrected"),
    ],
)
def test_stored_labels_open_with_their_record(name, terms, status):
    found = cvs.read_labels(FIRST / name)
    assert (found.provenance["format_version"], found.lineage["status"]) == (1, status)
    assert found.lineage["began_as"] == "auto"
    assert terms is None or [term.name for term in found.terms] == terms
    whole = np.count_nonzero(cvs.read(FIRST / "labels.nii.gz").array)
    count = np.count_nonzero(found.labels.array)
    assert count == whole if status == "automatic" else 0 < count < whole


def test_stored_arteries_and_veins_open_with_their_names():
    found = cvs.read_labels(FIRST / "kinds.seg.nrrd")
    assert found.provenance["stage"] == "separate"
    assert found.terms[0].name == "Artery"


def test_a_stored_surface_opens():
    assert cvs.read_mesh(FIRST / "wall.vtp").volume_mm3 == pytest.approx(430, rel=0.1)


@pytest.mark.parametrize(
    "name", ["branches.csv", "centrelines.csv", "sections.csv", "profile.csv", "summary.csv"]
)
def test_a_table_keeps_the_order_of_its_stored_columns(session, name):
    stored = interface.names_in(FIRST / name)
    now = session["files"][f"cohort/{name}" if name == "summary.csv" else f"measured/{name}"]
    assert [column for column in now if column in stored] == stored


@pytest.mark.parametrize("name", ["report.html", "gallery.html"])
def test_a_page_names_the_format_of_its_stored_sample(name, tmp_path):
    write_page(tmp_path / name, "A title", "")
    (stored,), (now,) = (
        [each for each in Page(folder / name).elements if each[1].get("name") == "format_version"]
        for folder in (FIRST, tmp_path)
    )
    assert now == stored


@pytest.mark.parametrize("name", ["flow.json", "case.json", "follow-up.json"])
def test_a_stored_record_of_flow_or_follow_up_names_its_format(name):
    assert json.loads((STORED / "flow-and-follow-up-1" / name).read_text())["format_version"] == 1


def test_a_stored_case_is_known_for_one_of_ours(tmp_path):
    shutil.copy(STORED / "flow-and-follow-up-1/case.json", tmp_path)
    assert "has not been solved" in run("cfd", tmp_path, "--read", status=2).stderr
