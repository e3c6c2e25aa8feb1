"""The rows of numbers for a branch and for a named artery."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csgraph

from ...core.arteries import VESSELS
from ...core.mesh import lengths
from ...core.volume import Array, Points
from ...meshing.topology import links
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


def artery_rows(
    branches: Sequence[Branch],
    numbers: Sequence[Array],
    clear: Mapping[int, Sequence[Section]],
    narrowings: Sequence[Stenosis],
    resolution: Resolution,
) -> dict[int, Row]:
    """The numbers of each named vessel, over all the stretches that bear its name."""
    points = np.vstack([each.points for each in branches])
    radii, vessel_of = np.concatenate([each.radii for each in branches]), np.concatenate(numbers)
    tails, heads, owners = _steps(branches, vessel_of)
    steps = lengths(points[tails] - points[heads])
    sections: dict[int, list[Section]] = {}
    for section in (each for group in clear.values() for each in group):
        sections.setdefault(number_at(section, branches, numbers), []).append(section)
    rows = {}
    for number in np.unique(owners[owners > 0]).tolist():
        name, own, inside = abbreviation(number), owners == number, vessel_of == number
        throats = [each for each in narrowings if each.artery == name]
        fan_radii = radii if VESSELS[number].is_tree else None
        calibre, stenosis = _calibre(
            points[inside], radii[inside], sections.get(number, []), throats, resolution
        )
        rows[number] = {
            "artery": name,
            "length_mm": float(steps[own].sum()),
            **calibre,
            "tortuosity": _tortuosity(points, tails[own], heads[own], steps[own], fan_radii),
            **stenosis,
        }
    return rows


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
    worst = worst_of(narrowings)
    obstacle = None if worst else resolution.obstacle_along(clear)
    percent = (worst.percent if worst.graded else None) if worst else None if obstacle else 0.0
    calibre = {
        "diameter_mm": float(diameters[: len(clear) or None].mean()),
        "narrowest_mm": float(diameters.min()),
        "narrowest_x": x,
        "narrowest_y": y,
        "narrowest_z": z,
        "stenosis_percent": percent,
    }
    return calibre, {
        "stenosis_note": worst.note if worst else obstacle,
        "reference_mm": worst and worst.reference_mm,
        "throat_mm": worst and worst.throat_mm,
        **{f"throat_{axis}": worst and worst.point[n] for n, axis in enumerate("xyz")},
    }


def _steps(branches: Sequence[Branch], vessel_of: Array) -> tuple[Array, Array, Array]:
    """The two points of each step along the lines, and its vessel. A node is one point."""
    counts = np.array([len(each.radii) for each in branches])
    ends = np.column_stack([counts.cumsum() - counts, counts.cumsum() - 1]).ravel()
    _, first, node = np.unique(np.ravel([b.nodes for b in branches]), True, True)
    shared = np.arange(counts.sum())
    shared[ends] = ends[first][node]
    tails = np.setdiff1d(np.arange(counts.sum()), ends[1::2], assume_unique=True)
    return shared[tails], shared[tails + 1], vessel_of[tails]


def _tortuosity(
    points: Points, tails: Array, heads: Array, steps: Array, fan_radii: Array | None
) -> float | None:
    """Length over chord, of the longest way through the longest piece that these steps make.

    In a fan of branches, whose radii are given, the way starts at the widest point, not at a tip.
    """
    used, ends = np.unique(np.concatenate([tails, heads]), return_inverse=True)
    graph = links(ends[: len(tails)], ends[len(tails) :], len(used), steps + 1e-9)
    pieces = csgraph.connected_components(graph, directed=False)[1]
    longest = pieces == np.bincount(pieces).argmax()
    start = end = int((longest if fan_radii is None else longest * fan_radii[used]).argmax())
    # In a tree, the point farthest from any other ends the longest way.
    for _ in range(2 if fan_radii is None else 1):
        distances = np.nan_to_num(csgraph.dijkstra(graph, False, end), posinf=0)
        start, end = end, int(distances.argmax())
    chord = lengths(points[used[start]] - points[used[end]])
    return float(distances[end] / chord) if chord > 1e-6 else None
