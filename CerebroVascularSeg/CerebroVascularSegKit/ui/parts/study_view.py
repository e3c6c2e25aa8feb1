"""The main panel's button for the whole study, and its options."""

from collections.abc import Callable
from pathlib import Path

import qt
import slicer
from slicer.i18n import tr as _

from CerebroVascularSegLib.io.outputs import atomically

from ...scene import study, views
from ...scene.result import latest_result, vessels_in_view
from ...scene.segments import source_of
from ...scene.volumes import Node
from ...tasks.analysing import Extras, analysing, updating
from ...tasks.segmenting import Search
from ...worker.jobs import Task
from ..panel import Panel
from ..widgets import Widget, button, confirm_replacing, open_page, whole_path
from .findings_view import FindingsView

LABELS = "study.labels"
_OUTDATED = _("This study is of other vessels. Press Analyse the study.")


class StudyView:
    """Follows the segmentation in the role `LABELS`. With none, the vessels are found first."""

    def __init__(self, panel: Panel, search: Callable[[], Search], layout: Widget) -> None:
        self._panel, self._search, form = panel, search, panel.form
        tip = _(
            "Vessels, their names and measures, stenoses, aneurysm candidates and a report. "
            "After you correct the labels, it brings the rest up to date."
        )
        self.button = button("", lambda: panel.runner.start(self._task, self._done), tip)
        self.button.minimumHeight = panel.runner.apply.minimumHeight
        tip = _("These labels are analysed as they stand, with all your corrections.")
        labels = form.selector(LABELS, ["vtkMRMLSegmentationNode"], _("Find them afresh"), tip)
        layout.addRow(_("Labels:"), labels)
        tip = _("Optional. It gets the report, the labels, the tables and the surface as files.")
        layout.addRow(_("Also save in:"), form.path("study.folder", tip, "folder"))
        layout.addRow(form.check("study.cfd", _("Also make a model for flow simulation")))
        self.report_button = button(_("Open the report"), self._open_report, _("In your browser."))
        self.save_button = button(_("Save the report…"), self._save_report, _("As one HTML file."))
        self.findings = FindingsView(panel, self.report_button, self.save_button)
        self._scan: Node | None = None
        self._shown: Node | None = None

    def follow_view(self) -> None:
        """Turn to the labels that another panel has shown in the place of ours."""
        settings = self._panel.settings
        scan, labels = settings.node("scan"), settings.node(LABELS)
        if scan and labels and not views.is_shown(labels) and (shown := vessels_in_view(scan)):
            settings.set_node(LABELS, shown)

    def follow_scan(self) -> None:
        """Bring back the vessels, the study and the views of a scan that is chosen again."""
        settings = self._panel.settings
        scan, last = settings.node("scan"), self._scan
        self._scan = scan
        if source_of(settings.node(LABELS)) not in (None, scan):
            settings.set_node(LABELS, None)
        if not scan or scan is last or not (last and slicer.mrmlScene.IsNodePresent(last)):
            return
        result = latest_result(scan)
        if source_of(settings.node("result")) is not scan:
            settings.set_node("result", result and result.node)
        if source_of(settings.node(LABELS)) is not scan:
            settings.set_node(LABELS, study.latest_study(scan) or settings.node("result"))
        self.findings.ring.remove()
        views.show_only(scan, settings.node(LABELS))

    def refresh(self) -> None:
        """Show the study of the chosen labels, or else the scan's last one as outdated."""
        panel = self._panel
        scan, labels = panel.settings.node("scan"), panel.settings.node(LABELS)
        found = study.study_of(labels)
        self.button.text = _("Update the study") if found else _("Analyse the study")
        self.button.enabled = panel.ready
        self._shown = labels if found or not scan else study.latest_study(scan)
        self.findings.show(self._shown, "" if found else _OUTDATED)
        has_report = bool(study.part_of(self._shown, "report"))
        self.report_button.enabled = self.save_button.enabled = has_report

    def _task(self) -> Task[Node]:
        settings = self._panel.settings
        scan, labels = settings.node("scan"), settings.node(LABELS)
        folder = whole_path(settings.value("study.folder", ""))
        if folder:
            confirm_replacing(folder / "report.html")
        self.findings.ring.remove()
        extras = Extras(cfd=settings.value("study.cfd", False), folder=folder)
        if labels:
            return updating(scan, labels, extras)
        return analysing(scan, self._search(), extras, settings.node("result"), self._found)

    def _found(self, vessels: Node) -> None:
        views.hide(vessels_in_view(source_of(vessels), but=vessels))
        self._panel.finished((vessels, vessels))

    def _done(self, labels: Node) -> None:
        self._panel.settings.set_node(LABELS, labels)

    def _page(self) -> str:
        report = study.part_of(self._shown, "report")
        assert report
        return str(report.GetText())

    def _open_report(self) -> None:
        """The saved copy if it is this one, since some browsers cannot read temporary folders."""

        def open_report() -> None:
            saved = whole_path(self._panel.settings.value("study.folder", ""))
            page = saved and saved / "report.html"
            open_page(self._page(), "report.html", page)

        self._panel.runner.attempt(open_report)

    def _save_report(self) -> None:
        def save_report() -> None:
            title, types = _("Save the report"), _("Web page (*.html)")
            if name := qt.QFileDialog.getSaveFileName(self.button, title, "report.html", types):
                with atomically(Path(name)) as scratch:
                    scratch.write_bytes(self._page().encode())

        self._panel.runner.attempt(save_report)
