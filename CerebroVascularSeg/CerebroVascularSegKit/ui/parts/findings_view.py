"""What a study found: one sentence, the way through its findings, and tabs for the details."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import qt
from slicer.i18n import tr as _

from ...scene import cameras, candidates, study
from ...scene.findings import Finding, findings_of, headline
from ...scene.hierarchy import Node
from ...scene.label_maps import change_time
from ...scene.overlays import Ring
from ...scene.tables import rows_of
from ..panel import Panel
from ..widgets import WARNING, Widget, button, even_row, form_box, note, say, shrinkable
from .circle_view import CircleView
from .table_view import TableView, TextTable

_ARTERIES = {
    "abbreviation": _("Artery"),
    "diameter_mm": _("Diameter (mm)"),
    "length_mm": _("Length (mm)"),
    "status": _("Status"),
}
_TABS = {
    "findings": _("Findings"),
    "arteries": _("Arteries"),
    "circle": _("Circle"),
    "warnings": _("Warnings"),
}
_MOST_ROWS = 8
_BEHIND = _("The labels have changed since. Press Update the study.")
_UNDONE = _("This could not be done. The warnings say why.")


class FindingsView:
    """Hidden while there is no study. Choosing a finding zooms the views to it."""

    def __init__(self, panel: Panel, *more_buttons: Widget) -> None:
        self._checked: tuple[Any, bool] = (None, False)
        self._labels: Node | None = None
        self._findings: list[Finding] = []
        self.ring = Ring()
        self.widget, layout = form_box()
        self.headline, self.caution, self.warnings = note(), note(), note()
        font = self.headline.font  # A style sheet would keep its colours when the style changes.
        font.setBold(True)
        self.headline.font = font
        self.previous_button = button(_("Previous"), partial(self._step, -1))
        self.next_button = button(_("Next"), partial(self._step, 1), _("Go to the next finding."))
        self.whole_button = button(_("Whole tree"), self._show_whole, _("Zoom out again."))
        panel.shortcut("P", self.previous_button)
        panel.shortcut("N", self.next_button)
        titles = [_("Finding"), _("Artery"), _("Details")]
        self.list = TextTable(titles, self._visit, _MOST_ROWS)
        self.arteries, self.circle = (
            TableView(_ARTERIES, self._choose_artery, _MOST_ROWS),
            CircleView(),
        )
        self.straightened = qt.QLabel()
        self.straightened.toolTip = _(
            "The artery straightened, from two sides, and its least width."
        )
        shrinkable(self.straightened)
        self.notes = {part: note() for part in _TABS}
        self.tabs = qt.QTabWidget()
        self.tabs.usesScrollButtons = False
        self.tabs.elideMode = qt.Qt.ElideRight
        self.tabs.minimumWidth = 1
        contents = (self.list.widget, self.arteries.widget, self.circle.widget, self.warnings)
        self._pages = [_page(*pair) for pair in zip(contents, self.notes.values(), strict=True)]
        for page, title in zip(self._pages, _TABS.values(), strict=True):
            self.tabs.addTab(page, title)
        self.tabs.connect("currentChanged(int)", self._fit_tabs)
        steps = even_row(self.previous_button, self.next_button, self.whole_button)
        for widget in (
            self.headline,
            self.caution,
            steps,
            self.tabs,
            self.straightened,
            even_row(*more_buttons),
        ):
            layout.addRow(widget)

    def show(self, labels: Node | None, outdated: str = "") -> None:
        """The study of these labels. `outdated` says why it is not that of the vessels in view."""
        if labels is not self._labels or outdated:
            self.ring.remove()
            self.straightened.visible = False
        self._labels, found = labels, study.study_of(labels)
        self.widget.visible = bool(found)
        self._findings = findings_of(labels) if found else []
        rows = [[each.title, each.artery, each.detail] for each in self._findings]
        self.list.fill(labels, [list(column) for column in zip(*rows, strict=True)])
        self.arteries.show(study.part_of(labels, "arteries") if found else None)
        if not found:
            return
        say(self.headline, [headline(found, self._findings)])
        warnings = found["warnings"]
        caution = outdated or _BEHIND * self._is_behind(labels)
        if warnings and not caution:
            caution = warnings[0] if len(warnings) == 1 else _("Read the warnings too.")
        say(self.caution, [caution] if caution else [], WARNING)
        say(self.warnings, warnings or [_("There are none.")], WARNING if warnings else "")
        self.circle.show(found)
        remarks = {
            "findings": [*filter(None, [found.get("assessed")]), found["note"]],
            "arteries": [_describe_totals(found["totals"])],
        }
        counts = {"findings": len(self._findings), "warnings": len(warnings)}
        for index, (part, title) in enumerate(_TABS.items()):
            say(
                self.notes[part], [_UNDONE] if found.get(part, 0) is None else remarks.get(part, [])
            )
            self.tabs.setTabText(index, f"{title} ({counts[part]})" if counts.get(part) else title)
        self._enable_steps()
        self._fit_tabs()

    def _is_behind(self, labels: Node) -> bool:
        now = change_time(labels), study.study_of(labels)["voxel_counts"]
        if now != self._checked[0]:
            self._checked = now, not study.is_up_to_date(labels)
        return self._checked[1]

    def _fit_tabs(self) -> None:
        """As high as the tab in front, and not as the highest."""
        for index, page in enumerate(self._pages):
            page.layout().itemAt(0).widget().visible = index == self.tabs.currentIndex

    def _enable_steps(self) -> None:
        self.previous_button.enabled = self.list.row > 0
        self.next_button.enabled = self.list.row + 1 < len(self._findings)

    def _step(self, by: int) -> None:
        self.tabs.currentIndex = 0
        self.list.choose(self.list.row + by)

    def _visit(self, number: int) -> None:
        """A sac shows without its neck, which only the Aneurysms panel follows."""
        finding, table = self._findings[number], study.part_of(self._labels, "candidates")
        candidates.show_sacs(table, -1)
        if finding.part == "candidates" and (sac := candidates.sac_of(table, finding.row)):
            sac.SetDisplayVisibility(True)
        if place := finding.place(self._labels):
            cameras.zoom_to(place, finding.size_mm, self._labels)
            self.ring.show(place, finding.size_mm)
        self._straighten(finding.artery)
        self._enable_steps()

    def _choose_artery(self, number: int) -> None:
        row = rows_of(study.part_of(self._labels, "arteries"))[number]
        self._straighten(row.get("part_of") or row["abbreviation"])

    def _straighten(self, artery: str) -> None:
        picture, pixmap = study.straightened_of(self._labels, artery), qt.QPixmap()
        self.straightened.visible = bool(picture)
        if picture and pixmap.loadFromData(qt.QByteArray(picture)):
            width = min(pixmap.width(), self.tabs.width)
            self.straightened.setPixmap(pixmap.scaledToWidth(width, qt.Qt.SmoothTransformation))

    def _show_whole(self) -> None:
        self.ring.remove()
        cameras.zoom_out(self._labels)


def _page(*widgets: Widget) -> Widget:
    page, content = qt.QWidget(), qt.QWidget()
    outer, inner = qt.QVBoxLayout(page), qt.QVBoxLayout(content)
    outer.setContentsMargins(4, 4, 4, 4)
    inner.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        inner.addWidget(widget)
    outer.addWidget(content)
    outer.addStretch(1)
    return page


def _describe_totals(totals: Mapping[str, float]) -> str:
    millilitres = {key: value / 1000 for key, value in totals.items() if key.endswith("_mm3")}
    if "vein_mm3" in totals:
        return _("{artery_mm3:.1f} mL of arteries, {vein_mm3:.1f} mL of veins.").format(
            **millilitres
        )
    return _("{volume_mm3:.1f} mL of vessels.").format(**millilitres)
