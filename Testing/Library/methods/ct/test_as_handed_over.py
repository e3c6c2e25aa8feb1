"""A CT that was defaced, stripped, clipped or padded, or has a device in it, on the drawn head."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from CerebroVascularSegLib import ScanWarning, Volume, make_phantom, read, segment
from CerebroVascularSegLib.core.volume import crop
from CerebroVascularSegLib.preprocess.hounsfield import recognise_ct

from ....Benchmarks.ct.handed_over import list_copies
from ....ct_head import draw_ct
from ....scans import CT_CONTRAST
from ....variants import dice


@pytest.fixture(scope="module")
def head():
    return draw_ct()


@pytest.fixture(scope="module")
def clean(head):
    return segment(head.scan)


def add_rod(scan, added_hu):
    k, j, i = np.ogrid[tuple(map(slice, scan.array.shape))]
    rod = (np.hypot(j - 60, i - 80) < 1.5) & (k > 62) & (k < 118)
    return scan.with_array(scan.array + added_hu * ndimage.gaussian_filter(rod * 1.0, 0.5))


@pytest.mark.parametrize(("added_hu", "device"), [(900, "drain"), (1200, "drain"), (2200, "clip")])
def test_a_drain_does_not_set_the_lumens_level(head, clean, added_hu, device):
    with pytest.warns(ScanWarning, match=f"such as a {device}"):
        found = segment(add_rod(head.scan, added_hu))
    assert found.estimates["lumen_hu"] == pytest.approx(clean.estimates["lumen_hu"], rel=0.05)
    assert dice(found.labels, clean.labels) > 0.97


def test_a_drain_is_no_contrast():
    with pytest.warns(ScanWarning) as caught:
        assert segment(add_rod(draw_ct(40).scan, 1200)).volume_mm3 == 0
    assert any("no contrast" in str(each.message) for each in caught)


@pytest.mark.parametrize("fill", [0, 62512])
def test_a_blank_of_any_value_is_air(head, clean, fill):
    blank = ~ndimage.binary_dilation(head.parts["brain"], iterations=5)
    blank[:60] = False
    found = segment(head.scan.with_array(np.where(blank, fill, head.scan.array.astype(np.int32))))
    assert dice(found.labels, clean.labels) > 0.97
    assert dice(found.brain, clean.brain) > 0.97


def test_a_brain_among_zeros_is_a_ct_and_keeps_its_vessels(head, clean):
    inside = clean.brain.array > 0
    zeros, air = (
        segment(head.scan.with_array(np.where(inside, head.scan.array, fill)))
        for fill in (0, -1024)
    )
    assert zeros.estimates["modality"] == "cta"
    assert dice(zeros.labels, air.labels) > 0.98
    assert dice(zeros.labels, clean.labels) > 0.9


@pytest.mark.parametrize("fill", [-1024, 0])
def test_the_carotids_survive_the_removal_of_their_canals(head, clean, fill):
    bone = ndimage.binary_dilation(head.scan.array > 450, iterations=2) & (clean.labels.array == 0)
    found = segment(head.scan.with_array(np.where(bone, fill, head.scan.array))).labels
    assert head.share(found, "carotids") > 0.9 * head.share(clean.labels, "carotids")


@pytest.mark.parametrize("window", [(0, 4000), (-200, 1000)])
def test_a_ct_without_its_air_gives_the_same_vessels(head, clean, window):
    found = segment(head.scan.with_array(head.scan.array.clip(*window)))
    assert dice(found.labels, clean.labels) > 0.95


def test_a_window_that_was_scaled_is_undone_and_named(head, clean):
    with pytest.warns(ScanWarning, match="display window"):
        found = segment(head.scan.with_array((head.scan.array.clip(-200, 1000) + 200) / 1200))
    assert dice(found.labels, clean.labels) > 0.9


@pytest.mark.parametrize("tissue", [40, 60, 400, 600])
def test_an_mr_scan_is_no_ct_at_any_gain_whole_or_cropped(tissue):
    scan = make_phantom(spacing_mm=1.5).scan
    array = scan.array * (tissue / np.median(scan.array[scan.array > scan.array.mean()]))
    for values in (array, array * (array > tissue / 10), array * (array > tissue / 2)):
        whole = Volume(values, scan.spacing)
        boxes = (np.s_[0:, 0:, 0:], np.s_[0:, 0:60, 0:60], np.s_[20:, 40:, 40:])
        assert [recognise_ct(crop(whole, box), "auto") for box in boxes] == [None] * 3


@pytest.mark.real_data
def test_the_real_head_gives_the_same_vessels_in_each_of_its_worst_copies():
    scan = replace(crop(read(CT_CONTRAST), np.s_[150:, 10:400, 100:430]), modality="auto")
    clean = segment(scan)
    copies = list_copies(scan, clean)
    for name in ("Stripped with zeros", "Bone removed, to -1024", "A drain of 1200 HU"):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ScanWarning)
            assert dice(segment(copies[name]()).labels, clean.labels) > 0.9, name
