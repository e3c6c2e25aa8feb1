"""Analyze and MGZ are read, and other known formats are named."""

import nibabel
import numpy as np
import pytest
from pydicom import Dataset, FileMetaDataset, uid

from CerebroVascularSegLib import InputError, ScanWarning, read, write
from CerebroVascularSegLib.core.orientation import ijk_to_ras
from CerebroVascularSegLib.core.volume import same_grid

from ...shapes import oblique

VOLUME = oblique()


@pytest.mark.parametrize(
    ("kind", "saved", "given"),
    [
        (nibabel.Nifti1Pair, "scan.hdr", "scan.hdr"),
        (nibabel.Nifti1Pair, "scan.hdr", "scan.img"),
        (nibabel.Nifti2Pair, "scan.hdr.gz", "scan.img.gz"),
        (nibabel.Spm2AnalyzeImage, "scan.hdr", "scan.img"),
        (nibabel.MGHImage, "scan.mgz", "scan.mgz"),
        (nibabel.MGHImage, "scan.mgh", "scan.mgh"),
    ],
)
def test_pairs_and_mgh_are_read_in_place(tmp_path, kind, saved, given):
    kind(VOLUME.array.T, ijk_to_ras(VOLUME)).to_filename(tmp_path / saved)
    found = read(tmp_path / given)
    assert np.array_equal(found.array, VOLUME.array)
    assert same_grid(found, VOLUME)


def test_plain_analyze_warns_that_its_sides_are_unknown(tmp_path):
    nibabel.AnalyzeImage(VOLUME.array.T, ijk_to_ras(VOLUME)).to_filename(tmp_path / "scan.hdr")
    (tmp_path / "scan.mat").write_text("1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1\n", encoding="ascii")
    with pytest.warns(ScanWarning, match="left and right"):
        found = read(tmp_path / "scan.hdr")
    assert np.array_equal(found.array, VOLUME.array)
    assert found.spacing == pytest.approx(VOLUME.spacing)


@pytest.mark.parametrize(("lost", "given"), [("img", "hdr"), ("hdr", "img")])
def test_half_a_pair_names_the_other_half(tmp_path, lost, given):
    nibabel.Nifti1Pair(VOLUME.array.T, np.eye(4)).to_filename(tmp_path / "scan.hdr")
    (tmp_path / f"scan.{lost}").unlink()
    with pytest.raises(InputError, match=rf"\.{lost} file"):
        read(tmp_path / f"scan.{given}")


@pytest.mark.parametrize("name", ["scan.mgz", "scan.mgh", "scan.img"])
@pytest.mark.parametrize("kept", [0.05, 0.6])
def test_a_truncated_file_is_refused(tmp_path, name, kept):
    path = tmp_path / name
    nibabel.save(nibabel.Nifti1Image(VOLUME.array.T, np.eye(4)), path)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match="truncated"):
        read(path)


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("scan.PAR", "PAR/REC.*dcm2niix"),
        ("scan.mnc", "MINC.*mnc2nii"),
        ("scan+orig.HEAD", "AFNI"),
        ("stack.tif", "voxel size"),
        ("scene.mrb", "Slicer scene"),
        ("export.tar.gz", "unpack"),
    ],
)
def test_a_known_format_is_named_with_what_to_do(tmp_path, name, advice):
    (tmp_path / name).write_bytes(b"# something else" * 20)
    for path in (tmp_path / name, tmp_path):
        with pytest.raises(InputError, match=advice):
            read(path)


def test_an_rt_structure_set_is_named(tmp_path):
    contours = Dataset()
    contours.SOPClassUID, contours.SOPInstanceUID = uid.RTStructureSetStorage, uid.generate_uid()
    contours.file_meta = FileMetaDataset()
    contours.file_meta.TransferSyntaxUID = uid.ImplicitVRLittleEndian
    contours.save_as(tmp_path / "RS1", enforce_file_format=True)
    with pytest.raises(InputError, match=r"RTSTRUCT.*SlicerRT"):
        read(tmp_path / "RS1")


@pytest.mark.filterwarnings("ignore:The qform and sform", "ignore:.*has no orientation")
@pytest.mark.parametrize(("qform", "sform", "shift"), [(0, 4, 0), (1, 4, 0), (1, 2, 7), (0, 0, 0)])
def test_a_result_keeps_the_frames_of_its_nifti(tmp_path, qform, sform, shift):
    image = nibabel.Nifti1Image(VOLUME.array.T, None)
    image.set_qform(ijk_to_ras(VOLUME), qform)
    image.set_sform(
        nibabel.affines.from_matvec(np.eye(3), (shift, 0, 0)) @ ijk_to_ras(VOLUME), sform
    )
    image.to_filename(tmp_path / "scan.nii")
    scan = read(tmp_path / "scan.nii")
    write(scan.with_array(scan.array > 50), tmp_path / "labels.nii.gz")
    before, after = (nibabel.load(tmp_path / name) for name in ("scan.nii", "labels.nii.gz"))
    assert np.allclose(after.affine, before.affine, atol=1e-4)
    assert after.header["sform_code"] == sform
    assert same_grid(read(tmp_path / "labels.nii.gz"), scan)
