"""Learn the atlas that naming ships, from the training split of Chen et al.'s graphs alone.

    python -m Testing.learn_atlas CHEN_GRAPHS

Each head is used twice, once mirrored, so the atlas is symmetric and only its left is stored.
"""

import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array, csgraph
from scipy.spatial.transform import Rotation
from sklearn.mixture import GaussianMixture

from .chen import Edge, Node, read_graphs

ATLAS = Path(__file__).parents[1] / "CerebroVascularSegLib/anatomy/naming/atlas.json"
_STEP_MM = 4.0  # Between the stations of a course.
_COMPONENTS = 6  # Gaussians in a territory.
_PAIRED = (Node.ICA_TOP, Node.A1_A2, Node.M1_M2, Node.OA_ORIGIN, Node.P1_P2, Node.PCOM_ORIGIN)
_LANDMARKS = (Node.BA_ROOT, Node.BA_TOP, *_PAIRED, *(left + 1 for left in _PAIRED))
_TERRITORIES = {"MCA": (Edge.M1, Edge.M2), "ACA": (Edge.A1, Edge.A2), "PCA": (Edge.P1, Edge.P2)}
# The node that a course starts from, the edges that it follows, and its length in millimetres.
_COURSES = {
    "MCA": (Node.ICA_TOP, _TERRITORIES["MCA"], 48),
    "ACA": (Node.ICA_TOP, _TERRITORIES["ACA"], 72),
    "PCA": (Node.BA_TOP, _TERRITORIES["PCA"], 68),
    "ICA": (Node.ICA_TOP, (Edge.ICA,), 16),
    "BA": (Node.BA_TOP, (Edge.BA,), 28),
}


def learn_atlas(path: Path) -> dict:
    """The mean landmarks, the courses of the trunks, and where each territory's branches lie."""
    heads = training_heads(path)
    named = {kind.name: [h.points[h.node_types == kind] for h in heads] for kind in Node}
    return {
        "format_version": 1,
        "source": "Chen et al. 2020, arXiv 2007.14472; github.com/clatfd/GNN-ART-LABEL; Apache-2.0",
        "heads": len(heads) // 2,
        "landmarks": {name: _rounded(np.median(np.vstack(at), 0)) for name, at in named.items()},
        "courses": {name: _course(heads, *how) for name, how in _COURSES.items()},
        "territories": {name: _territory(heads, kinds) for name, kinds in _TERRITORIES.items()},
    }


def training_heads(path: Path) -> list:
    """Each head of the training split and then its mirror image, in the head's frame."""
    heads = [g for g in read_graphs(path, "train") if _has_frame(g)]
    return _align([each for head in heads for each in (head, head.mirror())])


def _has_frame(head):
    return None not in map(head.node, (Node.ICA_TOP, Node.ICA_TOP + 1, Node.BA_TOP))


def _anchors(head):
    """The landmarks, and the middle of each territory, which steadies the rotation. NaN if none."""
    groups = [np.flatnonzero(head.node_types == kind) for kind in _LANDMARKS]
    for kinds in _TERRITORIES.values():
        groups += [_nodes_on(head, np.add(kinds, side)) for side in (0, 1)]
    return np.array([head.points[g].mean(axis=0) if len(g) else [np.nan] * 3 for g in groups])


def _nodes_on(head, kinds):
    return np.unique(head.edges[np.isin(head.edge_types, kinds)])


def _align(heads):
    """Generalised Procrustes analysis, rigid, with the origin between the carotids' tops."""
    for _ in range(3):
        tops = [h.points[[h.node(Node.ICA_TOP), h.node(Node.ICA_TOP + 1)]] for h in heads]
        origin = [top.mean(axis=0) for top in tops]
        anchors = np.array([_anchors(h) - o for h, o in zip(heads, origin, strict=True)])
        mean = np.nanmedian(anchors, axis=0)
        precision = 1 / np.nanmedian(((anchors - mean) ** 2).sum(axis=2), axis=0).clip(16)
        moved = []
        for head, own, zero in zip(heads, anchors, origin, strict=True):
            seen = ~np.isnan(own[:, 0])
            weights = precision[seen]
            source, target = (np.average(x[seen], 0, weights) for x in (own, mean))
            turn, _ = Rotation.align_vectors(mean[seen] - target, own[seen] - source, weights)
            moved.append(replace(head, points=turn.apply(head.points - zero - source) + target))
        heads = moved
    return heads


def _trunk(head, start, kinds):
    """Rows of distance along the vessel, x, y, z and radius, on the way to the furthest node."""
    chosen = np.isin(head.edge_types, kinds)
    size = len(head.points)
    links = coo_array((head.edge_lengths[chosen], tuple(head.edges[chosen].T)), (size, size))
    along, before = csgraph.dijkstra(links.tocsr(), False, head.node(start), True)
    path = [int(np.where(np.isfinite(along), along, -1).argmax())]
    while before[path[-1]] >= 0:
        path.append(before[path[-1]])
    return np.column_stack([along, head.points, head.radii])[path]


def _course(heads, start, kinds, length_mm):
    """Local linear regression of the nodes' positions on their distance along the vessel."""
    rows = np.vstack([_trunk(head, start, kinds) for head in heads])
    stations = []
    for along in np.arange(0, length_mm + 1, _STEP_MM):
        offset = rows[:, 0] - along
        weights = np.exp(-0.5 * (offset / (2 + along / 20)) ** 2)
        design = np.column_stack([np.ones(len(rows)), offset])
        root = np.sqrt(weights)[:, None]
        fit = np.linalg.lstsq(design * root, rows[:, 1:] * root, rcond=None)[0]
        variance = np.average((rows[:, 1:] - design @ fit) ** 2, 0, weights)
        stations.append([*fit[0], *np.sqrt(variance[:3])])
    stations = np.array(stations)
    return {
        "points": _rounded(stations[:, :3]),
        "radii": _rounded(stations[:, 3]),
        "deviations": _rounded(stations[:, 4:]),
    }


def _territory(heads, kinds):
    points = np.vstack([head.points[_nodes_on(head, kinds)] for head in heads])
    mixture = GaussianMixture(_COMPONENTS, reg_covar=4, random_state=0).fit(points)
    return {
        "weights": _rounded(mixture.weights_, 3),
        "means": _rounded(mixture.means_),
        "covariances": _rounded(mixture.covariances_),
    }


def _rounded(values, digits=1):
    return (np.round(values, digits) + 0.0).tolist()


def as_text(value, depth=0):
    """JSON with one line for each list."""
    if not isinstance(value, dict):
        return json.dumps(value)
    lines = [f'{"  " * (depth + 1)}"{k}": {as_text(v, depth + 1)}' for k, v in value.items()]
    return "{\n" + ",\n".join(lines) + f"\n{'  ' * depth}}}"


if __name__ == "__main__":
    ATLAS.write_text(as_text(learn_atlas(Path(sys.argv[1]))) + "\n", encoding="utf-8")
