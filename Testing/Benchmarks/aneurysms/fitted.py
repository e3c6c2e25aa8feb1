"""The hand-set score of a candidate, beside scores that are fitted on generated heads.

Nothing that ships may be fitted on IntrA. Its cross-validated rows show what real sacs would give.
"""

from contextlib import suppress
from dataclasses import asdict

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import QuantileTransformer

from CerebroVascularSegLib import Lumen, make_phantom, segment
from CerebroVascularSegLib.core.mesh import lengths
from CerebroVascularSegLib.core.progress import silent
from CerebroVascularSegLib.geometry.aneurysms.search import search_of

from ...intra import trees
from ...planted.sacs import plant_sacs
from ..tables import print_table

_HEADS = 40
_FALSE_A_TREE = (0.15, 0.3, 0.5)
_RISING = {"rim_mm": 0, "cut_share": -1}  # Every other feature can only speak for a sac.


def run() -> None:
    """The sacs that are found in the IntrA trees, at equal numbers of false candidates."""
    generated = [row for seed in range(_HEADS) for row in _generated(seed)]
    real, count = [], 0
    for number, tree in enumerate(trees()):
        for scored in _bulges(tree.mesh):
            holders = [n for n, sac in enumerate(tree.sacs) if sac.holds(scored.bulge.centre)]
            real.append(
                (_features(scored), count + holders[0] if holders else -1, number, scored.score)
            )
        count += len(tree.sacs)
    features, sacs, owners, by_hand = map(np.array, zip(*real, strict=True))
    names = [*asdict(scored.features), "widest_ratio"]
    models = {
        "Logistic": make_pipeline(QuantileTransformer(n_quantiles=100), LogisticRegression(C=10)),
        "Monotone boosting": HistGradientBoostingClassifier(
            max_depth=3, monotonic_cst=[_RISING.get(name, 1) for name in names], random_state=0
        ),
    }
    scores = {"Hand-set steps": by_hand}
    for name, model in models.items():
        model.fit(*map(np.array, zip(*generated, strict=True)))
        scores[f"{name}, on generated heads"] = model.predict_proba(features)[:, 1]
        scores[f"{name}, cross-validated on IntrA"] = cross_val_predict(
            model, features, sacs >= 0, groups=owners, cv=GroupKFold(), method="predict_proba"
        )[:, 1]

    def found(score: np.ndarray, false_a_tree: float) -> str:
        least = np.sort(score[sacs < 0])[::-1][int(false_a_tree * (number + 1))]
        return f"{len(set(sacs[(score > least) & (sacs >= 0)]))} of {count}"

    rows = ([name, *(found(each, rate) for rate in _FALSE_A_TREE)] for name, each in scores.items())
    print_table("IntrA", ["Score", *(f"At {rate} false a tree" for rate in _FALSE_A_TREE)], rows)


def _generated(seed: int) -> list[tuple[list[float], bool]]:
    rng = np.random.default_rng(seed)
    head = make_phantom(seed, spacing_mm=rng.uniform(0.55, 0.8), contacts=12)
    scan, balls = head.scan, [(np.array(head.aneurysm_point), 4.0)]
    with suppress(RuntimeError):  # There is no room.
        arteries = head.labels.with_array(head.labels.array == 1)
        scan, sacs = plant_sacs(scan, arteries, rng.uniform(3, 12, 4), rng)
        balls += [(sac.centre, sac.diameter_mm / 2) for sac in sacs]
    return [
        (_features(each), any(lengths(each.bulge.centre - c) < radius for c, radius in balls))
        for each in _bulges(segment(scan))
    ]


def _bulges(vessels):
    lumen = Lumen(vessels)
    return search_of(lumen).rank_bulges(silent)


def _features(scored) -> list[float]:
    return [*asdict(scored.features).values(), scored.features.widest_ratio]


PARTS = {"aneurysm-scores": run}
