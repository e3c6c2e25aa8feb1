"""A run's progress and Cancel in Slicer's status bar, which no scrolling hides."""

from collections.abc import Callable

import qt
import slicer
from slicer.i18n import tr as _

from .widgets import Widget, button, row

_BAR_PIXELS = 160


class StatusProgress:
    """It is in the status bar only while it shows."""

    def __init__(self, cancel: Callable[[], None]) -> None:
        self.bar, self.button = qt.QProgressBar(), button(_("Cancel"), cancel)
        self.bar.setFixedWidth(_BAR_PIXELS)
        self.widget = row(self.bar, self.button)
        self._place: Widget = None

    def show(self, percent: int) -> None:
        """Add it, if need be."""
        self.bar.value = percent
        if self._place is None and (window := slicer.util.mainWindow()):
            self._place = window.statusBar()
            self.widget.setFixedHeight(max(self._place.height - 6, 16))  # Or the views would jump.
            self._place.addPermanentWidget(self.widget)
            self.widget.show()

    def hide(self) -> None:
        """Take it away."""
        if self._place is not None:
            self._place.removeWidget(self.widget)
            self._place = None
