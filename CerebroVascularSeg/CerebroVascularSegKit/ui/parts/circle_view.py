"""The diagram of a circle of Willis, and its variant in words."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import qt

from CerebroVascularSegLib.reports.circle import circle_svg

from ..widgets import form_box, note, say

_SCALE = 0.8  # The diagram's own size is that for a page.
_PIXELS_PER_POINT = 2  # Sharp on a high-resolution screen.


class CircleView:
    """The picture under the sentence."""

    def __init__(self) -> None:
        self.widget, layout = form_box()
        self.picture, self.words, self._svg = qt.QLabel(), note(), ""
        layout.addRow(self.words)
        layout.addRow(self.picture)

    def show(self, report: Mapping[str, Any]) -> None:
        """Draw a report's `variants`, `arteries` and `circle`; or nothing, if it has none."""
        variants, chances = report.get("variants"), report.get("variant_confidence")
        svg = circle_svg(variants, report["arteries"], chances) if variants else ""
        self.show_diagram(svg, [report["circle"]] if svg else [])

    def show_diagram(self, svg: str, sentences: Sequence[str]) -> None:
        """Any drawing of the circle, or none."""
        say(self.words, sentences)
        self.picture.visible = bool(svg)
        if svg and svg != self._svg:
            self.picture.setPixmap(_drawn(svg))
        self._svg = svg


def _drawn(svg: str) -> qt.QPixmap:
    def enlarge(size: re.Match[str]) -> str:
        return f' {size[1]}="{round(int(size[2]) * _SCALE * _PIXELS_PER_POINT)}"'

    large = re.sub(r' (width|height)="(\d+)"', enlarge, svg, count=2)
    pixmap = qt.QPixmap()
    pixmap.loadFromData(qt.QByteArray(large.encode()))
    pixmap.setDevicePixelRatio(float(_PIXELS_PER_POINT))
    return pixmap
