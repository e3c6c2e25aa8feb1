"""Blocked arteries, and the numbers of a trunk."""

import pickle
from functools import cache

import numpy as np
import pytest

from CerebroVascularSegLib import name_vessels, read
from CerebroVascularSegLib.core.arteries import NUMBERS
from CerebroVascularSegLib.core.mesh import lengths
from CerebroVascularSegLib.core.volume import crop

from ... import solids
from ...heads import draw_head, mask_of
from ...planted import occlusions
from ...scans import DATA

pytestmark = pytest.mark.filterwarnings("ignore::CerebroVascularSegLib.ScanWarning")


def rows(naming):
    return {row["abbreviation"]: row for row in naming.arteries + naming.artery_segments}


@cache
def usual():
    return name_vessels(mask_of(draw_head()))


@pytest.mark.parametrize(
    ("kind", "artery"),
    [("gap", "L-M1"), ("gap", "BA"), ("stop", "R-M1"), ("missing", "BA"), ("missing", "L-ICA")],
)
def test_an_occlusion_is_reported_on_its_artery_and_gets_no_grade(kind, artery):
    gone = occlusions.KINDS[kind](draw_head(), artery)
    naming = name_vessels(mask_of(occlusions.without(draw_head(), gone)))
    (found,) = naming.occlusions
    assert (found.artery, found.kind) == (artery, kind)
    assert lengths(draw_head().to_point(np.argwhere(gone)) - found.point).min() < 6
    assert rows(naming)[artery]["stenosis_percent"] is None
    assert rows(naming)[artery]["status"] == ("not seen" if kind == "missing" else "interrupted")


@pytest.mark.parametrize("without", [(), ("L-A1", "R-P1"), ("R-Pcom", "L-Pcom", "Acom")])
def test_a_variant_or_the_edge_of_the_scan_is_no_occlusion(without):
    head = mask_of(draw_head(without))
    assert name_vessels(head).occlusions == ()
    assert (
        name_vessels(crop(head, (slice(70, 116), slice(28, 96), slice(40, 134)))).occlusions == ()
    )


@pytest.mark.real_data
@pytest.mark.parametrize("head", ["005", "007"])
def test_a_vertebral_that_a_gap_cuts_off_is_reported(head):
    labels = read(DATA / f"named/topbrain/{head}.nii.gz")
    blocked = occlusions.without(labels, occlusions.gap(labels, "L-VA"))
    assert "L-VA" in [each.artery for each in name_vessels(mask_of(blocked)).occlusions]


def test_a_large_sac_on_an_m1_is_no_occlusion():
    head = draw_head()
    sac = solids.capsule(head, (24, -8, 1), (24, -8.1, 1), 5.5)
    assert name_vessels(solids.labels(head, head.array > 0, sac)).occlusions == ()


def test_twigs_change_no_number_of_a_trunk():
    head = draw_head()
    twigs = (solids.capsule(head, (x, -3, 1), (x + 2, -6, 16), 0.5) for x in (20, 24, 28))
    twiggy = rows(name_vessels(solids.labels(head, head.array > 0, *twigs)))["L-M1"]
    for key in ("length_mm", "diameter_mm", "narrowest_mm", "tortuosity"):
        assert twiggy[key] == pytest.approx(rows(usual())["L-M1"][key], rel=0.08)


def test_segments_add_up_and_a_fan_has_no_tortuosity():
    found = rows(usual())
    whole = found["L-A1"]["length_mm"] + found["L-A2"]["length_mm"]
    assert whole == pytest.approx(found["L-A1A2"]["length_mm"])
    assert found["L-A1"]["length_mm"] == pytest.approx(14, abs=3)
    assert (found["L-M2"]["tortuosity"], found["L-M2"]["branch_count"] > 1) == (None, True)
    assert 100 < usual().angles["Basilar tip"] < 175


def test_a_thin_a1_and_a_thin_vertebral_are_described():
    head = draw_head(("L-A1", "R-VA"))
    a1 = solids.capsule(head, (14, -1, 0), (3, -7, 3), 0.5)
    vertebral = solids.capsule(head, (-1, 17, -31), (-12, 30, -54), 0.95)
    words = " ".join(
        name_vessels(solids.labels(head, head.array > 0, a1, vertebral)).calibre_variants
    )
    assert "left A1 is hypoplastic" in words
    assert "left vertebral is dominant" in words
    assert usual().calibre_variants == []


@pytest.mark.real_data
def test_the_patient_without_a_left_carotid_is_reported():
    labels = read(DATA / "named/topbrain/001.nii.gz")
    assert NUMBERS["L-ICA"] not in labels.array
    assert {"L-ICA", "L-M1"} <= {each.artery for each in name_vessels(mask_of(labels)).occlusions}


def test_a_naming_passes_between_processes():
    naming = name_vessels(mask_of(draw_head()))
    assert pickle.loads(pickle.dumps(naming)).arteries == naming.arteries
