"""What the panels on surfaces and measurements share."""

import html
from collections.abc import Mapping, Sequence
from typing import Any

from slicer.i18n import tr as _

from CerebroVascularSegLib import InputError

from ..i18n import library_text
from ..scene import models
from ..scene.volumes import Node
from .panel import SCAN_TYPES, Panel
from .parts.spacing_view import SpacingView
from .parts.units_view import UnitsView
from .widgets import WARNING, Widget, table_text


class ShapePanel(Panel):
    """Begins with the vessels and their scan, which are those in view unless chosen."""

    def build(self, rows: Widget) -> None:
        select = self.form.selector
        rows.addRow(
            _("Vessels:"),
            select("vessels", models.VESSEL_TYPES, _("Choose one"), models.VESSEL_TIP),
        )
        tip = _("Optional. With it, the wall is placed between voxels. A model does not need it.")
        rows.addRow(_("Their scan:"), select("scan", SCAN_TYPES, _("None"), tip))
        self.units = UnitsView(self, rows, "vessels")
        self.spacing = SpacingView(self, rows, "vessels")

    def obstacle(self) -> str:
        return "" if self.settings.node("vessels") else _("Choose the vessels.")

    def chosen(self) -> tuple[Node, Node | None]:
        """The vessels and the scan."""
        if self.obstacle():
            raise InputError(self.obstacle())
        return self.settings.node("vessels"), self.settings.node("scan")

    def enter(self) -> None:
        self.suggest_vessels(entering=True)
        super().enter()

    def exit(self) -> None:
        models.see_through(self.settings.node("vessels"), False)
        super().exit()

    def refresh(self) -> None:
        self.suggest_vessels()
        self.units.refresh()
        self.spacing.refresh()


def show_numbers(
    label: Widget,
    node: Node | None,
    record: Mapping[str, Any],
    words: Mapping[str, str],
    footer: str = "",
) -> None:
    """Fill a `note` with a result's numbers and warnings, or hide it if there is no result."""
    label.visible = bool(node and record)
    if node and record:
        warnings = [html.escape(library_text(each)) for each in record.get("warnings", [])]
        label.text = (
            table_text(node.GetName(), {text: record[key] for key, text in words.items()})
            + f"<p>{footer}</p>" * bool(footer)
            + "".join(f'<p style="color: {WARNING}">{each}</p>' for each in warnings)
        )


def scale_text(title: str, stops: Sequence[tuple[float, models.Colour]], unit: str = "mm") -> str:
    """What the colours of a model mean."""
    keys = (f'<span style="color: rgb{rgb}">&#9632;</span>&nbsp;{value:g}' for value, rgb in stops)
    return f"{title} ({unit}): {'&nbsp; '.join(keys)}"
