"""Fit the weights by which naming judges its claims, on heads drawn from Chen et al.'s graphs.

    python -m Testing.learn_naming CHEN_GRAPHS

Only the training split is used. Each head is named under every hypothesis that differs in one thing
from the plain one, and each claim is compared with the drawing. It takes about four minutes.
"""

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression

from CerebroVascularSegLib.anatomy.naming import evidence
from CerebroVascularSegLib.anatomy.naming.circles import CLAIMS, alternatives, trace_circle
from CerebroVascularSegLib.anatomy.naming.frame import settle_frame
from CerebroVascularSegLib.anatomy.naming.labelling import head_of, node_labels
from CerebroVascularSegLib.anatomy.naming.matching import list_walks
from CerebroVascularSegLib.anatomy.naming.painting import label_points
from CerebroVascularSegLib.anatomy.naming.tracing import Hypothesis
from CerebroVascularSegLib.anatomy.naming.voxels import Voxels
from CerebroVascularSegLib.core.arteries import VESSELS, next_segments
from CerebroVascularSegLib.geometry.lumen import Lumen

from .drawn_heads import draw_head
from .learn_atlas import training_heads

_RIVALS = 4  # Hypotheses for each head, beside the plain one. The true one is among them.
_OWN_SHARE = 0.6  # How far a kind's weights may leave those that all kinds share
_STRENGTH = 0.5  # scikit-learn's C


def drawn_case(graph, seed):
    """A head's network, frame, and the places and true names of its voxels near the circle."""
    labels, frame = draw_head(graph, np.random.default_rng(seed))
    voxels = Voxels(labels)
    network = Lumen(labels.with_array(labels.array > 0)).network
    return network, frame, voxels.points[::3], voxels.values[::3]


def claims_of(case, seed):
    """Rows of whether it is seen, the kind, the features, and how right the claim is."""
    network, frame, points, true = case
    walks = list_walks(network)
    frame, trunks = settle_frame(frame, network, walks)
    head, rows = head_of(network, walks, frame, trunks, np.zeros(len(network))), []
    plain = trace_circle(head, Hypothesis())
    gone = {number for number in CLAIMS if number not in true}
    rivals = list(dict.fromkeys(alternatives(plain, list(CLAIMS))))
    np.random.default_rng(seed).shuffle(rivals)
    rivals.sort(key=lambda each: not each.absent & gone)
    before = set()
    for circle in (plain, *(trace_circle(head, each) for each in rivals[:_RIVALS])):
        found = label_points(node_labels(circle, frame), points)
        for number in range(1, 41) if circle is plain else CLAIMS:
            is_seen = circle.evidence.is_seen(number)
            if not is_seen and number not in CLAIMS:
                continue
            features = circle.evidence.features(number)
            right = _rightness(number, found, true) if is_seen else float(number not in true)
            if (key := (number, features.round(1).tobytes())) not in before:
                before.add(key)
                rows.append((is_seen, evidence.kind_of(number), features, right))
    return rows


def _rightness(number, found, true):
    """From 0 to 1. It does not count where one segment of an artery ends and the next begins."""
    ours, theirs = found == number, true == number
    recall = (ours & theirs).sum() / max(theirs.sum(), 1)
    if evidence.kind_of(number) == "Acom" or not ours.any():  # Too small for overlap to say more
        return float(recall > 0.05)
    artery = max((next_segments(n) for n in VESSELS if number in next_segments(n)), key=len)
    precision = np.isin(true[ours], artery).mean()
    enough = 0.15 if len(artery) > 1 else 0.3
    return np.clip((precision - 0.4) / 0.2, 0, 1) * (recall > enough)


def fit(rows):
    """For each kind, the bias and the weights. They are drawn towards those of all kinds."""
    kinds = sorted({evidence.kind_of(number) for number in range(1, 41)})
    models = {}
    for name, is_seen in (("seen", True), ("unseen", False)):
        _seen, kind, features, right = map(
            np.array, zip(*(r for r in rows if r[0] == is_seen), strict=True)
        )
        mean, spread = features.mean(axis=0), features.std(axis=0)
        scaled = np.column_stack([np.full(len(kind), 3.0), (features - mean) / spread])
        design = np.hstack([scaled, *(_OWN_SHARE * scaled * (kind == k)[:, None] for k in kinds)])
        model = LogisticRegression(C=_STRENGTH, fit_intercept=False, max_iter=2000)
        model.fit(np.vstack([design] * 2), np.repeat([1, 0], len(kind)), np.r_[right, 1 - right])
        shared, *own = model.coef_.reshape(len(kinds) + 1, -1)
        models[name] = {}
        for each, weights in zip(kinds, shared + _OWN_SHARE * np.array(own), strict=True):
            bias = 3 * weights[0] - (weights[1:] * mean / spread).sum()
            if is_seen or each in kind:
                models[name][each] = np.r_[bias, weights[1:] / spread].round(3).tolist()
    return models


def write(models, heads):
    about = {
        "format_version": 1,
        "source": "Drawn from Chen et al. 2020, arXiv 2007.14472; Apache-2.0",
        "heads": heads,
        "seen_features": ["bias", *evidence.SEEN_FEATURES],
        "unseen_features": ["bias", *evidence.UNSEEN_FEATURES],
    }
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in about.items()]
    for name, model in models.items():
        rows = ",\n".join(f"    {json.dumps(key)}: {json.dumps(row)}" for key, row in model.items())
        lines.append(f'  "{name}": {{\n{rows}\n  }}')
    evidence.WEIGHTS.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def _claims_of_graph(graph, seed):
    return claims_of(drawn_case(graph, seed), seed)


if __name__ == "__main__":
    graphs = training_heads(Path(sys.argv[1]))
    graphs = [graphs[2 * n + n % 2] for n in range(len(graphs) // 2)]  # Every other one mirrored
    with ProcessPoolExecutor() as pool:
        claims = pool.map(_claims_of_graph, graphs, range(len(graphs)))
        write(fit([row for rows in claims for row in rows]), len(graphs))
