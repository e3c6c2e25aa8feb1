"""What Segment Editor calls. The work is in `CerebroVascularSegKit.ui.effect`."""

from typing import Any

import qt
import vtk
from SegmentEditorEffects import AbstractScriptedSegmentEditorEffect
from slicer.i18n import tr as _

from CerebroVascularSegKit import MODULES
from CerebroVascularSegKit.scene.clicks import Picker, is_modified
from CerebroVascularSegKit.scene.projections import brightest_in_slab
from CerebroVascularSegKit.ui.effect import NAME, EffectOptions, new_effect


class CerebroVascularEffect(AbstractScriptedSegmentEditorEffect):
    """Finds, traces and removes vessels in the current segment."""

    def __init__(self, scriptedEffect: Any) -> None:
        scriptedEffect.name = NAME
        scriptedEffect.title = _("Brain vessels")
        scriptedEffect.perSegment = True
        scriptedEffect.requireSegments = True
        super().__init__(scriptedEffect)
        self.options: EffectOptions | None = None
        self._picker = Picker()

    def clone(self) -> Any:
        return new_effect()

    def icon(self) -> Any:
        return qt.QIcon(
            str(MODULES / "Resources" / "Icons" / "Effect.png")
        )  # Slicer can crash on an SVG.

    def helpText(self) -> str:
        return _(
            "<html>Find, trace and remove the vessels of a brain angiogram<br>. "
            "Click in a slice view, or on the segment in 3D.</html>"
        )

    def setupOptionsFrame(self) -> None:
        self.options = EffectOptions(self.scriptedEffect)
        self.scriptedEffect.addOptionsWidget(self.options.widget)

    def setMRMLDefaults(self) -> None:
        """A setting that was never stored has its default."""

    def updateGUIFromMRML(self) -> None:
        if self.options:
            self.options.refresh()

    def activate(self) -> None:
        self.updateGUIFromMRML()

    def deactivate(self) -> None:
        if self.options:
            self.options.stop()

    def cleanup(self) -> None:
        if self.options:
            self.options.close()

    def processInteractionEvents(self, interactor: Any, event: int, view: Any) -> bool:
        """Take a plain left click. In 3D the view gets it too, as a drag must turn it."""
        if not (self.options and self.options.takes_clicks):
            return False
        in_slice = view.className() == "qMRMLSliceWidget"
        if not in_slice:
            point = self._picker.take(interactor, event, self.scriptedEffect.renderer(view))
        elif event == vtk.vtkCommand.LeftButtonPressEvent and not is_modified(interactor):
            point = brightest_in_slab(self.xyToRas(interactor.GetEventPosition(), view))
        else:
            point = None
        if point is None:
            return False
        effect = self.scriptedEffect
        if effect.confirmCurrentSegmentVisible() == effect.ConfirmedWithoutDialog:
            self.options.click(point)
        return in_slice
