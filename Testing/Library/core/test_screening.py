"""Headers, voxels and masks that cannot be true: each is put right, or its cause is named."""

import json
from dataclasses import replace
from pathlib import Path

import nibabel
import numpy as np
import pytest
from scipy import ndimage

import CerebroVascularSegLib as cvs
from CerebroVascularSegLib import ScanWarning, Volume, read, read_labels, segment, write
from CerebroVascularSegLib.core.checks import check_scan
from CerebroVascularSegLib.core.screening.masks import euler_number

from ...shapes import angiogram, grid, tube, two_tubes
from ...variants import dice
from ..running import cvseg


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def warnings_of(command):
    return " ".join(json.loads(cvseg(f"{command} --json").stdout)["warnings"])


@pytest.mark.parametrize(("unit", "mm"), [("cm", 10), ("m", 1000), ("um", 0.001), ("mm", 1)])
def test_the_units_of_a_nrrd_file_count(unit, mm):
    truth = two_tubes()[1]
    spacing, origin = (tuple(np.divide(each, mm)) for each in (truth.spacing, truth.origin))
    write(replace(truth, spacing=spacing, origin=origin), "mask.nrrd")
    field = f'space units: "{unit}" "{unit}" "{unit}"\nkinds:'.encode()
    Path("mask.nrrd").write_bytes(Path("mask.nrrd").read_bytes().replace(b"kinds:", field, 1))
    found = read("mask.nrrd")
    assert found.spacing + found.origin == pytest.approx(truth.spacing + truth.origin)


@pytest.mark.parametrize("name", ["bare.nii", "bare.nrrd", "bare.mha"])
def test_a_file_without_an_orientation_is_warned_of(name):
    headers = {
        "bare.nrrd": "NRRD0004\ntype: uint8\ndimension: 3\nsizes: 2 2 2\nencoding: raw\n\n",
        "bare.mha": "NDims = 3\nDimSize = 2 2 2\nElementType = MET_UCHAR\n"
        "ElementDataFile = LOCAL\n",
    }
    if name in headers:
        Path(name).write_bytes(headers[name].encode() + bytes(range(8)))
    else:
        nibabel.save(nibabel.Nifti1Image(np.arange(8, dtype="u1").reshape(2, 2, 2), None), name)
    with pytest.warns(ScanWarning, match="where left and right are"):
        read(name)


@pytest.mark.parametrize("factor", [0.1, 10])
def test_a_head_of_an_impossible_size_is_warned_of(phantom, factor):
    with pytest.warns(ScanWarning, match="head in the scan is .* --spacing"):
        check_scan(replace(phantom.scan, spacing=np.multiply(phantom.scan.spacing, factor)))


def test_labels_that_lost_their_voxel_size_are_warned_of_until_it_is_given(phantom):
    labels = phantom.labels
    nibabel.save(nibabel.Nifti1Image(labels.array.T, np.eye(4)), "lost.nii")
    write(replace(labels, spacing=np.multiply(labels.spacing, 0.1)), "cm.nii")
    for name in ("lost.nii", "cm.nii"):
        with pytest.warns(ScanWarning, match="voxel size is likely wrong"):
            read_labels(name)
        assert read_labels(name, spacing=labels.spacing).labels.spacing == labels.spacing


@pytest.mark.parametrize(
    "command",
    [
        "segment {}scan.nii -o out.nii --roi {}mask.nii",
        "analyse {}scan.nii -o study --labels {}mask.nii",
        "measure {}mask.nii --image {}scan.nii",
        "surface {}mask.nii -o out.stl",
        "separate {}scan.nii {}mask.nii -o out.nii",
    ],
)
def test_the_spacing_option_gives_what_a_true_header_gives(command):
    for name, volume in zip(("scan", "mask"), two_tubes(), strict=True):
        write(volume, f"{name}.nii")
        write(replace(volume, spacing=(1, 1, 1)), f"lost-{name}.nii")
    spacing = ",".join(map(str, volume.spacing))
    true, given = (
        json.loads(cvseg(f"{command.replace('{}', prefix)} --json {option}").stdout)
        for prefix, option in (("", ""), ("lost-", f"--spacing {spacing}"))
    )
    assert given == true


@pytest.mark.parametrize("text", ["0", "1,1", "a", "500"])
def test_a_bad_spacing_is_refused(refused, text):
    write(two_tubes()[0], "scan.nii")
    refused(f"segment scan.nii -o out.nii --spacing {text}", "spacing")


@pytest.mark.parametrize(
    "command",
    [
        "dataset --images scan.nii --labels mask.nii -o Dataset001_A",
        "measure mask.nii --image scan.nii",
        "separate scan.nii mask.nii -o out.nii",
        "analyse scan.nii --labels mask.nii -o out",
        "segment scan.nii -o out.nii --roi mask.nii",
        "review scan.nii mask.nii",
        "evaluate mask.nii truth.nii",
        "consensus truth.nii mask.nii -o out.nii",
    ],
)
def test_labels_of_the_scans_shape_on_another_grid_are_warned_of(command):
    scan, truth = two_tubes()
    turn = np.array([[1, 0, 0], [0, np.cos(0.1), -np.sin(0.1)], [0, np.sin(0.1), np.cos(0.1)]])
    write(replace(scan, direction=turn), "scan.nii")
    write(replace(truth, direction=turn), "truth.nii")
    write(truth, "mask.nii")
    assert "but another orientation" in warnings_of(command)


