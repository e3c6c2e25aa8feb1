"""Find the head's frame from its vessels alone.

A coarse search tries every tilt at every place. Its best poses are refined by iterative closest
points (ICP), and the one in which the trunks of the atlas can be followed best is kept. The header
is trusted for handedness, so for left and right, and roughly for which way the head faces.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from ...core.mesh import lengths, unit
from ...core.volume import Array, Points
from ...geometry import curves
from ...geometry.tree.network import Network
from . import _kernels, atlas
from .matching import Match, Matcher, Walks

_PITCHES = range(-75, 76, 15)  # Degrees. A CT's gantry and a flexed neck add up to about 60.
_TURNS = range(-45, 46, 15)  # Degrees, of both roll and yaw.
_TILT_PENALTY = np.array([1.0, 3.0, 3.0])  # Per squared radian of pitch, roll and yaw.
_CELL_MM = 3.0  # Of the coarse search.
_BLUR_MM = 3.5  # How far from a station the coarse search counts a vessel.
_REACH_MM = 45.0  # The stations that place the frame lie this near its origin.
_ANCHORS = 300  # Of the widest places, each of which is tried as the top of each trunk.
_TRUNK_MM = 1.6  # In radius. A wider place is no likelier for that, as it may be a sinus...
_CENTRAL_MM = 45.0  # ...and one this far from the vessels' upright axis is less likely.
_REFINED = 24  # Poses that go through ICP.
_FOLLOWED = 4  # Poses in which the trunks are followed.
_SAME_POSE_MM = 6.0  # Root mean square distance between the stations of two poses that are one.
_SCALES = (0.8, 1.15)  # From a child's head to a large one.
_SCALE_STIFFNESS = 0.5  # Share of the fitted change of scale that is not believed.
_DIRECTIONS = unit(np.array([d for d in product((-1.0, 0, 1), repeat=3) if d > (0, 0, 0)]))

TRUNKS = (
    *(course.on(side) for course in (atlas.CAROTID, atlas.ACA, atlas.PCA) for side in atlas.SIDES),
    atlas.BASILAR,
)
_ALL = np.vstack([np.column_stack([c.rows, curves.tangents(c.points)]) for c in TRUNKS])
_CORE = _ALL[(lengths(_ALL[:, :3]) < _REACH_MM) & (_ALL[:, 3:6].mean(axis=1) < 5)]
_STATIONS, _SPREAD, _RADII, _HEADINGS = (
    _CORE[:, :3],
    _CORE[:, 3:6].mean(1),
    _CORE[:, 6],
    _CORE[:, 7:],
)


@dataclass(frozen=True)
class Frame:
    """The pose of the atlas: the columns of `axes` are its x, y and z, in the patient."""

    axes: Array
    origin: Array
    scale: float = 1.0

    def to_head(self, points: Points) -> Points:
        """Positions in the atlas, of positions in the patient."""
        return (points - self.origin) @ self.axes / self.scale

    def to_patient(self, points: Points) -> Points:
        """The reverse of `to_head`."""
        return self.scale * points @ self.axes.T + self.origin

    def as_record(self) -> dict[str, Any]:
        """Plain data, for provenance."""
        axes, origin = self.axes.round(4).tolist(), self.origin.round(2).tolist()
        return {"axes": axes, "origin": origin, "scale": round(self.scale, 3)}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Frame:
        """The reverse of `as_record`."""
        return cls(np.array(record["axes"]), np.array(record["origin"]), record["scale"])

    @property
    def tilt_penalty(self) -> float:
        """How unusual it is for a head to lie like this."""
        return float(_TILT_PENALTY @ Rotation.from_matrix(self.axes).as_rotvec() ** 2)


def find_frame(network: Network, walks: Walks) -> tuple[Frame, list[Match]]:
    """The likeliest frame, and the path of each of the `TRUNKS` in it."""
    tree = KDTree(network.points)
    refined = [_refine(frame, network, tree) for frame in _distinct(_search(network), _REFINED)]
    ranked = [frame for _, frame in sorted(refined, key=lambda each: -each[0])]
    followed = [follow_trunks(frame, network, walks) for frame in _distinct(ranked, _FOLLOWED)]
    return settle_frame(max(followed, key=lambda each: score_frame(*each))[0], network, walks)


def settle_frame(frame: Frame, network: Network, walks: Walks) -> tuple[Frame, list[Match]]:
    """A frame that is roughly right, fitted to the trunks that it finds; and their paths."""
    frame, matches = follow_trunks(frame, network, walks)
    for _ in range(2):
        frame, matches = follow_trunks(_fit_to_matches(frame, matches, network), network, walks)
    return frame, matches


def follow_trunks(frame: Frame, network: Network, walks: Walks) -> tuple[Frame, list[Match]]:
    """A frame, with the best path of each of the `TRUNKS` in it."""
    points = frame.to_head(network.points)
    return frame, [Matcher(walks, points, course).match() for course in TRUNKS]


def score_frame(frame: Frame, matches: list[Match]) -> float:
    """The trunks' scores, in which a stretch that several claim counts once."""
    claims = np.bincount(np.concatenate([match.path for match in matches]))
    score = sum(m.score * np.mean(1 / claims[m.path]) for m in matches if len(m.path))
    return float(score - 2 * frame.tilt_penalty)


