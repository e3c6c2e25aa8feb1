from dataclasses import replace

import numpy as np
import pytest

from CerebroVascularSegLib import InputError, ScanWarning, read
from CerebroVascularSegLib.core.orientation import Reorientation
from CerebroVascularSegLib.core.volume import same_grid

from ..scans import FORMATS, PHILIPS
from ..shapes import oblique
from .dicom_files import write_series

VENDORS = ["ge", "hitachi", "philips", "philips_enhanced", "siemens", "siemens_multiframe"]
SERIES = [
    *(f"{vendor}/anatomical/001" for vendor in VENDORS),
    *(f"generic/compressed_{codec}/001" for codec in ("j2k", "jpeg", "jpegls", "rle")),
    "generic/anatomical/002_non_isotropic",
]


def test_slices_are_placed_by_position_and_rescaled(tmp_path):
    volume = oblique()
    paths = write_series(volume, tmp_path, RescaleSlope=1.5, RescaleIntercept=-10)
    (tmp_path / "notes.txt").write_text("not an image")
    for copy in (read(tmp_path), read(paths[3])):
        assert np.allclose(copy.array, 1.5 * volume.array - 10)
        assert same_grid(copy, volume)
        assert copy.modality == "tof"


def test_a_small_gap_is_filled_with_a_warning(tmp_path):
    volume = oblique()
    write_series(volume, tmp_path, skip=[4])
    with pytest.warns(ScanWarning, match="1 of 9 slices are missing"):
        copy = read(tmp_path)
    assert same_grid(copy, volume)
    assert np.allclose(copy.array[4], (volume.array[3] + volume.array[5]) / 2)
    assert np.array_equal(copy.array[5:], volume.array[5:])


def test_a_wide_gap_is_refused(tmp_path):
    write_series(replace(oblique(), spacing=(1, 1, 3)), tmp_path, skip=[4, 5])
    with pytest.raises(InputError, match="too much to fill"):
        read(tmp_path)


def test_several_series_need_a_choice(tmp_path):
    volume = oblique()
    write_series(volume, tmp_path, SeriesNumber=3, SeriesDescription="T1")
    doubled = volume.with_array(2 * volume.array)
    write_series(doubled, tmp_path / "deeper", SeriesNumber=5, SeriesDescription="TOF")
    with pytest.raises(InputError, match=r"3: T1.*5: TOF.*--series"):
        read(tmp_path)
    assert np.array_equal(read(tmp_path, series=3).array, volume.array)
    assert np.array_equal(read(tmp_path, series="TOF").array, doubled.array)
    with pytest.raises(InputError, match="no series 9"):
        read(tmp_path, series=9)


@pytest.mark.parametrize("kept", [0.3, 0.95])
def test_a_truncated_slice_is_refused(tmp_path, kept):
    path = write_series(oblique(), tmp_path)[4]
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match="truncated"):
        read(tmp_path)


@pytest.mark.real_data
def test_the_philips_series_gets_its_three_slices_back():
    with pytest.warns(ScanWarning, match="3 of 140 slices"):
        scan = read(PHILIPS)
    assert scan.array.shape == (140, 512, 512)
    assert scan.spacing == pytest.approx((0.45, 0.45, 0.7), abs=0.005)


@pytest.mark.real_data
@pytest.mark.parametrize("name", SERIES)
def test_vendors_series_match_their_reference(name):
    reference = read(FORMATS / "dicom2nifti" / f"{name}_ground_truth.nii.gz")
    volume = read(FORMATS / "dicom2nifti" / name)
    volume = Reorientation.nearest(volume, reference.direction).apply(volume)
    assert np.allclose(volume.array, reference.array, rtol=1e-5)
    assert same_grid(volume, reference)


@pytest.mark.real_data
@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("gantrytilting", "tilt"),
        ("notavolume", "one position"),
        ("sliceincrement", "missing|uneven"),
        ("sliceorientation", "orientations"),
    ],
)
def test_series_that_do_not_stack_are_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        read(FORMATS / "dicom2nifti" / "failing" / name / "001")
