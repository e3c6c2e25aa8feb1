"""The Segment Editor effect's options and actions. Its edits are those of the Labels panel."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import slicer
from slicer.i18n import tr as _

from CerebroVascularSegLib import InputError, Volume
from CerebroVascularSegLib.core.results import DEFAULT_SENSITIVITY
from CerebroVascularSegLib.core.settings.editing import TOOLS, LocalSensitivityParams
from CerebroVascularSegLib.core.volume import Array

from .. import MODULES
from ..scene.clicks import Clicks
from ..scene.segments import boxed
from ..scene.settings import Settings
from ..scene.volumes import Node, require_present
from ..scene.voxel_data import ijk_to_ras, to_oriented
from ..tasks.editing import Workbench
from ..tasks.segmenting import Search, finding_mask
from ..worker.jobs import Task
from .form import Form
from .parts.tools_view import HINTS, describe_change
from .runner import Runner
from .widgets import form_box, note, say

NAME = "CerebroVascular"
_SOURCE = MODULES / "CerebroVascularSegEffectLib" / "CerebroVascularEffect.py"
_ACTIONS = {
    "find": _("Find the vessels"),
    "trace": _("Trace between two clicks"),
    "remove": _("Remove a branch"),
}
_SENSITIVITY = replace(
    LocalSensitivityParams.declared()["sensitivity"], default=DEFAULT_SENSITIVITY
)
_HINTS = HINTS | {"find": _("Adds all vessels of the source volume to the current segment.")}


def new_effect() -> Any:
    """The effect, as Segment Editor holds it. Each editor has its own."""
    import qSlicerSegmentationsEditorEffectsPythonQt as effects

    effect = effects.qSlicerSegmentEditorScriptedEffect(None)
    effect.setPythonSource(_SOURCE.as_posix())
    return effect


def register_effect() -> None:
    """Offer the effect in every Segment Editor."""
    new_effect().self().register()


class _EditorSettings(Settings):
    """Plain values, in attributes of the editor's node, where effects keep theirs."""

    def value(self, key: str, default: Any) -> Any:
        node = self.parameter_node()
        text = node and node.GetAttribute(f"{NAME}.{key}")
        return json.loads(text) if text else default

    def set_value(self, key: str, value: Any) -> None:
        if node := self.parameter_node():
            node.SetAttribute(f"{NAME}.{key}", json.dumps(value))
            node.InvokeCustomModifiedEvent(
                node.EffectParameterModified
            )  # The editor heeds no other.


class EffectOptions:
    """Every change goes through the editor, so that its masking and its undo hold."""

    def __init__(self, effect: Any) -> None:
        self._effect, self._bench = effect, Workbench()
        self.form = form = Form(_EditorSettings(lambda: effect.parameterSetNode()))
        self.runner = Runner(lambda: self.runner.start(self._finding, self._say), self.refresh)
        self._clicks, self._action = Clicks(lambda: None), ""
        self.widget, layout = form_box()
        layout.addRow(_("Action:"), form.combo("action", _ACTIONS))
        self._boxes = {}
        for action in _ACTIONS:
            self._boxes[action], inner = form_box()
            inner.addRow(note(_HINTS[action]))
            if action in TOOLS:
                form.fields(inner, action, TOOLS[action][0])
            else:
                inner.addRow(_("Sensitivity:"), form.field("sensitivity", _SENSITIVITY))
            layout.addRow(self._boxes[action])
        self.summary = note()
        self._say([])
        layout.addRow(self.runner.widget)
        layout.addRow(self.summary)

    @property
    def takes_clicks(self) -> bool:
        """Whether the chosen action is made by clicking."""
        return self._action in TOOLS

    def refresh(self) -> None:
        """Show the chosen action, and make the edit that the clicks ask for."""
        action = self.form.chosen("action", _ACTIONS)
        if action != self._action:
            self._action = action
            self._clicks.remove()
        self.form.load()
        for name, box in self._boxes.items():
            box.visible = name == action
        self.runner.apply.visible = not self.takes_clicks
        self.runner.refresh("")
        if self.takes_clicks and self._clicks.count >= TOOLS[action][1] and not self.runner.job:
            self.runner.start(partial(self._editing, action), self._say)

    def click(self, point: Sequence[float]) -> None:
        """Take a click at a RAS position. It waits its turn if an edit is running."""
        self._clicks.add(point)
        self.refresh()

    def stop(self) -> None:
        """Another effect was chosen. The worker stays, as the user may well come back."""
        self._clicks.remove()
        self.runner.cancel()

    def close(self) -> None:
        """The editor is going."""
        self.stop()
        self._bench.close()

    def _chosen(self) -> tuple[Node, Node, str]:
        editor = self._effect.parameterSetNode()
        scan, node = editor.GetSourceVolumeNode(), editor.GetSegmentationNode()
        if not (scan and node and editor.GetSelectedSegmentID()):
            raise InputError(_("Choose a source volume and a segment first."))
        self._say([])
        return scan, node, editor.GetSelectedSegmentID()

    def _finding(self) -> Task[list[str]]:
        scan, node, segment = self._chosen()
        search = Search(sensitivity=self.form.settings.value("sensitivity", DEFAULT_SENSITIVITY))
        mask, warnings = yield from finding_mask(scan, node, search)
        self._modify(node, segment, np.flatnonzero(mask.array != 0), mask, add=True)
        return warnings

    def _editing(self, tool: str) -> Task[list[str]]:
        points = self._clicks.take(TOOLS[tool][1])  # At once, or a refusal would find them again.

        def task() -> Task[list[str]]:
            scan, node, segment = self._chosen()
            options = self.form.values(tool, TOOLS[tool][0])
            proposal = self._bench.proposing(scan, node, segment, tool, points, **options)
            try:
                change, grid = yield from proposal
            except InputError as error:
                raise self._about_segment(error, node, segment) from None
            self._modify(node, segment, change.sites, grid, add=tool == "trace")
            return [describe_change(change)]

        return task()

    @staticmethod
    def _about_segment(error: InputError, node: Node, segment: str) -> InputError:
        """The worker sees the current segment alone, so a vessel of another is none to it."""
        if not str(error).startswith("No labelled vessel"):
            return error
        message = _("No labelled vessel of the segment {name} is there. Select the one you mean.")
        return InputError(message.format(name=node.GetSegmentation().GetSegment(segment).GetName()))

    def _modify(self, node: Node, segment: str, sites: Array, grid: Volume, add: bool) -> None:
        require_present(node)
        effect, modes = self._effect, slicer.qSlicerSegmentEditorAbstractEffect
        editing = effect.parameterSetNode().GetSegmentationNode()
        if editing is not node or not node.GetSegmentation().GetSegment(segment):
            raise InputError(_("The segment was changed meanwhile; try again."))
        if not len(sites):
            return
        mask, start = boxed(sites, grid.array.shape)
        # The editor's masks apply only to an image on its own grid.
        modifier, resampling = slicer.vtkOrientedImageData(), slicer.vtkOrientedImageDataResample
        resampling.ResampleOrientedImageToReferenceOrientedImage(
            to_oriented(np.pad(mask, 1), ijk_to_ras(grid), start - 1),
            effect.defaultModifierLabelmap(),
            modifier,
        )
        effect.saveStateForUndo()
        mode = modes.ModificationModeAdd if add else modes.ModificationModeRemove
        effect.modifySegmentByLabelmap(node, segment, modifier, mode)

    def _say(self, sentences: Sequence[str]) -> None:
        say(self.summary, sentences)