def _search(network: Network) -> list[Frame]:
    """Poses, best first, by how many stations have a wide vessel close by that runs their way."""
    points, radii = network.points[~network.in_gap], network.radii[~network.in_gap]
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    cells = np.rint((points - centre) / _CELL_MM).astype(int)
    half = np.abs(cells).max(axis=0) + int((_REACH_MM + 16) / _CELL_MM) + 1
    shape = 2 * half + 1
    strides = np.array([shape[1] * shape[2], shape[2], 1])
    sites = (cells + half) @ strides
    field = _vessel_field(sites, shape.prod(), strides, network.tangents[~network.in_gap], radii)
    aside = lengths((points - np.median(points, axis=0)) * (1, 0.6, 0))
    widest = np.argsort(
        -radii.clip(max=_TRUNK_MM) * np.exp(-0.5 * (aside / _CENTRAL_MM) ** 2), kind="stable"
    )
    anchors = widest[np.sort(np.unique(sites[widest], return_index=True)[1])][:_ANCHORS]
    angles = np.radians(list(product(_PITCHES, _TURNS, _TURNS)))
    angles = angles[np.hypot(angles[:, 1], angles[:, 2]) <= np.radians(_TURNS[-1] + 1)]
    tops = [atlas.landmark("BA_TOP"), *(atlas.landmark("ICA_TOP", side) for side in atlas.SIDES)]
    tilts = Rotation.from_euler("xyz", angles.repeat(len(tops), axis=0))
    axes, pivots = tilts.as_matrix(), np.tile(tops, (len(angles), 1))[:, None]
    ways = np.abs(_HEADINGS @ axes.mT @ _DIRECTIONS.T).argmax(axis=2)
    offsets = np.rint((_STATIONS - pivots) @ axes.mT / _CELL_MM).astype(np.int64) @ strides
    scores, best = np.full(len(axes), -1, np.float32), np.zeros(len(axes), np.int64)
    count = len(_DIRECTIONS)
    _kernels.best_anchors(
        field.ravel(), sites[anchors] * count, offsets * count + ways, scores, best
    )
    origins = centre + cells[anchors[best]] * _CELL_MM - (pivots @ axes.mT)[:, 0]
    penalties = tilts.as_rotvec() ** 2 @ _TILT_PENALTY
    return [Frame(axes[n], origins[n]) for n in np.argsort(penalties - scores, kind="stable")]


def _vessel_field(sites: Array, size: int, strides: Array, tangents: Points, radii: Array) -> Array:
    """For each cell and each of the `_DIRECTIONS`, from 0 to 1: the best vessel nearby."""
    field = np.zeros((size, len(_DIRECTIONS)), np.float32)
    weights = (tangents @ _DIRECTIONS.T) ** 4 * (radii[:, None] / np.median(_RADII)).clip(max=1)
    around = np.array(list(product(range(-2, 3), repeat=3)))
    fading = np.exp(-0.5 * (lengths(around * _CELL_MM) / _BLUR_MM) ** 2).astype(np.float32)
    _kernels.stamp(field, sites, weights.astype(np.float32), around @ strides, fading)
    return field


def _distinct(frames: list[Frame], count: int) -> list[Frame]:
    kept: list[Frame] = []
    placed = np.zeros((0, *_STATIONS.shape))
    for frame in frames:
        stations = frame.to_patient(_STATIONS)
        if (((placed - stations) ** 2).sum(axis=2).mean(axis=1) > _SAME_POSE_MM**2).all():
            kept.append(frame)
            placed = np.concatenate([placed, stations[None]])
            if len(kept) == count:
                break
    return kept


def _refine(frame: Frame, network: Network, tree: KDTree) -> tuple[float, Frame]:
    """ICP, in which a station takes the nearby node that best has its direction and calibre."""
    rows = np.arange(len(_STATIONS))
    for _ in range(6):
        distances, near = tree.query(frame.to_patient(_STATIONS), range(1, min(40, tree.n) + 1))
        cosines = np.einsum("sni,si->sn", network.tangents[near], _HEADINGS @ frame.axes.T)
        fits = (
            np.exp(-0.5 * (distances / _SPREAD[:, None]) ** 2)
            * cosines**2
            * (network.radii[near] / _RADII[:, None]).clip(max=1)
            * ~network.in_gap[near]
        )
        best = fits.argmax(axis=1)
        weights = fits[rows, best]
        frame = _procrustes(frame, _STATIONS, network.points[near[rows, best]], weights)
    return weights.sum() - frame.tilt_penalty, frame


def _fit_to_matches(frame: Frame, matches: list[Match], network: Network) -> Frame:
    rows = np.vstack([c.rows[m.stations] for c, m in zip(TRUNKS, matches, strict=True)])
    placed = np.concatenate([match.placed for match in matches])
    quality = np.concatenate([[m.score / max(len(m.placed), 6)] * len(m.placed) for m in matches])
    weights = quality**2 / (rows[:, 3:6] ** 2).mean(axis=1)
    return _procrustes(frame, rows[:, :3], network.points[placed], weights, with_scale=True)


def _procrustes(
    frame: Frame, stations: Points, targets: Points, weights: Array, with_scale: bool = False
) -> Frame:
    """The frame that best puts stations on targets. With too few of them, `frame` stays."""
    if np.count_nonzero(weights > 1e-3) < 6:
        return frame
    source, target = np.average(stations, 0, weights), np.average(targets, 0, weights)
    left, singular, right = np.linalg.svd((targets - target).T * weights @ (stations - source))
    signs = np.array([1, 1, np.sign(np.linalg.det(left @ right))])
    axes, scale = left * signs @ right, 1.0
    if with_scale:
        fitted = singular @ signs / (weights @ ((stations - source) ** 2).sum(axis=1))
        scale = float(np.clip(fitted ** (1 - _SCALE_STIFFNESS), *_SCALES))
    return Frame(axes, target - scale * axes @ source, scale)
