"""The sensitivity slider, and what there is to know about the result that it moves."""

from collections.abc import Callable

import ctk
import qt
from slicer.i18n import tr as _

from CerebroVascularSegLib.core.results import DEFAULT_SENSITIVITY

from ...scene.result import SCORE, STEPS, VesselResult
from ...scene.volumes import Node
from ..form import Form
from ..histogram import HistogramView
from ..widgets import WARNING, Widget, button, form_box, note, row, say

_FOUND = _("{ml:.1f} mL of vessels, by the {method} method.")
_EDITED = _("You have edited these vessels. Changing the sensitivity would discard your edits.")
_REGRIDDED = _(
    "This segmentation was moved or resampled. Find the vessels again to use the slider again."
)


class ResultView:
    """Follows the node in the role `result`. With none, the slider sets the next run's start.

    `moved` is called with the node after the slider has changed it. The slider goes into the form
    layout `front`, and the rest into `layout`.
    """

    def __init__(
        self, form: Form, front: Widget, layout: Widget, moved: Callable[[Node], None]
    ) -> None:
        self._moved = moved
        self._settings = form.settings
        tip = _("A new run replaces this result, unless it was edited or comes from another scan.")
        selector = form.selector(
            "result", ["vtkMRMLSegmentationNode"], _("A new segmentation"), tip
        )
        selector.addAttribute("vtkMRMLSegmentationNode", SCORE)
        self.slider = ctk.ctkSliderWidget()
        self.slider.decimals = 2
        self.slider.minimum, self.slider.maximum = 0.0, 1.0
        self.slider.singleStep, self.slider.pageStep = 1 / STEPS, 0.1
        self.slider.toolTip = _("Lower keeps only the surest vessels. Higher adds faint ones.")
        self.slider.connect("valueChanged(double)", self._slid)
        self.keep_button = button(_("Keep my edits"), self.refresh)
        self.discard_button = button(_("Discard my edits"), lambda: self._set(discard_edits=True))
        self.question, inner = form_box()
        inner.addRow(note(_EDITED))
        inner.addRow(row(qt.QWidget(), self.keep_button, self.discard_button))
        self.summary, self.warnings, self.histogram = note(), note(), HistogramView()
        layout.addRow(_("Segmentation:"), selector)
        front.addRow(_("Sensitivity:"), self.slider)
        for widget in (self.question, self.summary, self.warnings):
            front.addRow(widget)
        self.beside_study = False  # It then leaves the summary and the warnings to the study.

    def refresh(self) -> None:
        """Show the chosen result."""
        result = self._result()
        record = result.record if result else {}
        stored = self._settings.value("sensitivity", DEFAULT_SENSITIVITY)
        was_blocked = self.slider.blockSignals(True)
        self.slider.value = record.get("sensitivity", stored)
        self.slider.blockSignals(was_blocked)
        regridded = bool(result and result.regridded)
        self.slider.enabled = not regridded
        self.question.visible = False
        summary = (
            [_FOUND.format(ml=record["volume_mm3"] / 1000, method=record["method"])]
            if record
            else []
        )
        alone = not self.beside_study
        say(self.summary, [_REGRIDDED] if regridded else summary * alone)
        say(self.warnings, record.get("warnings", []) * alone, WARNING)
        decides = "mixture" in record.get("estimates", {})
        self.histogram.show(result.histogram if result else {}, decides)

    def _result(self) -> VesselResult | None:
        return VesselResult.of(self._settings.node("result"))

    def _slid(self) -> None:
        self._set(discard_edits=False)

    def _set(self, discard_edits: bool) -> None:
        result, sensitivity = self._result(), round(self.slider.value, 2)
        if (
            result
            and not result.regridded
            and not result.set_sensitivity(sensitivity, discard_edits)
        ):
            self.question.visible = True  # A dialog would take the mouse in the middle of a drag.
            return
        self._settings.set_value("sensitivity", sensitivity)
        if result:
            self._moved(result.node)
        self.refresh()
