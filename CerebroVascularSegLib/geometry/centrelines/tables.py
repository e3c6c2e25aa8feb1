"""The rows of numbers for a branch, and the names along the branches."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.mesh import lengths
from ...core.volume import Array, Points
from .. import curves
from ..names import VesselNames, abbreviation
from .graph import Branch
from .resolution import Resolution
from .sections import Section
from .stenoses import Stenosis, worst_of

Row = dict[str, Any]
_THINNEST_TRUNK = 0.65  # Of a vessel's usual radius. A thinner part of another's branch is a root.


def name_points(branches: Sequence[Branch], names: VesselNames | None) -> list[Array]:
    """The vessel's number at each point. Inside its parent, a branch keeps its own."""
    lines = [each.points for each in branches]
    if names is None or not lines:
        return [np.zeros(len(line), int) for line in lines]
    numbers = curves.split_like(names.numbers_at(np.vstack(lines)), lines)
    for n, branch in enumerate(branches):
        step, last = branch.length_mm / (len(branch.radii) - 1), len(branch.radii) - 1
        inside = np.where(branch.free, 0, branch.radii[[0, -1]] / step + 1).astype(int)
        start, end = inside.clip(0, last // 2)
        numbers[n] = numbers[n][np.arange(last + 1).clip(start, last - end)]
    _rename_roots(branches, numbers)
    return numbers


def _rename_roots(branches: Sequence[Branch], numbers: Sequence[Array]) -> None:
    """A label often runs some way into a thin side branch. Give that root the branch's own name."""
    radii, vessel_of = np.concatenate([each.radii for each in branches]), np.concatenate(numbers)
    usual = np.bincount(vessel_of, radii**3) / np.bincount(vessel_of, radii**2).clip(1e-9)
    for branch, along in zip(branches, numbers, strict=True):
        first = along[0 if usual[along[0]] > usual[along[-1]] else -1]
        root = along == first
        returns = np.count_nonzero(np.diff(root)) > 1  # The branch runs back along its parent.
        radius = np.median(branch.radii[root | returns])
        if not root.all() and radius < _THINNEST_TRUNK * usual[first]:
            along[root] = np.bincount(along[~root]).argmax()


def number_at(section: Section, branches: Sequence[Branch], numbers: Sequence[Array]) -> int:
    """The number of the vessel that a section cuts, given `name_points`."""
    along = numbers[section.branch - 1]
    share = section.position_mm / branches[section.branch - 1].length_mm
    return int(along[round(min(max(share, 0), 1) * (len(along) - 1))])


def branch_row(
    number: int,
    branch: Branch,
    vessels: Array,
    clear: Sequence[Section],
    narrowings: Sequence[Stenosis],
    resolution: Resolution,
) -> Row:
    """The numbers of one branch. `vessels` holds the named vessel at each of its points."""
    chord = float(lengths(branch.points[-1] - branch.points[0]))
    bends = curves.curvatures(branch.points)
    calibre, stenosis = _calibre(branch.points, branch.radii, clear, narrowings, resolution)
    return {
        "branch": number,
        "start_node": branch.nodes[0],
        "end_node": branch.nodes[1],
        "length_mm": branch.length_mm,
        **calibre,
        "tortuosity": branch.length_mm / chord if chord > 1e-6 else None,
        "mean_curvature_per_mm": float(bends.mean()),
        "max_curvature_per_mm": float(bends.max()),
        "section_count": len(clear),
        **stenosis,
        "artery": abbreviation(int(np.bincount(vessels).argmax())),
    }


def _calibre(
    points: Points,
    radii: Array,
    clear: Sequence[Section],
    narrowings: Sequence[Stenosis],
    resolution: Resolution,
) -> tuple[Row, Row]:
    """The columns on width, and those on the throat. Without sections, balls are used."""
    planes = [*clear, *(each.throat for each in narrowings)]
    diameters = np.array([each.diameter_mm for each in planes] or 2 * radii)
    x, y, z = map(float, ([each.centre for each in planes] or points)[diameters.argmin()])
    percent, throat = throat_columns(clear, narrowings, resolution)
    calibre = {
        "diameter_mm": float(diameters[: len(clear) or None].mean()),
        "narrowest_mm": float(diameters.min()),
        "narrowest_x": x,
        "narrowest_y": y,
        "narrowest_z": z,
        "stenosis_percent": percent,
    }
    return calibre, throat


def throat_columns(
    clear: Sequence[Section], narrowings: Sequence[Stenosis], resolution: Resolution
) -> tuple[float | None, Row]:
    """A stretch's grade, which is None if it can have none, and the columns on its throat."""
    worst = worst_of(narrowings)
    obstacle = None if worst else resolution.obstacle_along(clear)
    percent = (worst.percent if worst.graded else None) if worst else None if obstacle else 0.0
    return percent, {
        "stenosis_note": worst.note if worst else obstacle,
        "reference_mm": worst and worst.reference_mm,
        "throat_mm": worst and worst.throat_mm,
        **{f"throat_{axis}": worst and worst.point[n] for n, axis in enumerate("xyz")},
    }
