"""How likely each claim of a naming is to be right: that a vessel is this one, or is not there.

It is a logistic model for each kind of vessel. `Testing.learn_naming` fits the weights in
`evidence.json` on heads that are drawn from the graphs of Chen et al. 2020. The features and their
order are part of that file's format.
"""

import json
from functools import cache
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree
from scipy.special import expit

from ...core.arteries import OTHER_ARTERY, OTHER_VEIN, VESSELS, daughters, opposite, parents
from ...core.volume import Array, Mask
from ...geometry import curves
from . import atlas
from .tracing import Tracing

WEIGHTS = Path(__file__).with_name("evidence.json")
SEEN_FEATURES = (
    "length",  # Over the usual one, as a logarithm
    "shortness",  # The same, where it is under a half
    "width",  # Likewise
    "thinness",
    "offset",  # From the usual course
    "alignment",  # With that
    "coverage",  # Of that
    "gaps",
    "is_fed",
    "goes_on",
    "merged",  # The share that runs within the other ACA
    "imbalance",  # Against the same vessel on the other side
    "match",  # The course matcher's score
)
UNSEEN_FEATURES = ("covered", "any_vessel", "unnamed_vessel", "wall_gap", "touching")
_FLOOR, _CEILING = 0.01, 0.99  # Drawn heads cannot bear out more.
_FAR_MM = 12.0


def kind_of(number: int) -> str:
    """A vessel's abbreviation without its side."""
    return VESSELS[number].abbreviation.removeprefix("R-").removeprefix("L-")


class Evidence:
    """The features of one naming.

    Args:
        tracing: Its trunks.
        labels: Its final label for each node.
        box: The least and the greatest corner of the vessels, as rows in the head's frame.
    """

    def __init__(self, tracing: Tracing, labels: Array, box: Array) -> None:
        self._tracing, self._labels, self._box = tracing, labels, box
        self._real = ~tracing.network.in_gap
        self._counts = np.bincount(labels[self._real], minlength=256)

    def is_seen(self, number: int) -> bool:
        """Whether any voxel will bear this name."""
        is_acom = kind_of(number) == "Acom"
        return bool(len(self._tracing.acom) if is_acom else self._counts[number])

    def features(self, number: int) -> Array:
        """The `SEEN_FEATURES` of a vessel that is named, or else its `UNSEEN_FEATURES`."""
        return self._of_seen(number) if self.is_seen(number) else self._of_unseen(number)

    def probability(self, number: int) -> float:
        """That the vessel is rightly named, or rightly not seen."""
        models = _models()["seen" if self.is_seen(number) else "unseen"]
        bias, *weights = models[kind_of(number)]
        return float(expit(bias + self.features(number) @ weights).clip(_FLOOR, _CEILING))

    def _of_seen(self, number: int) -> Array:
        tracing, course = self._tracing, atlas.usual_course(VESSELS[number])
        network, own = tracing.network, self._labels == number
        if kind_of(number) == "Acom":
            own = network.mask(tracing.acom)
        traced = own & (tracing.labels != 0)
        trunk = traced if (traced & self._real).any() and not VESSELS[number].is_tree else own
        nodes = np.flatnonzero(trunk & self._real)
        inside = self._covered(course)
        squared, cosines, widths = self._against(course, nodes)
        nearest = squared.argmin(axis=0), np.arange(len(nodes))
        length = np.log((len(nodes) + 1) / (atlas.STATION_MM * max(inside.sum(), 1)))
        width = np.log(np.median(widths[nearest]))
        beside = network.links @ own > 0
        return np.array(
            [
                min(length, 0.5),
                min(length + np.log(2), 0),
                np.clip(width, -1, 0.7),
                np.clip(width + 0.3, -1, 0),
                np.sqrt(squared[nearest]).clip(max=5).mean(),
                cosines[nearest].mean(),
                _mean(np.exp(-squared.min(axis=1) / 4)[inside]),
                np.mean(network.in_gap[trunk]),
                np.isin(self._labels[beside & self._real], parents(number)).any(),
                np.isin(self._labels[beside & self._real], daughters(number)).any(),
                np.isin(nodes, tracing.fused).mean(),
                min(
                    abs(np.log((self._counts[number] + 5) / (self._counts[opposite(number)] + 5))),
                    2,
                ),
                np.log1p(max(tracing.margins.get(number, 0), 0)),
            ]
        )

    def _of_unseen(self, number: int) -> Array:
        course, points = atlas.usual_course(VESSELS[number]), self._tracing.points
        low, high = (course.points + sign * 3 * course.deviations for sign in (-1, 1))
        near = self._real & ((points > low.min(axis=0)) & (points < high.max(axis=0))).all(axis=1)
        nodes, inside = np.flatnonzero(near), self._covered(course)
        squared, cosines, widths = self._against(course, nodes)
        fits = np.exp(-squared / 4) * cosines**2 * widths.clip(max=1) ** 2
        is_free = np.isin(self._labels[nodes], [OTHER_ARTERY, OTHER_VEIN, *daughters(number)])
        ends = [near & np.isin(self._labels, each) for each in (parents(number), daughters(number))]
        gap_mm = self._wall_gap(*ends)
        return np.array(
            [
                inside.mean(),
                _mean(fits.max(axis=1, initial=0)[inside]),
                _mean((fits * is_free).max(axis=1, initial=0)[inside]),
                np.log1p(gap_mm),
                gap_mm < 0.5,
            ]
        )

    def _against(self, course: atlas.Course, nodes: Array) -> tuple[Array, Array, Array]:
        """For each station and node: the squared deviate, the cosine, and the ratio of radii."""
        tracing = self._tracing
        deviates = (tracing.points[nodes] - course.points[:, None]) / course.deviations[:, None]
        cosines = np.abs(curves.tangents(course.points) @ tracing.tangents[nodes].T)
        widths = tracing.network.radii[nodes] / tracing.calibre / course.radii[:, None]
        return (deviates**2).sum(axis=2), cosines, widths

    def _covered(self, course: atlas.Course) -> Mask:
        return ((course.points > self._box[0]) & (course.points < self._box[1])).all(axis=1)

    def _wall_gap(self, one: Mask, other: Mask) -> float:
        if not (one.any() and other.any()):
            return _FAR_MM
        points, radii = self._tracing.points, self._tracing.network.radii
        distances, rows = KDTree(points[other]).query(points[one])
        return float(np.clip((distances - radii[one] - radii[other][rows]).min(), 0, _FAR_MM))


def _mean(values: Array) -> float:
    return float(values.mean()) if len(values) else 0.0


@cache
def _models() -> dict[str, dict[str, list[float]]]:
    return json.loads(WEIGHTS.read_text(encoding="utf-8"))
