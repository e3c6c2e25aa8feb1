"""A consensus of label maps, and a data set of them."""

import json
from dataclasses import replace

import nibabel
import numpy as np
import pytest
import SimpleITK as sitk

from CerebroVascularSegLib import (
    InputError,
    LabelEditor,
    ScanWarning,
    Volume,
    consensus,
    export_dataset,
    read,
    read_labels,
    segment,
    write,
)
from CerebroVascularSegLib.core import arteries
from CerebroVascularSegLib.core.label_maps import NamedLabels
from CerebroVascularSegLib.core.terms import ARTERY, IGNORE, VEIN, VESSEL

from ...variants import dice
from ...vessels import GRID, ON, drawn
from ..running import cvseg

SCAN, TRUTH = drawn()
OTHER_SCAN = SCAN.with_array(SCAN.array + 1)

KINDS = (TRUTH.array * (1 + (np.indices(TRUTH.array.shape)[0] > 30))).astype(np.uint8)
SWAPPED = np.array([0, 2, 1], np.uint8)[KINDS]


def classes_and_cases(folder):
    index = json.loads((folder / "dataset.json").read_text(encoding="utf-8"))
    return index["labels"], [read(path).array for path in sorted(folder.glob("labelsTr/*"))]


def row(*values):
    return Volume(np.array(values, np.uint8).reshape(1, 1, -1))


def test_a_vote_needs_a_majority_and_takes_the_commonest_label():
    merged = consensus([row(1, 1, 0, 1, 2), row(1, 2, 0, 0, 1), row(1, 2, 1, 0, 0)])
    assert merged.labels.array.ravel().tolist() == [1, 2, 0, 0, 2]
    assert merged.disagreement.array.ravel().tolist() == [0, 1, 1, 1, 2]
    assert merged.lineage["status"] == "unknown"


def test_a_consensus_of_files_matches_segments_by_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    kinds = GRID.with_array(KINDS)
    write(NamedLabels(kinds, terms=(ARTERY, VEIN)), "av.seg.nrrd")
    write(NamedLabels(kinds.with_array(SWAPPED), terms=(VEIN, ARTERY)), "va.seg.nrrd")
    cvseg("consensus av.seg.nrrd va.seg.nrrd va.seg.nrrd -o all.seg.nrrd --disagreement d.nrrd")
    merged = read_labels("all.seg.nrrd")
    assert merged.terms == (ARTERY, VEIN)
    assert np.array_equal(merged.labels.array, KINDS)
    assert not read("d.nrrd").array.any()


def test_an_undivided_mask_votes_for_vessel_and_not_for_artery():
    divided = NamedLabels(row(1, 2, 2, 0), terms=(ARTERY, VEIN))
    merged = consensus([divided, row(255, 255, 0, 0), NamedLabels(row(1, 1, 0, 1), terms=[VESSEL])])
    assert merged.labels.array.ravel().tolist() == [1, 2, 0, 0]
    assert merged.disagreement.array.ravel().tolist() == [0, 0, 1, 1]
    assert merged.terms == (ARTERY, VEIN)


def test_masks_of_any_value_are_one_class():
    merged = consensus([row(1, 1, 0), row(255, 255, 255), row(0, 7, 7)])
    assert merged.labels.array.ravel().tolist() == [1, 1, 1]
    assert merged.disagreement.array.ravel().tolist() == [1, 0, 1]


def test_maps_on_other_grids_are_merged_by_position():
    part = Volume(TRUTH.array[10:], GRID.spacing, GRID.to_point([10, 0, 0]))
    flipped = Volume(
        TRUTH.array[::-1], GRID.spacing, GRID.to_point([63, 0, 0]), np.diag([1, 1, -1])
    )
    assert np.array_equal(consensus([part, flipped, TRUTH]).labels.array, TRUTH.array)


