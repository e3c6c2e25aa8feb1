"""The order of the work, and the buttons that lead from one panel to the next."""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import slicer
from slicer.i18n import tr as _

from .widgets import Widget, button, even_row, note

MAIN = "CerebroVascularSeg"


class Step(NamedTuple):
    """A module, by what it is for."""

    module: str
    title: str
    purpose: str


IN_ORDER = (
    Step("CerebroVascularLabels", _("Correct"), _("Mend gaps and false branches.")),
    Step("CerebroVascularArteryVein", _("Artery and vein"), _("Tell them apart.")),
    Step("CerebroVascularNaming", _("Name"), _("The arteries and the circle.")),
    Step("CerebroVascularAneurysm", _("Aneurysms"), _("Go through the candidates.")),
    Step("CerebroVascularMeasure", _("Measure"), _("Widths, stenoses and sacs.")),
    Step("CerebroVascularExport", _("Export"), _("Surface, CFD or DICOM SEG.")),
    Step("CerebroVascularFlow", _("Flow"), _("Estimate it, or simulate it.")),
)
BESIDE = (
    Step("CerebroVascularFollowUp", _("Follow up"), _("Compare two visits.")),
    Step("CerebroVascularEvaluation", _("Evaluate"), _("Score against a reference.")),
    Step("CerebroVascularPreparation", _("Prepare"), _("See one stage of preparation.")),
)


def add_steps(layout: Widget) -> dict[str, Widget]:
    """A row for each other panel in a form layout. Returns the buttons by module."""
    buttons = {}
    for number, step in enumerate(filter(_is_loaded, (*IN_ORDER, *BESIDE)), 1):
        title = f"{number}. {step.title}" if step in IN_ORDER else step.title
        buttons[step.module] = _link(title, step.module)
        buttons[step.module].minimumWidth = 130
        layout.addRow(buttons[step.module], note(step.purpose))
    return buttons


def add_footer(layout: Widget, module: str) -> None:
    """End any panel but the main one with the way back to that, and the way on."""
    if module == MAIN:
        return
    links = [_link(_("Back to the main panel"), MAIN)]
    order = [step for step in IN_ORDER if _is_loaded(step)]
    for step, following in pairwise(order):
        if step.module == module:
            links.append(_link(_("Next: {step}").format(step=following.title), following.module))
    layout.addSpacing(12)
    layout.addWidget(even_row(*links))


def _is_loaded(step: Step) -> bool:
    return hasattr(slicer.modules, step.module.lower())


def _link(text: str, module: str) -> Widget:
    return button(text, partial(slicer.util.selectModule, module))
