"""The wall of a head's arteries, with the flow of each trunk on it."""

import numpy as np

from ...core.arteries import NUMBERS, VEINS, VESSELS
from ...core.mesh import Mesh, lengths
from ...core.settings.flow import ARTERY, FLOW
from ...geometry.centrelines.graph import PowerDiagram
from ...meshing.topology import compacted
from .flow import Flow


def wall_with_flow(flow: Flow) -> Mesh:
    """A fan of branches or an unnamed artery has no one flow, and gets NaN. Veins are left out."""
    tree, wall = flow.naming.tree, flow.naming.wall
    network, flows = tree.network, np.full(len(tree.labels), np.nan)
    for row in flow.arteries:
        if not VESSELS[number := NUMBERS[row["abbreviation"]]].is_tree:
            flows[tree.labels == number] = row["flow_ml_min"]
    parts = {row["abbreviation"]: row for row in flow.naming.artery_segments}
    for row in flow.artery_segments:  # The A2 and the P2 carry other flows than their origins.
        if row["abbreviation"].endswith("2"):
            whole = parts[row["abbreviation"]]
            trunk, own = (
                tree.trunks[NUMBERS[whole["part_of"]]],
                tree.nodes_of(NUMBERS[whole["part_of"]]),
            )
            along = trunk.along[lengths(network.points[own, None] - trunk.points).argmin(axis=1)]
            flows[own[along > trunk.length_mm - whole["length_mm"]]] = row["flow_ml_min"]
    real = np.flatnonzero(~network.in_gap)
    nodes = real[PowerDiagram(network.points[real], network.radii[real]).nearest(wall.points)]
    is_arterial = ~np.isin(tree.labels[nodes], VEINS)
    mesh, used = compacted(wall.points, wall.triangles[is_arterial[wall.triangles].all(axis=1)])
    values = {FLOW: flows[nodes[used]], ARTERY: tree.labels[nodes[used]].astype(np.int32)}
    return Mesh(mesh.points, mesh.triangles, values=values)
