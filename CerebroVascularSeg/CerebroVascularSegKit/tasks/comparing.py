"""The agreement of two surfaces, as a distance map and a Bland-Altman plot."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from slicer.i18n import tr as _

from CerebroVascularSegLib.core.mesh import DISTANCE
from CerebroVascularSegLib.core.settings.shapes import AgreementParams, checked

from ..scene import charts, models
from ..scene.segments import set_record
from ..scene.tables import add_table
from ..scene.volumes import Node, require_present
from ..worker.cvseg import cvseg, flags
from ..worker.jobs import Task, workspace

DISTANCE_STOPS = ((-0.5, charts.BLUE), (0.0, (235, 235, 235)), (0.5, charts.RED))
_LINES = {"upper_limit_mm": "Upper limit", "bias_mm": "Bias", "lower_limit_mm": "Lower limit"}


def comparing(
    vessels: Node, reference: Node, parameters: Mapping[str, Any]
) -> Task[tuple[Node, Node]]:
    """The aligned surface, coloured by its distance from the reference, and the chart."""
    options = flags(checked(AgreementParams, parameters), modality="auto")
    with workspace() as folder:
        own = models.write_vessels(vessels, folder)
        other = models.write_vessels(reference, folder, "reference")
        record = yield from cvseg(folder, "compare", own, other, "-o", "found", *options)
        data = models.read_polydata(folder / "found" / "distances.vtp")
        widths = charts.read_columns(folder / "found" / "widths.csv")
    require_present(reference)
    name = f"{vessels.GetName()} against {reference.GetName()}"
    model = models.add_model(f"{name} distances", data, charts.GREY, record, reference)
    models.colour_by(model, DISTANCE, DISTANCE_STOPS)
    models.conceal(vessels, reference)
    return model, _bland_altman(name, widths, record, model)


def _bland_altman(
    name: str, widths: Mapping[str, list[float]], record: Mapping[str, Any], like: Node
) -> Node:
    own, other = (
        np.array(widths[f"{whose}width_1_mm"] + widths[f"{whose}width_2_mm"])
        for whose in ("", "reference_")
    )
    means = (own + other) / 2
    pairs = {"Mean": means.tolist(), "Difference": (own - other).tolist()}
    limits = {"Mean": [means.min(), means.max()]} | {v: [record[k]] * 2 for k, v in _LINES.items()}
    title = _("Variability index {variability_index:.2f}").format(
        variability_index=record["variability_index"]
    )
    axes = _("Mean of the two widths (mm)"), _("Width minus the reference's (mm)")
    chart = charts.add_chart(f"{name} Bland-Altman", title, *axes, like)
    dots, colours = (
        add_table(f"{name} widths", pairs, like),
        dict.fromkeys(_LINES.values(), charts.RED),
    )
    charts.add_series(chart, dots, "Mean", {"Difference": charts.BLUE}, lines=False)
    lines = add_table(f"{name} limits", limits, like)
    charts.add_series(chart, lines, "Mean", colours | {"Bias": charts.GREY}, lines=True)
    set_record(chart, record)
    charts.show_chart(chart)
    return chart
