"""CT with bone, on a drawn head."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.transform import Rotation

from CerebroVascularSegLib import InputError, ScanWarning, apply_stage, read, segment, write
from CerebroVascularSegLib.core.orientation import Reorientation
from CerebroVascularSegLib.core.progress import silent
from CerebroVascularSegLib.core.settings import PreparationParams
from CerebroVascularSegLib.core.volume import crop
from CerebroVascularSegLib.preprocess.route import prepare_any

from ....ct_head import draw_ct
from ....variants import dice
from ...running import cvseg

VESSELS = ("carotids", "canals", "arteries", "sinus", "veins")


@pytest.fixture(scope="module")
def head():
    return draw_ct()


@pytest.fixture(scope="module")
def result(head):
    return segment(head.scan, separate=True)


def assert_vessels_and_no_bone(head, labels, least_canal=0.6):
    for part in VESSELS:
        assert head.share(labels, part) > (least_canal if part == "canals" else 0.6), part
    carotids = (labels.array > 0) & head.parts["carotids"]
    assert ndimage.label(carotids, np.ones((3, 3, 3)))[1] == 2, "a carotid is broken"
    near = ndimage.binary_dilation(np.any([head.parts[p] for p in VESSELS], axis=0), iterations=2)
    for part in ("skull", "marrow", "ridge", "gland", "holder"):
        assert labels.array[head.parts[part] & ~near].astype(bool).mean() < 0.01, part


def test_a_ct_with_no_header_and_no_settings(head, result):
    assert (result.estimates["modality"], result.warnings) == ("cta", ())
    assert_vessels_and_no_bone(head, result.labels)


@pytest.mark.parametrize(("level", "least_canal"), [(180, 0.4), (550, 0.6)])
def test_the_lumen_level_comes_from_the_scan(level, least_canal):
    """The blur of a canal's wall outshines the rim of a faint lumen, so only its core is kept."""
    head = draw_ct(level)
    result = segment(head.scan)
    assert result.estimates["lumen_hu"] == pytest.approx(level, rel=0.1)
    assert_vessels_and_no_bone(head, result.labels, least_canal)


def test_veins_as_bright_as_arteries_are_told_from_them(head, result):
    for part, kind in {"carotids": 1, "arteries": 1, "sinus": 2, "veins": 2}.items():
        found = head.share(result.labels, part)
        assert head.share(result.labels, part, kind) > 0.95 * found, part


@pytest.mark.parametrize("method", ["auto", "threshold"])
def test_no_contrast_gives_nothing_and_says_so(method):
    with pytest.warns(ScanWarning, match="no contrast"):
        result = segment(draw_ct(40).scan, method, separate=True)
    assert (result.volume_mm3, result.estimates["lumen_hu"]) == (0, None)


def test_weak_contrast_is_warned_of():
    with pytest.warns(ScanWarning, match=r"reach only 1\d\d HU"):
        segment(draw_ct(115).scan)


@pytest.mark.parametrize("store", [lambda a: a + 1024, lambda a: a / 3000], ids=["shift", "scale"])
def test_other_units_and_another_order_give_the_same_vessels(head, result, store):
    turn = Reorientation((2, 0, 1), (0,))
    labels = segment(turn.apply(head.scan.with_array(store(head.scan.array)))).labels
    assert dice(labels, turn.apply(result.labels)) > 0.97


def test_the_head_axes_follow_a_turned_head(head):
    turn = Rotation.from_euler("z", 20, degrees=True).as_matrix()
    prepared = prepare_any(replace(head.scan, direction=turn), PreparationParams(), None, silent)
    assert prepared.head.axes[0] == pytest.approx(turn[:, 0], abs=0.04)


def test_a_crop_gives_what_the_whole_head_gives_there(head, result):
    box = np.s_[20:75, 30:80, 25:100]
    assert dice(segment(crop(head.scan, box)).labels, crop(result.labels, box)) > 0.85


def test_the_brain_mask_stage_gives_the_cavity(head):
    brain = head.scan.with_array(head.parts["brain"])
    assert dice(apply_stage(head.scan, "brain-mask"), brain) > 0.95


def test_streaks_of_metal_are_no_vessels(head, result):
    image = head.scan.array.copy()
    j, i = np.ogrid[-50:94, -80:44]
    radius = np.hypot(j, i)
    image[78:83] += (700 * np.sin(12 * np.arctan2(j, i)) / (1 + radius / 4)).astype(np.int16)
    image[78:83, radius < 3] = 3071
    with pytest.warns(ScanWarning, match="Metal"):
        assert segment(head.scan.with_array(image)).volume_mm3 < 1.1 * result.volume_mm3


def test_a_ct_of_the_neck_is_refused(head):
    fat = np.random.default_rng(0).normal(-80, 10, head.scan.array.shape)
    image = np.where(head.parts["skull"] | head.parts["marrow"], fat, head.scan.array)
    with pytest.raises(InputError, match="no brain"):
        segment(replace(head.scan, array=image, modality="cta"))


def test_a_ct_saved_through_a_window_is_warned_of(head):
    window = ((head.scan.array + 150.0) / 800 * 255).clip(0, 255).astype(np.uint8)
    with pytest.warns(ScanWarning) as caught:
        segment(head.scan.with_array(window), "threshold")
    assert any("Hounsfield" in str(each.message) for each in caught)


def test_a_displaced_scan_without_contrast_is_registered_and_subtracted(
    head, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    plain = draw_ct(40, seed=1).scan
    turn = Rotation.from_euler("xy", [8, -5], degrees=True).as_matrix()
    moved = replace(plain, direction=turn, origin=turn @ plain.origin + (300, -20, 45))
    write(head.scan, tmp_path / "cta.nii")
    write(moved, tmp_path / "plain.nii")
    printed = json.loads(cvseg("segment cta.nii -o out.nii --non-contrast plain.nii --json").stdout)
    matrix, index = np.array(printed["estimates"]["non_contrast_to_scan"]), [(30, 60, 80)]
    placed = moved.to_point(index) @ matrix[:3, :3].T + matrix[:3, 3]
    assert placed == pytest.approx(plain.to_point(index), abs=0.3)
    assert_vessels_and_no_bone(head, read(tmp_path / "out.nii"))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda scan: scan, "has contrast itself"),
        (lambda scan: replace(scan, spacing=(1.2, 1, 0.8)), "could not be matched"),
        (lambda scan: replace(scan, spacing=(1, 1, 5)), "thicker"),
        (lambda scan: scan.with_array(np.abs(scan.array) % 97 + 500), "not those of a CT"),
    ],
)
def test_a_wrong_second_scan_is_reported_and_not_used(head, result, spoil, cause):
    with pytest.warns(ScanWarning, match=cause):
        found = segment(head.scan, non_contrast=spoil(head.scan))
    assert not found.estimates["non_contrast_used"]
    assert np.array_equal(found.labels.array, result.labels.array > 0)


def test_a_second_scan_needs_a_ct(head, phantom):
    with pytest.raises(InputError, match="needs a CT angiogram"):
        segment(phantom.scan, non_contrast=head.scan)


def test_an_unsubtracted_3dra_is_recognised_in_any_units():
    head = draw_ct(4000, 40)
    with pytest.warns(ScanWarning, match="unsubtracted 3DRA"):
        result = segment(head.scan.with_array((head.scan.array + 3000.0) * 7))
    assert result.estimates["modality"] == "3dra"
    assert min(head.share(result.labels, part) for part in ("canals", "arteries")) > 0.7
    assert head.share(result.labels, "skull") < 0.005
