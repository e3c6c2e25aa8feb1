"""What a study found: its warnings, and a tab for each kind of finding."""

from collections.abc import Callable, Mapping
from typing import Any

import qt
from slicer.i18n import tr as _

from ...scene import candidates, study
from ...scene.label_maps import change_time
from ...scene.volumes import Node
from ..widgets import WARNING, Widget, button, form_box, note, row, say
from .circle_view import CircleView
from .table_view import STENOSIS_TITLES, TableView

_TABLES = {
    "candidates": {
        "artery": _("Artery"),
        "max_diameter_mm": _("Size (mm)"),
        "score": _("Score"),
        candidates.DECISION: _("Decision"),
    },
    "stenoses": STENOSIS_TITLES,
    "arteries": {
        "abbreviation": _("Artery"),
        "diameter_mm": _("Diameter (mm)"),
        "length_mm": _("Length (mm)"),
        "status": _("Status"),
    },
}
_TABS = {
    "candidates": _("Aneurysms?"),
    "stenoses": _("Stenoses"),
    "arteries": _("Arteries"),
    "circle": _("Circle"),
}
_MOST_ROWS = 12  # As high as the diagram
_BEHIND = _("The labels have changed since. Press Update the study.")
_STENOSES = _("Narrowings of 50% and more, in arteries that are wide enough to tell.")


class FindingsView:
    """Hidden while there is no study. A row's click centres the views on its place."""

    def __init__(self, open_report: Callable[[], None]) -> None:
        self._checked: tuple[Any, bool] = (None, False)
        self._labels: Node | None = None
        self.widget, layout = form_box()
        self.warnings, self.summary = note(), note()
        self.report_button = button(_("Open the report"), open_report, _("In your browser."))
        self.tabs, self.circle = qt.QTabWidget(), CircleView()
        self.notes = {part: note() for part in _TABS}
        self.tables = {
            part: TableView(titles, self._show_sac if part == "candidates" else None, _MOST_ROWS)
            for part, titles in _TABLES.items()
        }
        for part, title in _TABS.items():
            content = self.tables.get(part) or self.circle
            self.tabs.addTab(_page(self.notes[part], content.widget), title)
        for widget in (self.warnings, row(self.summary, self.report_button), self.tabs):
            layout.addRow(widget)

    def show(self, labels: Node | None) -> None:
        """The study of these labels."""
        self._labels, found = labels, study.study_of(labels)
        self.widget.visible = bool(found)
        for part, table in self.tables.items():
            table.show(study.part_of(labels, part) if found else None)
        if not found:
            return
        say(self.warnings, [_BEHIND] * self._is_behind(labels) + found["warnings"], WARNING)
        say(self.summary, [_describe_totals(found["totals"])])
        self.report_button.enabled = bool(study.part_of(labels, "report"))
        self.circle.show(found)
        remarks = {"candidates": found["note"], "stenoses": _STENOSES}
        for index, (part, title) in enumerate(_TABS.items()):
            if found[part] is None:
                say(self.notes[part], [_("This could not be done. The warning says why.")])
            else:
                say(self.notes[part], [remarks[part]] if part in remarks else [])
                title += f" ({found[part]})" if part in remarks else ""
            self.tabs.setTabText(index, title)

    def _is_behind(self, labels: Node) -> bool:
        now = change_time(labels), study.study_of(labels)["voxel_counts"]
        if now != self._checked[0]:
            self._checked = now, not study.is_up_to_date(labels)
        return self._checked[1]

    def _show_sac(self, number: int) -> None:
        """Without its neck, which only the Aneurysms panel follows."""
        table = study.part_of(self._labels, "candidates")
        candidates.show_sacs(table, -1)
        if sac := candidates.sac_of(table, number):
            sac.SetDisplayVisibility(True)


def _page(*widgets: Widget) -> Widget:
    page = qt.QWidget()
    layout = qt.QVBoxLayout(page)
    for widget in widgets:
        layout.addWidget(widget)
    layout.addStretch(1)
    return page


def _describe_totals(totals: Mapping[str, float]) -> str:
    millilitres = {key: value / 1000 for key, value in totals.items() if key.endswith("_mm3")}
    if "vein_mm3" in totals:
        return _("{artery_mm3:.1f} mL of arteries, {vein_mm3:.1f} mL of veins.").format(
            **millilitres
        )
    return _("{volume_mm3:.1f} mL of vessels.").format(**millilitres)
