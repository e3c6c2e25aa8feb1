"""The main job on a real series: from the DICOM module to an export that opens in place."""

import tempfile
from pathlib import Path

import numpy as np
import pydicom
import slicer
from DICOMLib import DICOMUtils

from CerebroVascularSegKit.scene import inputs, study
from CerebroVascularSegKit.scene.label_maps import voxel_counts, voxels_on
from CerebroVascularSegKit.scene.tables import place_of, rows_of
from CerebroVascularSegKit.scene.volumes import read_nrrd
from CerebroVascularSegKit.worker.cvseg import cvseg
from CerebroVascularSegKit.worker.install import run
from CerebroVascularSegLib.core.arteries import VESSELS

from . import user


def analyse_and_export(series, photograph):
    slicer.mrmlScene.Clear()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        with DICOMUtils.TemporaryDICOMDatabase(str(folder / "database")):
            _load(_mended(series, folder / "series"))
            panel = user.open_panel("CerebroVascularSeg")
            stall = _analyse(panel)
            photograph(series.name)
            labels = panel.settings.node("study.labels")
            theirs = run(cvseg(folder, "segment", str(series), "-o", "theirs.nrrd"))
            assert set(theirs["warnings"]) <= set(study.study_of(labels)["warnings"])
            stall = max(stall, _correct_and_update(panel, labels))
            _export(folder)
            dice = run(cvseg(folder, "evaluate", "ours.dcm", "theirs.nrrd"))["dice"]
            assert dice >= 0.9, dice
            _require_surface_in_place(folder)
            _require_same_in_slicer(folder / "ours.dcm", labels)
    return f"Dice {dice:.3f} with the command line; longest stall {stall:.2f} s"


def _mended(series, copy):
    """Half the CT's files have a JPEG fragment of odd length, which Slicer's DCMTK cannot read."""
    copy.mkdir()
    for path in series.iterdir():
        image = pydicom.dcmread(path)
        if image.file_meta.TransferSyntaxUID.is_compressed:
            frames = pydicom.encaps.generate_frames(image.PixelData, number_of_frames=1)
            image.PixelData = pydicom.encaps.encapsulate(list(frames))
        image.save_as(copy / path.name)
    return copy


def _load(path):
    """Import into the DICOM module, and load what is new as its Load button does."""
    database = slicer.dicomDatabase
    slicer.util.selectModule("DICOM")
    browser = slicer.modules.DICOMWidget.browserWidget
    before = set(database.allFiles())
    DICOMUtils.importDicom(str(path))
    files = sorted(set(database.allFiles()) - before)
    browser.fileLists = [files]
    browser.loadablesByPlugin, _enabled = browser.getLoadablesFromFileLists(browser.fileLists)
    browser.loadableTable.setLoadables(browser.loadablesByPlugin)
    DICOMUtils.selectHighestConfidenceLoadables(browser.loadablesByPlugin)
    assert DICOMUtils.loadLoadables(browser.loadablesByPlugin)


def _analyse(panel):
    user.wait(1)
    slider = user.place_in_window(panel.result.slider)
    user.press(panel.study.button)
    user.wait()
    assert user.is_in_sight(panel.runner.cancel_button)
    assert user.is_in_sight(panel.runner.status.button)
    assert user.place_in_window(panel.result.slider) == slider
    stall = user.finish(panel.runner)
    assert not panel.runner.message.text, panel.runner.message.text
    assert user.place_in_window(panel.result.slider) == slider
    return stall


def _correct_and_update(main, labels):
    table, counts = study.part_of(labels, "arteries"), voxel_counts(labels)
    row = [each["abbreviation"] for each in rows_of(table)].index("R-M2")
    panel = user.open_panel("CerebroVascularLabels")
    user.press(panel.tools.buttons["remove"])
    user.click_in_slice(place_of(table, row))
    user.finish(panel.runner)
    corrected = voxel_counts(labels)
    assert sum(corrected.values()) < sum(counts.values()), panel.runner.message.text
    user.open_panel("CerebroVascularSeg")
    assert "have changed" in main.study.findings.caution.text
    user.press(main.study.button)
    stall = user.finish(main.runner)
    assert study.study_of(labels)["voxel_counts"] == corrected
    return stall


def _export(folder):
    panel = user.open_panel("CerebroVascularExport")
    panel.form.widgets["seg.path"].currentPath = str(folder / "ours.dcm")
    panel.form.widgets["seg.folder"].currentPath = str(folder / "for PACS")
    panel.form.widgets["path"].currentPath = str(folder / "ours.stl")
    for button in (panel.dicom.button, panel.runner.apply):
        user.press(button)
        user.finish(panel.runner)
    user.press(panel.dicom.report_button)
    user.finish(panel.runner)
    assert len(list((folder / "for PACS").glob("*.dcm"))) == 3, panel.runner.message.text


def _require_surface_in_place(folder):
    theirs = read_nrrd(folder / "theirs.nrrd")
    points = slicer.util.arrayFromModelPoints(slicer.util.loadModel(str(folder / "ours.stl")))
    index = np.rint(theirs.to_index(points[::50] * (-1, -1, 1))).astype(int)
    near = [
        np.clip(index + step, 0, np.subtract(theirs.array.shape, 1))
        for step in np.argwhere(np.ones((3, 3, 3))) - 1
    ]
    assert np.any([theirs.array[tuple(each.T)] for each in near], axis=0).mean() > 0.97


def _require_same_in_slicer(path, labels):
    alone = path.parent / "seg"
    alone.mkdir()
    path.rename(alone / path.name)
    _load(alone)
    opened = slicer.util.getNodesByClass("vtkMRMLSegmentationNode")[-1]
    assert opened is not labels
    ours, theirs = inputs.labels_of(labels), inputs.labels_of(opened)
    there = voxels_on(theirs.labels, ours.labels)
    names = {term.name: term.label for term in theirs.terms}
    assert names.keys() == voxel_counts(labels).keys() <= {v.name for v in VESSELS.values()}
    for term in ours.terms:
        sites = there.sites[there.values == names.get(term.name)]
        assert not len(sites) or (ours.labels.array.flat[sites] == term.label).mean() > 0.95, term
