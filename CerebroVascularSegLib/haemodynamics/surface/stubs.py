"""The inflowing arteries that end so close to a junction that they have no tip to cut."""

from collections.abc import Iterator

import numpy as np

from ...core.checks import Notice, emit
from ...core.mesh import lengths, unit
from ...core.volume import Array
from ...geometry.centrelines.graph import PowerDiagram
from ...geometry.lumen import Lumen
from ...geometry.places import voxel_points
from ...geometry.tree.network import Nodes
from .courses import INFLOWS
from .skeleton import Skeleton

_STUB_MM = 10.0  # A longer one has a centreline.
_BELOW = np.array([0.0, 0.0, -1.0])  # In LPS. Blood comes from there.
_PRIOR_MM4 = 2.0  # The weight of that direction, beside the stub's volume times its relief


def buried_inlets(
    lumen: Lumen, skeleton: Skeleton, courses: dict[str, Nodes]
) -> Iterator[tuple[Nodes, Array]]:
    """Each one's course, and the offset from its first node to the middle of its stub."""
    degrees, is_joined = skeleton.network.degrees, any(name.endswith("VA") for name in courses)
    for name in (n for n in INFLOWS if n in courses and not (n == "BA" and is_joined)):
        course = courses[name][degrees[courses[name]] > 0]
        if len(course) > 1 and degrees[course[0]] > 1:
            emit([Notice(f"{name} is too short to cut, so its inlet lies on an added tube.")])
            yield course, _stub(lumen, lumen.network.points[course[0]])


def _stub(lumen: Lumen, junction: Array) -> Array:
    """The lumen below the junction that no centreline accounts for. A terminal sac is above."""
    network, points = lumen.network, voxel_points(lumen.mask)
    points = points[(lengths(points - junction) < _STUB_MM) & ((points - junction) @ _BELOW > 0)]
    centres, radii = network.points[~network.in_gap], network.radii[~network.in_gap]
    owners = PowerDiagram(centres, radii).nearest(points)
    relief = lengths(points - centres[owners]) - radii[owners] - max(lumen.mask.spacing)
    weights = relief.clip(0) * lumen.mask.voxel_mm3
    offset = weights @ (points - junction) + _PRIOR_MM4 * 2 * _BELOW
    return unit(offset) * max(float(lengths(offset)) / (weights.sum() + _PRIOR_MM4), 1.0)