def test_interpolated_names_are_warned_of():
    truth = two_tubes()[1]
    names = truth.array * np.where(np.arange(truth.array.shape[2]) < 40, 7, 12).astype("u1")
    write(truth.with_array(names), "names.nii")
    read_labels("names.nii")
    write(truth.with_array(ndimage.shift(names, (0.4, 0.5, 0.3), order=1)), "names.nii")
    with pytest.warns(ScanWarning, match="interpolated"):
        read_labels("names.nii")


def test_an_inverted_mask_is_refused_for_measuring_and_warned_of_for_scoring(refused):
    truth = two_tubes()[1]
    write(truth, "truth.nii")
    write(truth.with_array(truth.array == 0), "mask.nii")
    refused("measure mask.nii", "inverted")
    assert "inverted" in warnings_of("evaluate mask.nii truth.nii")


@pytest.mark.parametrize(("blur", "share"), [(0, 0.5), (0, 0.1), (0.8, 0.4)])
def test_a_mask_of_noise_is_refused_before_it_is_traced(refused, monkeypatch, blur, share):
    noise = ndimage.gaussian_filter(np.random.default_rng(0).random((54, 54, 54)), blur)
    write(Volume(noise < np.quantile(noise, share), (0.5,) * 3), "noise.nii")
    monkeypatch.setattr("CerebroVascularSegLib.geometry.lumen.trace_centrelines", None)
    refused("name noise.nii", "noise")


def test_the_euler_number_is_scikit_images():
    from skimage.measure import euler_number as oracle

    mask = np.random.default_rng(1).random((9, 12, 14)) < 0.3
    assert euler_number(mask) == oracle(mask, connectivity=3)


@pytest.mark.parametrize("top", [36_000, 60_000])
def test_unsigned_values_that_were_saved_as_signed_are_restored(top):
    scan = two_tubes()[0]
    stored = (scan.array.clip(0) * (top / scan.array.max())).astype("u2")
    with pytest.warns(ScanWarning, match="overflow"):
        found = segment(scan.with_array(stored.view("i2")))
    assert np.array_equal(found.labels.array, segment(scan.with_array(stored)).labels.array)


def test_signed_values_that_were_saved_as_unsigned_are_restored():
    signed = np.random.default_rng(0).normal(0, 400, (20, 20, 20)).astype("i2")
    with pytest.warns(ScanWarning, match="overflow"):
        assert np.array_equal(check_scan(Volume(signed.view("u2"))).array, signed)


@pytest.mark.parametrize("dtype", ["i2", "u2"])
def test_a_scan_that_fills_its_range_is_left_alone(dtype):
    scan, limits = two_tubes()[0], np.iinfo(dtype)
    share = (scan.array - scan.array.min()) / np.ptp(scan.array)
    array = (limits.min + share * 65_000).astype(dtype)
    assert check_scan(scan.with_array(array)).array is array


def test_a_subtraction_with_motion_is_warned_of():
    volume = grid((50, 50, 30))
    vessels = 900 * tube(volume, 1.5, (1, 0.3, 0.2))
    skull = 2000 * (tube(volume, 20) - tube(volume, 17))
    noise = np.random.default_rng(0).normal(0, 35, skull.shape)
    still = segment(volume.with_array(vessels + noise))
    assert dice(still.labels, volume.with_array(vessels > 450)) > 0.8
    moved = vessels + skull - ndimage.shift(skull, (0, 0.6, 0.4), order=1) + noise
    with pytest.warns(ScanWarning) as caught:
        segment(volume.with_array(moved))
    assert any("where the patient moved" in str(each.message) for each in caught)


def test_the_analysis_of_a_scan_with_nans_is_whole():
    volume = grid()
    scan = angiogram(volume, tube(volume, 2))
    array = np.where(np.random.default_rng(0).random(scan.array.shape) < 0.01, np.nan, scan.array)
    with pytest.warns(ScanWarning):
        study = cvs.analyse(scan.with_array(array))
    assert study.skipped.keys() == {"names"}
    assert study.write("out")["surface"].is_file()


@pytest.mark.parametrize(
    ("command", "option"),
    [
        ("analyse scan.nii -o out --labels mask.nii --t1 absent.nii --seed=0,0,0", "--seed, --t1"),
        ("analyse scan.nii -o out --labels mask.nii --save-brain-mask b.nii", "--save-brain-mask"),
        ("analyse scan.nii -o out --labels mask.nii --min-length-mm 3", "--min-length-mm"),
        ("measure mask.nii --series 3", "--series"),
        ("consensus mask.nii mask.nii -o out.nii --modality cta", "--modality"),
        ("edit scan.nii mask.nii -o out.nii --min-length-mm 2 --extent tree", "--extent"),
        ("edit scan.nii mask.nii -o out.nii --min-length-mm 2 --label 2", "--label"),
        ("edit scan.nii mask.nii -o out.nii --min-length-mm 2 --max-gap-mm 3", "--max-gap-mm"),
    ],
)
def test_an_option_that_cannot_act_is_named(command, option):
    for name, volume in zip(("scan", "mask"), two_tubes(), strict=True):
        write(volume, f"{name}.nii")
    assert f"{option} ha" in warnings_of(command)
