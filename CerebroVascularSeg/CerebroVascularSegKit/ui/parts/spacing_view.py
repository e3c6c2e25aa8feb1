"""Giving a volume back the voxel size that its file has lost."""

from functools import partial

import qt
from slicer.i18n import tr as _

from CerebroVascularSegLib.core.parameters import numbers
from CerebroVascularSegLib.core.screening.grids import check_spacing

from ...scene import views
from ...scene.volumes import add_respaced
from ..panel import Panel
from ..widgets import Widget, button, form_box, row


class SpacingView:
    """Shows while the node in `role` is a volume. A copy with that size then takes the role."""

    def __init__(self, panel: Panel, layout: Widget, role: str) -> None:
        self._panel, self._role = panel, role
        self.line = qt.QLineEdit()
        self.line.toolTip = _("One number, or three. Only for a file that has lost its own.")
        self.button = button(_("Set"), partial(panel.runner.attempt, self._set))
        self.widget, inner = form_box()
        inner.addRow(_("Voxel size (mm):"), row(self.line, self.button))
        layout.addRow(self.widget)

    def refresh(self) -> None:
        """Follow the chosen node."""
        node = self._panel.settings.node(self._role)
        self.widget.visible = is_volume = bool(node and node.IsA("vtkMRMLVolumeNode"))
        if node and is_volume:
            self.line.placeholderText = ", ".join(f"{side:.3g}" for side in node.GetSpacing())

    def _set(self) -> None:
        settings = self._panel.settings
        spacing = check_spacing(numbers(self.line.text, _("Voxel size")))
        copy = add_respaced(settings.node(self._role), spacing)
        settings.set_node(self._role, copy)
        self.line.text = ""
        views.show_volume(copy)