def test_staple_agrees_with_itk_and_beats_a_vote_of_careless_raters():
    rng, rates = np.random.default_rng(0), (0.95, 0.9, 0.4, 0.35, 0.3)
    draws = rng.random((len(rates), *TRUTH.array.shape))
    arrays = [np.where(TRUTH.array, d < r, d < 0.001) for d, r in zip(draws, rates, strict=True)]
    raters = [GRID.with_array(array.astype(np.uint8)) for array in arrays]
    merged, itk = consensus(raters, "staple"), sitk.STAPLEImageFilter()
    expected = itk.Execute([sitk.GetImageFromArray(each.array) for each in raters])
    assert np.array_equal(merged.labels.array, sitk.GetArrayFromImage(expected) > 0.5)
    assert merged.sensitivity == pytest.approx(itk.GetSensitivity(), abs=1e-3)
    assert merged.sensitivity == pytest.approx(rates, abs=0.04)
    assert dice(merged.labels, TRUTH) > dice(consensus(raters).labels, TRUTH) + 0.1


def test_empty_maps_merge_and_bad_ones_are_refused():
    assert not consensus([GRID, GRID], "staple").labels.array.any()
    for maps, rule, cause in (
        ([TRUTH], "vote", "2 to 255"),
        ([TRUTH, TRUTH], "mean", "no rule"),
        ([TRUTH, SCAN], "vote", "Label map 2 is not"),
        ([TRUTH, replace(TRUTH, origin=(900, 0, 0))], "vote", "do not overlap"),
    ):
        with pytest.raises(InputError, match=cause):
            consensus(maps, rule)


def test_a_data_set_grows_and_records_how_each_label_was_made(tmp_path):
    folder, result = tmp_path / "Dataset501_Vessels", segment(SCAN, "threshold")
    export_dataset(folder, [SCAN, OTHER_SCAN], [result, TRUTH])
    editor = LabelEditor(SCAN, result)
    editor.remove(ON["right"])
    assert list(export_dataset(folder, [SCAN], [editor.result])) == ["case_0001"]
    with pytest.raises(InputError, match="were corrected and these were not"):
        export_dataset(folder, [SCAN], [result])

    index = json.loads((folder / "dataset.json").read_text())
    assert index["labels"] == {"background": 0, "vessel": 1}
    assert (index["numTraining"], index["file_ending"]) == (2, ".nii.gz")
    assert list(index["channel_names"]) == ["0"]
    cases = index["CerebroVascularSeg"]["cases"].values()
    began = [(case["status"], case["began_as"]) for case in cases]
    assert began == [("corrected", "threshold"), ("unknown", "unknown")]
    image, labels = folder / "imagesTr/case_0001_0000.nii.gz", folder / "labelsTr/case_0001.nii.gz"
    assert np.array_equal(nibabel.load(image).affine, nibabel.load(labels).affine)
    assert np.array_equal(read(image).array, SCAN.array)
    assert np.array_equal(read(labels).array, editor.labels.array)
    assert read_labels(labels).lineage["edits"] == {"remove": 1}
    assert len(list(folder.rglob("[!.]*"))) == 7


