from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.transform import Rotation

from CerebroVascularSegLib import (
    InputError,
    ScanWarning,
    Volume,
    describe_names,
    measure,
    name_vessels,
)
from CerebroVascularSegLib.core.arteries import NUMBERS, OUTSIDE, VEINS, VESSELS, opposite
from CerebroVascularSegLib.core.label_maps import NamedLabels
from CerebroVascularSegLib.core.orientation import Reorientation
from CerebroVascularSegLib.core.terms import ARTERY, VEIN
from CerebroVascularSegLib.core.volume import crop
from CerebroVascularSegLib.geometry.lumen import Lumen
from Testing.heads import draw_head, mask_of
from Testing.shapes import two_tubes

COMPLETE = {
    "anterior": {"L-A1": 1, "Acom": 1, "3rd-A2": 0, "R-A1": 1},
    "posterior": {"L-Pcom": 1, "L-P1": 1, "R-P1": 1, "R-Pcom": 1},
}
TRUNKS = [number for number in range(1, 13) if number != NUMBERS["Acom"]]
OPPOSITE = np.array([opposite(n) if n in VESSELS else 0 for n in range(256)], np.uint8)


@cache
def named(without=(), extras=()):
    return name_vessels(mask_of(draw_head(without, extras)))


def dice(ours, true, number):
    ours, true = ours.array == number, true.array == number
    return 2 * (ours & true).sum() / (ours.sum() + true.sum())


def changed(variants):
    usual = COMPLETE["anterior"] | COMPLETE["posterior"]
    return {k for k, v in (variants["anterior"] | variants["posterior"]).items() if v != usual[k]}


def row(naming, name):
    return next(each for each in naming.arteries if each["abbreviation"] == name)


def test_every_voxel_of_a_complete_circle_gets_its_name():
    head, naming = draw_head(), named()
    assert np.array_equal(naming.labels.array > 0, head.array > 0)
    assert naming.variants == COMPLETE
    assert not naming.warnings
    for number in set(np.unique(head.array)) - {0, NUMBERS["Acom"]}:
        assert dice(naming.labels, head, number) > 0.85, VESSELS[number].name
    assert dice(naming.labels, head, NUMBERS["Acom"]) > 0.5
    assert {term.label for term in naming.terms} == set(np.unique(naming.labels.array)) - {0}


@pytest.mark.parametrize("without", [("L-Pcom", "Acom"), ("R-A1", "L-P1"), ("R-Pcom", "L-A1")])
def test_missing_segments_are_the_variant_and_the_rest_keep_their_names(without):
    head, naming = draw_head(without), named(without)
    assert changed(naming.variants) == set(without)
    assert all(dice(naming.labels, head, n) > 0.8 for n in TRUNKS if (head.array == n).any())


def test_a_third_a2_is_the_middle_one():
    naming = named(extras=("3rd-A2",))
    assert changed(naming.variants) == {"3rd-A2"}
    assert naming.name_at((0, -8, 11)).abbreviation == "3rd-A2"


@pytest.mark.filterwarnings("ignore::CerebroVascularSegLib.ScanWarning")
def test_two_a2s_that_touch_keep_their_sides_and_make_no_sure_acom():
    naming = named(("Acom",), ("A2 contact",))
    assert changed(naming.variants) == {"Acom"} or naming.variant_confidence["Acom"] < 0.7
    assert naming.name_at((2, -12, 10)).side == "left"
    assert naming.name_at((-2, -12, 10)).side == "right"


def test_an_occluded_carotid_takes_no_other_vessels_name():
    naming = named(("L-ICA", "L-M1", "L-M2", "L-lower M2", "L-Pcom"))
    assert {row(naming, name)["status"] for name in ("L-ICA", "L-M1", "L-M2")} == {"not seen"}
    assert dice(naming.labels, draw_head(), NUMBERS["BA"]) > 0.9


def test_a_gap_is_bridged_and_an_artery_without_a_source_is_warned_of():
    mask = mask_of(draw_head(("L-P1", "L-Pcom")))
    mask.array[88:, :60, 122:129] = 0  # 4 mm of the left M1.
    with pytest.warns(ScanWarning, match="left PCA is seen, but neither its P1 nor the Pcom"):
        naming = name_vessels(mask)
    assert naming.name_at((42, 14, 14)).abbreviation == "L-M2"


def test_a_mirrored_head_swaps_left_and_right_exactly():
    without = ("R-A1", "L-P1")
    mask = mask_of(draw_head(without))
    mirrored = name_vessels(mask.with_array(mask.array[:, :, ::-1]))
    assert np.array_equal(OPPOSITE[mirrored.labels.array[:, :, ::-1]], named(without).labels.array)
    assert changed(mirrored.variants) == {"L-A1", "R-P1"}


def test_the_order_of_storage_and_a_tilt_of_the_header_change_no_voxel():
    order = Reorientation((2, 0, 1), (0, 2))
    stored = order.apply(mask_of(draw_head()))
    tilt = Rotation.from_rotvec([12, -12, 10], degrees=True).as_matrix()
    naming = name_vessels(replace(stored, direction=tilt @ stored.direction))
    assert np.array_equal(naming.labels.array, order.view(named().labels.array))


