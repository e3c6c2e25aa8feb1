"""Labels as a DICOM Segmentation of their source series, alone or with the report."""

from pathlib import Path
from typing import Any

import slicer
from slicer.i18n import tr as _

from CerebroVascularSegLib import InputError

from ..scene.corrections import Corrections
from ..scene.frames import misplacement_of, series_frame
from ..scene.label_maps import write_named
from ..scene.series import source_folder
from ..scene.volumes import Node
from ..worker.cvseg import cvseg
from ..worker.jobs import Task, workspace


def writing_seg(
    labels: Node, scan: Node | None, path: Path, source: Path | None, algorithm: str | None
) -> Task[dict[str, Any]]:
    """Write the file, and return the command's report.

    Args:
        labels: A segmentation, as it stands.
        scan: The volume that was read from the source series.
        path: The file to write.
        source: The series' folder; by default where Slicer read it.
        algorithm: "automatic", "semiautomatic" or "manual"; by default as the labels' history says.
    """
    source, scan = _checked_source(labels, scan, source)
    if path.suffix.lower() != ".dcm":
        raise InputError(_("The name of a DICOM SEG file ends in .dcm."))
    options = [f"--output={path}", f"--source={source}"]
    options += [f"--algorithm={algorithm}"] if algorithm else []
    return (yield from _on_series(labels, scan, "convert", *options))


def writing_study(
    labels: Node, scan: Node | None, folder: Path, source: Path | None
) -> Task[dict[str, Any]]:
    """Analyse the labels in their series, and add the SEG, the PDF and the structured report."""
    source, scan = _checked_source(labels, scan, source)
    options = [str(source), f"--output={folder}", "--dicom-seg", "--dicom-report", "--labels"]
    return (yield from _on_series(labels, scan, "analyse", *options))


def _checked_source(labels: Node, scan: Node | None, source: Path | None) -> tuple[Path, Node]:
    if not labels.IsA("vtkMRMLSegmentationNode") or scan is None:
        raise InputError(_("A DICOM SEG needs a segmentation and its scan."))
    source = source or source_folder(scan)
    if source is None:
        message = _("{name} was not loaded from DICOM. Choose the folder of its series.")
        raise InputError(message.format(name=scan.GetName()))
    return source, scan


def _on_series(labels: Node, scan: Node, *arguments: str) -> Task[dict[str, Any]]:
    """Run a command whose next argument is the labels, as they lie in the series."""
    hierarchy = slicer.mrmlScene.GetSubjectHierarchyNode()
    item = hierarchy.GetItemByDataNode(scan)
    series = item and hierarchy.GetItemUID(item, "DICOM")
    with workspace() as folder:
        named = Corrections(labels, scan).named_under(series_frame(scan))
        written = write_named(named, folder / "labels.seg.nrrd")
        report = yield from cvseg(
            folder, *arguments, written, *[f"--series={series}"] * bool(series)
        )
    return report | {"warnings": [*misplacement_of(scan), *report["warnings"]]}