def test_a_refused_case_leaves_the_data_set_as_it_was(tmp_path):
    folder = tmp_path / "Dataset501_Vessels"
    export_dataset(folder, [SCAN], [TRUTH], names=["one"])
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
    third = SCAN.with_array(SCAN.array + 2)
    for scans, labels, names, cause in (
        ([OTHER_SCAN, third], [TRUTH, GRID], [], "mark nothing"),
        ([OTHER_SCAN] * 2, [TRUTH] * 2, [], "given twice"),
        ([OTHER_SCAN], [TRUTH], ["ONE"], "another scan under"),
        ([OTHER_SCAN], [TRUTH], ["../two"], "letters, digits"),
        ([SCAN], [TRUTH], ["two"], "already, as one"),
        ([replace(OTHER_SCAN, modality="cta")], [TRUTH], [], "is a CT, but"),
        ([OTHER_SCAN], [], [], "one label map"),
    ):
        with pytest.raises(InputError, match=cause):
            export_dataset(folder, scans, labels, names=names)
    with pytest.raises(InputError, match="holds other files"):
        export_dataset(tmp_path, [SCAN], [TRUTH])
    assert {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")} == before
    with pytest.warns(ScanWarning, match="such as Dataset501"):
        export_dataset(tmp_path / "mine", [SCAN], [TRUTH])


def test_a_mask_of_0_and_255_is_one_class(tmp_path):
    folder = tmp_path / "Dataset501_Vessels"
    export_dataset(folder, [SCAN, OTHER_SCAN], [GRID.with_array(TRUTH.array * 255), TRUTH])
    classes, cases = classes_and_cases(folder)
    assert classes == {"background": 0, "vessel": 1}
    assert np.array_equal(cases, [TRUTH.array] * 2)


def test_255_beside_other_labels_is_ignored(tmp_path):
    folder = tmp_path / "Dataset501_Vessels"
    export_dataset(folder, [SCAN], [GRID.with_array(np.array([0, 1, 255], np.uint8)[KINDS])])
    classes, (case,) = classes_and_cases(folder)
    assert classes == {"background": 0, "vessel": 1, "ignore": 2}
    assert np.array_equal(case, KINDS)
    assert read_labels(folder / "labelsTr/case_0001.nii.gz").terms == (VESSEL, IGNORE)


def test_ignore_stays_the_highest_label_when_a_class_is_added(tmp_path):
    folder, kinds = tmp_path / "Dataset501_Vessels", GRID.with_array(KINDS)
    export_dataset(folder, [SCAN], [NamedLabels(kinds, terms=(IGNORE, ARTERY))])
    with pytest.warns(ScanWarning, match="no label 'vein'"):
        export_dataset(folder, [OTHER_SCAN], [NamedLabels(kinds, terms=(VEIN, ARTERY))])
    classes, (first, second) = classes_and_cases(folder)
    assert classes == {"background": 0, "artery": 1, "vein": 2, "ignore": 3}
    assert np.array_equal(first, np.array([0, 3, 1])[KINDS])
    assert np.array_equal(second, SWAPPED)


def test_named_arteries_keep_the_challenges_numbers_and_names(tmp_path):
    folder = tmp_path / "Dataset501_Vessels"
    named = NamedLabels(GRID.with_array(KINDS), terms=(arteries.TERMS[7], arteries.TERMS[98]))
    bare = GRID.with_array(np.array([0, 7, 98], np.uint8)[KINDS])
    export_dataset(folder, [SCAN, OTHER_SCAN], [named, bare])
    classes, cases = classes_and_cases(folder)
    assert list(classes.values()) == list(range(43))
    assert (classes["L-M1"], classes["SSS"], classes["other-artery"]) == (7, 40, 41)
    assert np.array_equal(cases, [np.array([0, 7, 41])[KINDS]] * 2)


def test_bare_labels_keep_their_numbers_though_some_are_absent(tmp_path):
    folder, gappy = tmp_path / "Dataset501_Vessels", np.array([0, 2, 6], np.uint8)[KINDS]
    export_dataset(folder, [SCAN], [GRID.with_array(gappy)])
    classes, (case,) = classes_and_cases(folder)
    assert list(classes.values()) == list(range(7))
    assert np.array_equal(case, gappy)


def test_a_scan_that_is_no_ct_does_not_join_a_set_of_them(tmp_path):
    folder = tmp_path / "Dataset501_Vessels"
    export_dataset(folder, [replace(SCAN, modality="cta")], [TRUTH])
    for modality in ("tof", "auto"):
        with pytest.raises(InputError, match="holds CT scans"):
            export_dataset(folder, [replace(OTHER_SCAN, modality=modality)], [TRUTH])
