"""The Export panel's section for DICOM."""

from pathlib import Path
from typing import Any

from slicer.i18n import tr as _

from CerebroVascularSegLib import InputError

from ...scene.segments import source_of
from ...scene.volumes import Node
from ...tasks.dicom_seg import writing_seg, writing_study
from ...worker.jobs import Task
from ..panel import Panel
from ..widgets import Widget, button, confirm_replacing, note, say, whole_path

_ALGORITHMS = {
    "": _("As their history says"),
    "automatic": _("Automatic"),
    "semiautomatic": _("Semi-automatic"),
    "manual": _("Manual"),
}


class DicomSegView:
    """Writes the segmentation in the role "vessels"."""

    def __init__(self, panel: Panel, layout: Widget) -> None:
        self._panel, form = panel, panel.form
        tip = _("Needed only if the scan was not loaded through Slicer's DICOM module.")
        layout.addRow(_("Source series:"), form.path("seg.source", tip, "folder"))
        algorithm = form.combo("seg.algorithm", _ALGORITHMS)
        algorithm.toolTip = _("Our results are automatic, and semi-automatic once corrected.")
        layout.addRow(_("Made how:"), algorithm)
        path = form.path("seg.path", _("It ends in .dcm."), "new file", ["DICOM SEG (*.dcm)"])
        layout.addRow(_("Save as:"), path)
        self.button = button(
            _("Write DICOM SEG"), lambda: panel.runner.start(self._task, self._done)
        )
        self.summary = note()
        say(self.summary, [])
        layout.addRow(self.button)
        tip = _("For the SEG, the report as a PDF, the findings as an SR, and the study's files.")
        layout.addRow(_("Or all in:"), form.path("seg.folder", tip, "folder"))
        self.report_button = button(
            _("Write the SEG and the DICOM reports"),
            lambda: panel.runner.start(self._reporting, self._reported),
        )
        layout.addRow(self.report_button)
        layout.addRow(self.summary)

    def refresh(self) -> None:
        """Enable what can be done."""
        self.button.enabled = self.report_button.enabled = self._panel.ready

    def _task(self) -> Task[dict[str, Any]]:
        path, source = self._paths("seg.path", _("Choose a file for the DICOM SEG first."))
        confirm_replacing(path)
        algorithm = self._panel.form.chosen("seg.algorithm", _ALGORITHMS)
        return writing_seg(*self._chosen(), path, source, algorithm)

    def _reporting(self) -> Task[dict[str, Any]]:
        folder, source = self._paths("seg.folder", _("Choose a folder for the DICOM files first."))
        confirm_replacing(folder / "report.html")
        return writing_study(*self._chosen(), folder, source)

    def _paths(self, key: str, if_missing: str) -> tuple[Path, Path | None]:
        """Where to write, and the source series. The last outcome is cleared."""
        settings = self._panel.settings
        target, source = (whole_path(settings.value(each, "")) for each in (key, "seg.source"))
        say(self.summary, [])
        if target is None:
            raise InputError(if_missing)
        return target, source

    def _chosen(self) -> tuple[Node, Node | None]:
        labels, scan = self._panel.settings.node("vessels"), self._panel.settings.node("scan")
        if not scan and labels and labels.IsA("vtkMRMLSegmentationNode"):
            scan = source_of(labels)
        return labels, scan

    def _reported(self, report: dict[str, Any]) -> None:
        names = ", ".join(name for name in report["files"].values() if name.endswith(".dcm"))
        say(self.summary, [_("Written: {names}.").format(names=names), *report["warnings"]])

    def _done(self, report: dict[str, Any]) -> None:
        say(self.summary, [_("The DICOM SEG is written."), *report["warnings"]])
