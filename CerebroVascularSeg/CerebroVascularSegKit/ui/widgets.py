"""Small widgets, made the one way that PythonQt allows: with no keyword arguments."""

import html
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import qt
import slicer
from slicer.i18n import tr as _

from CerebroVascularSegLib import Cancelled, InputError
from CerebroVascularSegLib.core.terms import Term

from ..i18n import library_text

Widget = Any
WARNING, ERROR = "#d9820b", "#e0474c"  # Both can be read on the light and on the dark theme.
_LAPTOP_PIXELS = 900
_LEAST_FIELD_PIXELS = 80
_LEAST_BUTTON_PIXELS = 50


def button(text: str, clicked: Callable[[], Any], tip: str = "") -> Widget:
    """A push button."""
    widget = qt.QPushButton(text)
    widget.toolTip = tip
    widget.minimumWidth = _LEAST_BUTTON_PIXELS
    widget.focusPolicy = qt.Qt.TabFocus  # Disabling a focused button scrolls the panel to the next.
    widget.connect("clicked()", clicked)
    return widget


def note(text: str = "") -> Widget:
    """Wrapped text that can be copied."""
    label = qt.QLabel()
    label.wordWrap = True
    label.setSizePolicy(qt.QSizePolicy.Ignored, qt.QSizePolicy.Preferred)  # For long names
    label.setTextFormat(qt.Qt.RichText)
    label.setTextInteractionFlags(qt.Qt.TextSelectableByMouse)
    label.text = html.escape(text)
    return label


def say(label: Widget, sentences: Sequence[str], colour: str = "") -> None:
    """Show plain sentences in a `note`, or hide it if there are none."""
    text = "<br>".join(html.escape(library_text(each)) for each in sentences)
    label.text = f'<span style="color: {colour}">{text}</span>' if colour and text else text
    label.visible = bool(sentences)


def table_text(title: str, values: Mapping[str, float | None]) -> str:
    """Named numbers as a table for a `note`."""
    cells = {name: number_text(value) for name, value in values.items()}
    rows = (
        f'<tr><td>{name}</td><td align="right">{cell}</td></tr>' for name, cell in cells.items()
    )
    return f'<p><b>{html.escape(title)}</b></p><table cellpadding="2">{"".join(rows)}</table>'


def number_text(value: float | None) -> str:
    """Three digits, or a whole number."""
    if value is None:
        return _("undefined")
    return f"{value:.0f}" if abs(value) >= 100 else f"{round(value, 4) + 0:.3g}"


def legend(terms: Sequence[Term]) -> str:
    """Segments and their colours, for a `note`."""
    keys = (
        f'<span style="color: rgb{term.rgb}">&#9632;</span> {library_text(term.name)}'
        for term in terms
    )
    return f"<p>{' &nbsp; '.join(keys)}</p>"


def row(*widgets: Widget) -> Widget:
    """Side by side. The first takes the spare width."""
    box = qt.QWidget()
    layout = qt.QHBoxLayout(box)
    layout.setContentsMargins(0, 0, 0, 0)
    for place, widget in enumerate(widgets):
        layout.addWidget(widget, int(place == 0))
    return box


def even_row(*widgets: Widget) -> Widget:
    """Side by side, sharing the width."""
    box = row(*widgets)
    box.layout().setStretch(0, 0)
    return box


def form_box() -> tuple[Widget, Widget]:
    """A widget with no margins, and its form layout."""
    box = qt.QWidget()
    layout = qt.QFormLayout(box)
    layout.setFieldGrowthPolicy(qt.QFormLayout.AllNonFixedFieldsGrow)
    layout.setContentsMargins(0, 0, 0, 0)
    return box, layout


def shrinkable(field: Widget) -> None:
    """Let a field take the width that there is, however long its text."""
    field.setSizePolicy(qt.QSizePolicy.Ignored, qt.QSizePolicy.Fixed)
    field.minimumWidth = _LEAST_FIELD_PIXELS


def scroll_to(widget: Widget) -> None:
    """Bring a widget into sight, if the panel is scrolled away from it."""
    area = widget.parent()
    while area and not area.inherits("QScrollArea"):
        area = area.parent()
    if area and widget.visible:
        area.ensureWidgetVisible(widget, 0, 60)


def fold_data_probe() -> Widget | None:
    """On a laptop's screen, fold the Data Probe that would hide the findings. Returns it if so."""
    window = slicer.util.mainWindow()
    found = window and slicer.util.findChildren(window, name="DataProbeCollapsibleWidget")
    if not found or found[0].collapsed or window.height > _LAPTOP_PIXELS:
        return None
    found[0].collapsed = True
    return found[0]


def whole_path(text: str) -> Path | None:
    """What was typed into a path field; None if nothing was."""
    if not text.strip():
        return None
    path = Path(text.strip()).expanduser()
    if not path.is_absolute():
        raise InputError(_("{path} names no folder; give the whole path.").format(path=path))
    return path


def open_page(text: str, name: str, saved: Path | None = None) -> None:
    """Show a page in the browser: from its `saved` copy if that is the same, or else a new one."""
    if not (saved and saved.is_file() and saved.read_bytes() == text.encode()):
        # The folder is swept away with those of abandoned runs.
        saved = Path(tempfile.mkdtemp(prefix="cvseg-", dir=slicer.app.temporaryPath), name)
        saved.write_bytes(text.encode())
    if not qt.QDesktopServices.openUrl(qt.QUrl.fromLocalFile(str(saved))):
        raise InputError(_("No browser could be opened. The page is {path}.").format(path=saved))


def confirm_replacing(path: Path) -> None:
    """Ask, if the file exists. Raises `Cancelled` if the user wants to keep it."""
    question = _("Replace {path}?").format(path=path)
    if path.is_file() and not slicer.util.confirmOkCancelDisplay(question):
        raise Cancelled