def test_a_head_turned_by_20_degrees_keeps_its_names():
    head = draw_head()
    turned = Volume(ndimage.rotate(head.array, 20, (0, 2), order=0), head.spacing)
    naming = name_vessels(mask_of(turned))
    assert naming.variants == COMPLETE
    assert all(dice(naming.labels, turned, number) > 0.8 for number in TRUNKS)


def test_a_crop_of_the_circle_is_named_and_the_rest_is_outside_the_field_of_view():
    head = crop(draw_head(), (slice(70, 116), slice(28, 96), slice(40, 134)))
    naming = name_vessels(mask_of(head))
    assert naming.variants == COMPLETE
    assert all(dice(naming.labels, head, number) > 0.8 for number in TRUNKS)
    statuses = {each["abbreviation"]: each["status"] for each in naming.vessels}
    assert {statuses[name] for name in ("L-VA", "R-M3", "L-P3P4", "SSS")} == {OUTSIDE}
    assert statuses["L-AChA"] == "not seen"


def test_a_sinus_is_a_vein_and_a_given_separation_is_obeyed():
    head = draw_head(extras=("StS",))
    assert np.array_equal(np.isin(named(extras=("StS",)).labels.array, VEINS), head.array == 36)
    is_vein = np.isin(head.array, (36, NUMBERS["L-P3P4"]))
    kinds = head.with_array((head.array > 0) + is_vein.astype(np.uint8))
    naming = name_vessels(NamedLabels(kinds, terms=(ARTERY, VEIN)))
    assert np.array_equal(np.isin(naming.labels.array, VEINS), is_vein)


def tangle():
    noise = np.random.default_rng(0).normal(size=(2, 60, 60, 60))
    one, other = ndimage.gaussian_filter(noise, (0, 5, 5, 5))
    return Volume((np.hypot(one, other) < 0.3 * one.std()).astype(np.uint8), (1, 1, 1))


def upside_down():
    mask = mask_of(draw_head())
    return mask.with_array(mask.array[::-1])


def test_one_carotid_tree_is_named_with_a_warning():
    head, tree = draw_head(), {6, 7, 12, 14, 19}
    with pytest.warns(ScanWarning, match="fit a circle of Willis poorly"):
        naming = name_vessels(head.with_array(np.isin(head.array, list(tree)).astype(np.uint8)))
    assert {term.label for term in naming.terms} == tree
    assert row(naming, "L-M1")["confidence"] <= 0.6


@pytest.mark.parametrize("make", [lambda: two_tubes()[1], tangle, upside_down])
def test_what_is_no_heads_vessels_is_refused(make):
    with pytest.raises(InputError, match="do not look like the vessels of a head"):
        name_vessels(make())


def test_the_table_has_the_drawn_sizes():
    m1, basilar = row(named(), "L-M1"), row(named(), "BA")
    assert m1["diameter_mm"] == pytest.approx(3.0, abs=0.2)
    assert basilar["length_mm"] == pytest.approx(28, abs=3)
    assert 1 <= basilar["tortuosity"] < 1.1
    assert 0.8 < basilar["confidence"] < 1
    assert row(named(), "L-M2")["diameter_mm"] == pytest.approx(2.1, abs=0.3)
    assert row(named(), "L-PICA")["diameter_mm"] is None


def test_a_stenosis_is_in_its_arterys_row_with_or_without_shared_measurements():
    head = draw_head()
    index = np.argwhere(head.array == NUMBERS["BA"])
    offsets = head.to_point(index) - (-1, 13, -17)
    outside = np.hypot(offsets[:, 0], offsets[:, 1]) > 0.85 + 0.15 * offsets[:, 2] ** 2
    mask = mask_of(head)
    mask.array[tuple(index[outside & (np.abs(offsets[:, 2]) < 3)].T)] = 0
    lumen = Lumen(mask)
    alone, shared = (name_vessels(lumen, measurements=each) for each in (None, measure(lumen)))
    assert row(alone, "BA")["stenosis_percent"] == pytest.approx(50, abs=12)
    for key in ("stenosis_percent", "narrowest_z", "diameter_mm", "length_mm"):
        assert row(alone, "BA")[key] == pytest.approx(row(shared, "BA")[key], rel=0.1)


def test_labels_are_described_as_they_stand():
    head = draw_head()
    painted = head.with_array(np.where(head.array == NUMBERS["R-Pcom"], 98, head.array))
    described = describe_names(painted)
    assert np.array_equal(described.labels.array, painted.array)
    assert changed(described.variants) == {"R-Pcom"}
    assert row(described, "BA")["confidence"] is None
    with pytest.raises(InputError, match="no names yet"):
        describe_names(mask_of(head))
    with pytest.raises(InputError, match="Label 77 is no vessel's number"):
        describe_names(head.with_array(np.where(head.array == 1, 77, head.array)))
