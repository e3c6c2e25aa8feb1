"""What the report of an analysis is drawn from."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import ndimage

from ...anatomy.given_labels import vein_labels
from ...core.arteries import MAIN_ARTERIES
from ...core.volume import Volume, same_grid
from ...editing.grids import labels_on_grid
from ...reports.close_ups import circle_projection
from ...reports.straightened import straightened
from ...reports.study import Pictures
from ...reports.views import Ink, draw_views
from ...reports.wall import colour_wall

if TYPE_CHECKING:
    from ...anatomy.naming.result import Naming
    from .result import Analysis

_CIRCLE = (0.0, 4.0, 1.0)  # In the head's frame
_CELL_MM = 4.0  # Of the grid on which the surroundings of given labels are found
_SURROUNDINGS_CELLS = 2  # Shows a missed branch beside the labels, and little scalp or skull.


def draw(study: Analysis) -> Pictures:
    """The projections, and the wall in the segments' colours."""
    scan, labels, veins = study.scan, study.labels.labels, vein_labels(study.labels)
    inks = {term.label: Ink(term.rgb, term.label in veins) for term in study.labels.terms}
    wall = colour_wall(study.surface, labels, inks) if study.surface else None
    if not same_grid(labels, scan):
        labels = scan.with_array(labels_on_grid(labels, scan))
    region = study.segmentation.brain if study.segmentation else _surroundings(labels)
    pictures = Pictures(scan, draw_views(scan, labels, region, inks), wall)
    return _with_arteries(pictures, study.naming) if study.naming else pictures


def _with_arteries(pictures: Pictures, naming: Naming) -> Pictures:
    trunks = {
        name: t for name in (*MAIN_ARTERIES, "R-VA", "L-VA") if (t := naming.tree.trunk(name))
    }
    drawn = {}
    for name, trunk in trunks.items():
        along, sections, _throats = naming.gauge.profile(trunk)
        widths = np.array([each.width_2_mm for each in sections])
        drawn[name] = straightened(pictures.scan, trunk.points, along, widths)
    circle = None
    if (frame := naming.frame) and trunks:
        centre = frame.to_patient(np.array(_CIRCLE))
        lumen = np.vstack([trunk.points for trunk in trunks.values()])
        circle = circle_projection(pictures.scan, centre, frame.axes.T[:2], lumen)
    return replace(pictures, circle=circle, straightened=drawn)


def _surroundings(labels: Volume) -> Volume:
    """Stands in for the brain mask, which given labels do not have."""
    sizes = zip(labels.array.shape, labels.spacing_kji, strict=True)
    cells = [(np.arange(size) * step / _CELL_MM).astype(int) for size, step in sizes]
    coarse = np.zeros([each[-1] + 1 for each in cells], bool)
    coarse[tuple(each[at] for each, at in zip(cells, np.nonzero(labels.array), strict=True))] = True
    near = ndimage.binary_dilation(coarse, iterations=_SURROUNDINGS_CELLS)
    for axis in (2, 1, 0):
        near = near.take(cells[axis], axis)
    return labels.with_array(near)
