"""Rename one branch of a named label map, and let what lies beyond it follow."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.arteries import OTHER_ARTERY, OTHER_VEIN, VESSELS, find_vessel, next_segments, parents
from ...core.label_maps import AnyLabels, NamedLabels, lineage, to_label_map
from ...core.mesh import lengths
from ...core.results import provenance_header
from ...core.volume import Array, Mask, Volume
from ...geometry.centrelines.graph import PowerDiagram
from ...geometry.lumen import Lumen, lumen_of
from ...geometry.places import SNAP_MM, as_point, far_from_vessels
from ...geometry.tree.network import Network, Nodes, downstream
from .naming import named_voxels, network_of
from .result import Naming, make_naming
from .tracing import GAP_COST

_CLOSED = 1e6  # The cost of a node through which no name follows.


def rename_branch(
    named: AnyLabels,
    point: Sequence[float],
    name: str | int,
    *,
    follow: bool = True,
    image: Volume | None = None,
    lumen: Lumen | None = None,
) -> Naming:
    """Give the branch at a point another name.

    Beyond it, the same artery follows, and so do its further segments: when a right P1-P2 becomes a
    left one, its P3-P4 does too. Other arteries that leave it keep their names.

    Args:
        named: A label map with the numbers of `core.arteries`.
        point: LPS millimetres, in the branch or near it.
        name: An abbreviation such as "L-M1", a full name, or a number.
        follow: If not, only the stretch between two junctions changes.
        image: The scan, which places the wall for the table's diameters.
        lumen: That of the same voxels, if it has been made.

    Returns:
        New labels, with their variant and rows.

    Raises:
        InputError: There is no such name, or no vessel near the point.
    """
    new, place = find_vessel(name).number, as_point(point)
    given = to_label_map(named, "The named label map")
    voxels = named_voxels(given)
    distance, row = voxels.nearest(place)
    if distance > SNAP_MM + max(given.labels.spacing):
        raise far_from_vessels(place, float(distance))
    lumen, old = lumen_of(lumen or given.labels, image), int(voxels.values[row])
    network = network_of(lumen)
    rows, real = voxels.nearest(network.points)[1], np.flatnonzero(~network.in_gap)
    labels, changes = voxels.values[rows], _changes(old, new)
    candidates = real[(labels[real] == old) & (voxels.pieces[rows[real]] == voxels.pieces[row])]
    if len(candidates):
        node = candidates[lengths(network.points[candidates] - voxels.points[row]).argmin()]
        beyond = _branch_and_beyond(network, labels, node, list(changes), follow)
        family = real[np.isin(labels[real], list(changes))]
        chosen = beyond[
            family[
                PowerDiagram(network.points[family], network.radii[family]).nearest(voxels.points)
            ]
        ]
        chosen &= np.isin(voxels.pieces, voxels.pieces[rows[beyond]])
    else:  # A speck, or a patch of paint that no centreline runs through.
        chosen = (voxels.pieces == voxels.pieces[row]) & (voxels.values == old)
    table = np.arange(256, dtype=np.uint8)
    table[list(changes)] = list(changes.values())
    values = np.where(chosen, table[voxels.values], voxels.values)
    return make_naming(voxels, values, _record(given, changes), lumen)


def _changes(old: int, new: int) -> dict[int, int]:
    """The new label of the old one and of each segment beyond it."""
    olds, news = next_segments(old), next_segments(new)
    if new in olds:  # An M1 that becomes an M2 leaves the M2 and M3 beyond it as they are.
        return {each: max(each, new, key=olds.index) for each in olds}
    if old in news:
        return {each: each for each in olds} | {old: new}
    return {each: news[min(step, len(news) - 1)] for step, each in enumerate(olds)}


def _branch_and_beyond(
    network: Network, labels: Array, node: int, family: list[int], follow: bool
) -> Mask:
    costs = np.where(np.isin(labels, family), 1 / network.radii, _CLOSED)
    costs[network.in_gap] *= GAP_COST
    within = np.isfinite(network.search(np.array([node]), costs, _CLOSED / 1e3).costs)
    before = network.search(
        _origins(network, labels, within, family[0]), costs, _CLOSED / 1e3
    ).before
    branches = np.bincount(before[(before >= 0) & ~network.in_gap], minlength=len(network))
    while before[node] >= 0 and branches[before[node]] <= 1 and labels[before[node]] == family[0]:
        node = before[node]
    if not follow:
        is_start = (branches[before.clip(0)] > 1) | (labels != family[0])
        before = np.where(is_start, -1, before)
    return downstream(before, network.mask(np.array([node])))


def _origins(network: Network, labels: Array, within: Mask, label: int) -> Nodes:
    """Where a vessel begins: at its parent, or else at the lowest point of an inflowing artery."""
    own = within & (labels == label)
    is_unnamed = label in (OTHER_ARTERY, OTHER_VEIN)
    is_parent = (labels != label) if is_unnamed else np.isin(labels, parents(label))
    touching = np.flatnonzero(own & (network.links @ is_parent > 0))
    if len(touching):
        return touching
    nodes = np.flatnonzero(own)
    is_inflow = not (parents(label) or is_unnamed or VESSELS[label].is_vein)
    return nodes[[(-network.points[nodes, 2] if is_inflow else network.radii[nodes]).argmax()]]


def _record(given: NamedLabels, changes: dict[int, int]) -> dict[str, Any]:
    """A name that the user has changed has no automatic confidence any more."""
    changed = {
        VESSELS[n].abbreviation for pair in changes.items() if len(set(pair)) > 1 for n in pair
    }
    estimates = dict(given.provenance.get("estimates") or {})
    for key in ("confidence", "unseen"):
        estimates[key] = {k: v for k, v in estimates.get(key, {}).items() if k not in changed}
    return (provenance_header() | dict(given.provenance)) | {
        "stage": "name",
        "lineage": lineage(given.provenance, {"rename": 1}),
        "estimates": estimates,
    }
