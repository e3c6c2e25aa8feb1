"""The numbers of a named artery, which are those of its trunk alone."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ...core.arteries import VESSELS
from ...core.volume import Array
from .. import curves
from ..centrelines.resolution import FEWEST_SECTIONS, Resolution
from ..centrelines.sections import Section
from ..centrelines.stenoses import Stenosis
from ..centrelines.tables import Row, throat_columns
from .trunks import ArteryTree, Trunk

INTERRUPTED = "not graded: the artery is interrupted"
NARROW_END = "not graded: it is narrowest where no normal vessel lies on both sides"
_TAPER = (
    0.6  # Of its diameter. A trunk that gets narrower than this is not called free of stenosis.
)
_STEP_MM = 0.25
_ON_LINE_MM = 0.6  # A section's centre lies this near the trunk's line, which has fewer points.
_ALONG = 0.7  # The cosine between a section's normal and the trunk, at least
_ROUND = 1.35  # Beside a twig, a plane is still of the trunk alone if it is no more oval than this.
_LEAST_GAP_NODES = 2


class TrunkGauge:
    """Measures trunks by the cross-sections and the throats that lie on them."""

    def __init__(
        self, sections: Sequence[Section], narrowings: Sequence[Stenosis], resolution: Resolution
    ) -> None:
        self._sections, self._narrowings, self._resolution = sections, narrowings, resolution
        planes = [*sections, *(each.throat for each in narrowings)]
        self._centres = np.reshape([each.centre for each in planes], (-1, 3))
        self._normals = np.reshape([each.normal for each in planes], (-1, 3))
        self._places = KDTree(self._centres)

    def profile(self, trunk: Trunk) -> tuple[Array, list[Section], list[Stenosis]]:
        """The sections that are of a trunk alone, their distances along it, and its throats."""
        line = curves.resample(trunk.points, _STEP_MM)
        near = self._places.query_ball_point(line, _ON_LINE_MM)
        rows = np.unique(np.concatenate([*near, []]).astype(int))
        at = KDTree(line).query(self._centres[rows])[1]
        on_it = np.abs((curves.tangents(line)[at] * self._normals[rows]).sum(axis=1)) > _ALONG
        order = np.argsort(at[on_it], kind="stable")
        rows, along = rows[on_it][order], curves.arc(line)[at[on_it][order]]
        count = len(self._sections)
        own = [n for n, row in enumerate(rows) if row < count and _is_alone(self._sections[row])]
        throats = [self._narrowings[row - count] for row in rows[rows >= count]]
        return along[own], [self._sections[row] for row in rows[own]], throats

    def row(self, trunk: Trunk) -> Row:
        """Its length, diameters, tortuosity and grade. With too few sections, balls are used."""
        _along, sections, throats = self.profile(trunk)
        clear = [each for each in sections if each.clear]
        if len(sections) >= FEWEST_SECTIONS:
            diameters = np.array([each.diameter_mm for each in sections])
            centres = np.array([each.centre for each in sections])
        else:
            real = np.flatnonzero(~trunk.in_gap)
            real = real[trunk.is_fed : len(real) - trunk.goes_on] if len(real) > 2 else real
            diameters, centres = 2 * trunk.radii[real], trunk.points[real]
        levels = ndimage.median_filter(diameters, 3, mode="mirror")  # One plane may be a ripple.
        if len(clear) >= FEWEST_SECTIONS:  # Beside a fork, a round plane can be of the branch.
            levels = np.where([each.clear for each in sections], levels, np.inf)
        least = [(levels.min(), centres[levels.argmin()])]
        least += [(each.throat.diameter_mm, np.array(each.point)) for each in throats]
        narrowest_mm, place = min(least, key=lambda each: each[0])
        percent, throat = throat_columns(clear, throats, self._resolution)
        if np.count_nonzero(trunk.in_gap) >= _LEAST_GAP_NODES and not percent:
            percent, throat = None, throat | {"stenosis_note": INTERRUPTED}
        diameter_mm = _interquartile_mean(diameters)
        if percent == 0 and narrowest_mm < _TAPER * diameter_mm:
            percent, throat = None, throat | {"stenosis_note": NARROW_END}
        return {
            "length_mm": trunk.length_mm,
            "diameter_mm": diameter_mm,
            "narrowest_mm": float(min(narrowest_mm, diameter_mm)),
            **{f"narrowest_{axis}": float(value) for axis, value in zip("xyz", place, strict=True)},
            "stenosis_percent": percent,
            "tortuosity": trunk.tortuosity,
            **throat,
            "branch_count": None,
        }

    def fan_row(self, tree: ArteryTree, number: int) -> Row:
        """A fan of branches has their total length and their number, and no one way through it."""
        nodes, name = tree.nodes_of(number), VESSELS[number].abbreviation
        points = tree.network.points[nodes]
        rows = self._places.query(points, distance_upper_bound=1.0)[1]
        found = (self._sections[row] for row in np.unique(rows[rows < len(self._sections)]))
        clear = [each for each in found if each.clear]
        throats = [each for each in self._narrowings if each.artery == name]
        diameters = np.array([each.diameter_mm for each in clear] or 2 * tree.network.radii[nodes])
        percent, throat = throat_columns(clear, throats, self._resolution)
        return {
            "length_mm": tree.length_mm(number),
            "diameter_mm": _interquartile_mean(diameters),
            **dict.fromkeys(("narrowest_mm", "narrowest_x", "narrowest_y", "narrowest_z")),
            "stenosis_percent": percent,
            "tortuosity": None,
            **throat,
            "branch_count": tree.branch_count(number),
        }


def artery_rows(tree: ArteryTree, gauge: TrunkGauge) -> dict[int, dict[str, Any]]:
    """The numbers of each named vessel that has a centreline, by its number."""
    rows = {}
    for number in np.unique(tree.labels[tree.labels > 0]).tolist():
        name = {"artery": VESSELS[number].abbreviation}
        if VESSELS[number].is_tree:
            rows[number] = name | gauge.fan_row(tree, number)
        elif number in tree.trunks:
            rows[number] = name | gauge.row(tree.trunks[number])
    return rows


def _is_alone(section: Section) -> bool:
    return section.clear or section.width_1_mm < _ROUND * section.width_2_mm


def _interquartile_mean(values: Array) -> float:
    """As robust as the median, and steadier."""
    return float(np.percentile(values, np.linspace(25, 75, 11)).mean())
