"""A table in a panel. Choosing a row centres the views on its place."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import qt
from slicer.i18n import tr as _

from ...i18n import library_text
from ...scene import views
from ...scene.tables import column_of, place_of
from ...scene.volumes import Node
from ..widgets import number_text

STENOSIS_TITLES = {
    "artery": _("Artery"),
    "percent": _("Stenosis (%)"),
    "throat_mm": _("Throat (mm)"),
    "note": _("Note"),
}
_SPARE_ROWS = 2  # for the heading and a scroll bar
_ROW_HEIGHT = 22  # pixels


class TextTable:
    """Rows of text, of which one can be chosen.

    Args:
        titles: The heading of each column.
        chosen: Called with the row's number, also at a second click on it.
        most_rows: With more, it scrolls.
    """

    def __init__(self, titles: Sequence[str], chosen: Callable[[int], Any], most_rows: int) -> None:
        self._chosen, self._most_rows = chosen, most_rows
        self._node: Node | None = None
        self._cells: list[list[str]] = []
        self.widget = table = qt.QTableWidget()
        table.toolTip = _("Click on a row to go to its place.")
        table.columnCount = len(titles)
        table.setHorizontalHeaderLabels(list(titles))
        table.setEditTriggers(qt.QAbstractItemView.NoEditTriggers)
        table.setSelectionBehavior(qt.QAbstractItemView.SelectRows)
        table.setSelectionMode(qt.QAbstractItemView.SingleSelection)
        table.horizontalHeader().stretchLastSection = True
        table.verticalHeader().visible = False
        table.verticalHeader().defaultSectionSize = _ROW_HEIGHT
        table.connect("itemSelectionChanged()", self._visit)
        table.connect("cellClicked(int,int)", self._visit)  # The same row again, after scrolling.
        table.visible = False

    @property
    def row(self) -> int:
        """The chosen row's number, or -1."""
        return int(self.widget.currentRow())

    def choose(self, row: int) -> None:
        """Go to a row, as a click does."""
        self.widget.setCurrentCell(row, 0)

    def fill(self, node: Node | None, cells: list[list[str]]) -> None:
        """Show the columns that come from a node, or hide if they are empty."""
        count, table = max(map(len, cells), default=0), self.widget
        table.visible = bool(count)
        if node is self._node and cells == self._cells:
            return
        kept = self.row if node is self._node and count == table.rowCount else -1
        self._node, self._cells = node, cells
        was_blocked = table.blockSignals(True)
        table.rowCount = 0
        table.rowCount = count
        for column, texts in enumerate(cells):
            for row, text in enumerate(texts):
                item = qt.QTableWidgetItem(text)
                item.setToolTip(text)  # A note is too long for its cell.
                table.setItem(row, column, item)
        self.choose(kept)
        table.blockSignals(was_blocked)
        for column, texts in enumerate(cells):
            table.setColumnHidden(column, not any(texts))
        table.resizeColumnsToContents()
        table.setFixedHeight((min(count, self._most_rows) + _SPARE_ROWS) * _ROW_HEIGHT)

    def _visit(self) -> None:
        if self.row >= 0:
            self._chosen(self.row)


class TableView(TextTable):
    """Some columns of a table node.

    Args:
        titles: The heading of each column to show, by its name in the node.
        chosen: Called with the row's number, after the views have jumped to it.
        most_rows: With more, it scrolls.
    """

    def __init__(
        self,
        titles: Mapping[str, str],
        chosen: Callable[[int], Any] | None = None,
        most_rows: int = 8,
    ) -> None:
        super().__init__(list(titles.values()), self._jump, most_rows)
        self._names, self._then = list(titles), chosen

    def show(self, node: Node | None) -> None:
        """Follow a table node, or hide if there is none. Call it in each refresh."""
        columns = [column_of(node, name) if node else [] for name in self._names]
        cells = [[_text(value) for value in column] for column in columns]
        for row, doubtful in enumerate(column_of(node, "doubtful") if node else ()):
            cells[0][row] += "?" * (doubtful == 1)
        self.fill(node, cells)

    def _jump(self, row: int) -> None:
        if self._node and (place := place_of(self._node, row)):
            views.jump_to(place)
        if self._then:
            self._then(row)


def _text(value: str | float) -> str:
    if isinstance(value, str):
        return library_text(value)
    return number_text(value) if value == value else ""
