"""Naming the graphs of Chen et al. 2020, whose edges are drawn as straight lines."""

import numpy as np

from CerebroVascularSegLib import InputError
from CerebroVascularSegLib.anatomy.naming.atlas import SIDES
from CerebroVascularSegLib.anatomy.naming.labelling import label_nodes
from CerebroVascularSegLib.anatomy.naming.tracing import label_of
from CerebroVascularSegLib.geometry.centrelines.graph import Branch
from CerebroVascularSegLib.geometry.tree.network import build_network

from ..chen import Node

_PAIRED = (Node.ICA_TOP, Node.A1_A2, Node.P1_P2, Node.PCOM_ORIGIN)
CIRCLE = {Node.BA_TOP.name: [Node.BA_TOP]} | {kind.name: [kind, kind + 1] for kind in _PAIRED}


def network_of(graph):
    """The graph's own nodes come first, in order, without those that have no edge."""
    return build_network(
        [
            Branch(graph.points[pair], np.full(2, radius), tuple(pair.tolist()), (False, False))
            for pair, radius in zip(graph.edges, graph.edge_radii, strict=True)
            if pair[0] != pair[1]
        ]
    )


def circle_nodes(named, vertices):
    """For each type of junction in the circle, the graph's node at which our names meet."""
    network, labels = named.network, named.labels

    def meeting(parent, *branches):
        touches = network.links @ (np.isin(labels, branches) & ~network.in_gap) > 0
        return np.flatnonzero((labels == parent) & touches & (network.degrees > 2))

    found = {Node.BA_TOP: meeting(label_of("BA"), *(label_of("P1P2", side) for side in SIDES))}
    for n, side in enumerate(SIDES):
        ica, pcom = label_of("ICA", side), label_of("Pcom", side)
        found[Node.ICA_TOP + n] = meeting(ica, label_of("A1A2", side))
        found[Node.A1_A2 + n] = named.acom[[-n]] if len(named.acom) else []
        found[Node.P1_P2 + n] = meeting(label_of("P1P2", side), pcom)
        found[Node.PCOM_ORIGIN + n] = meeting(ica, pcom)
    junctions = (
        np.bincount(network.tails[~network.in_gap[network.links.indices]], minlength=len(network))
        > 2
    )
    return {
        kind: {int(vertices[node]) for node in nodes if node < len(vertices) and junctions[node]}
        for kind, nodes in found.items()
    }


def score_graph(graph, named=None):
    """For each kind of junction, whether ours are exactly the true ones, on both sides."""
    network = network_of(graph)
    try:
        named = named or label_nodes(network, np.zeros(len(network)))
    except InputError:
        return dict.fromkeys(CIRCLE, False)
    ours = circle_nodes(named, np.unique(graph.edges[graph.edges[:, 0] != graph.edges[:, 1]]))
    degrees = np.bincount(graph.edges.ravel(), minlength=len(graph.points))
    true = {kind: set(np.flatnonzero((graph.node_types == kind) & (degrees > 2))) for kind in ours}
    return {name: all(ours[k] == true[k] for k in kinds) for name, kinds in CIRCLE.items()}
