"""The rigid move between two visits, by their vessels: centrelines first, and then walls."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.transform import Rotation

from ..core.mesh import lengths
from ..core.volume import Array, Points
from ..meshing.alignment import moved, rigid_matrix
from ..meshing.probes import Surface
from .visit import Visit

SAME_PERSON = 0.5  # Of one visit's wide arteries, that lie on the other's
_WIDEST = 1500  # Centreline points, which are half a millimetre apart
_FEWEST = 100
_REACHES_MM = np.geomspace(6, 0.7, 30)  # Of the rounds, within which a pair of points pulls
_ON_LINE_MM = 0.9
_ANCHORS, _VOTERS, _VOTED = 50, 150, 6
_WALL_POINTS = 6000
_WALL_REACHES_MM = (1.5, 1.0, 0.7, 0.5, 0.5, 0.5)


def register(before: Visit, after: Visit) -> tuple[Array, float]:
    """The 4x4 matrix from `before` to `after`, and the share of their arteries that then agree."""
    best, overlap, own = np.eye(4), 0.0, _widest(before)
    for starts in (_likely_starts(before, after), _voted_starts(before, after)):
        for matrix in (_fit_lines(own, after, start) for start in starts):
            share = max(
                _overlap(before, after, matrix), _overlap(after, before, np.linalg.inv(matrix))
            )
            best, overlap = (matrix, share) if share > overlap else (best, overlap)
        if overlap >= SAME_PERSON:
            break
    rng = np.random.default_rng(0)
    places = before.places[rng.permutation(len(before.places))[: 20 * _WALL_POINTS]]
    away, nearest = before.lines.tree.query(places, distance_upper_bound=4)
    radii = np.append(before.lines.radii, 0)[nearest]
    places = places[(away < radii + 1) & (radii > np.median(before.lines.radii))]
    places = places[after.covers(moved(places, best), 1) & before.covers(places, 1)]
    return fit_walls(places[:_WALL_POINTS], after.surface, best), overlap


def fit_walls(places: Points, target: Surface, matrix: Array) -> Array:
    """Refine a move by point-to-plane ICP, in which one wall may be evenly wider than the other."""
    bias = 0.0
    for reach_mm in _WALL_REACHES_MM if len(places) >= _FEWEST else ():
        points = moved(places, matrix)
        feet, found = target.nearest(points)
        normals, centre = target.normals[found], points.mean(axis=0)
        gaps, radius = ((feet - points) * normals).sum(axis=1), lengths(points - centre).mean()
        errors = np.sign(gaps) * lengths(feet - points) - bias
        weights = (1 - (errors / reach_mm) ** 2).clip(0)
        rows = np.column_stack([np.cross(points - centre, normals) / radius, normals, 0 * gaps + 1])
        # A straight tube fixes neither a slide along it nor a turn about it: rcond leaves those.
        step = np.linalg.lstsq(rows * weights[:, None], gaps * weights, rcond=0.1)[0]
        turn, bias = Rotation.from_rotvec(step[:3] / radius).as_matrix(), step[6]
        matrix = rigid_matrix(turn, centre + step[3:6] - turn @ centre) @ matrix
    return matrix


def _widest(visit: Visit) -> Points:
    return visit.lines.points[np.argsort(-visit.lines.radii, kind="stable")[:_WIDEST]]


def _likely_starts(before: Visit, after: Visit) -> Iterator[Array]:
    """Head on head, as the headers have it, and middle on middle."""
    if (one := before.frame) and (other := after.frame):
        left, _, right = np.linalg.svd(other.axes @ one.axes.T)  # The record is rounded.
        yield rigid_matrix(left @ right, other.origin - left @ right @ one.origin)
    yield np.eye(4)
    yield rigid_matrix(np.eye(3), _widest(after).mean(axis=0) - _widest(before).mean(axis=0))


def _voted_starts(before: Visit, after: Visit) -> Iterator[Array]:
    """For a crop without names: the shifts between wide places under which most others agree."""
    rng = np.random.default_rng(0)
    own, other = (rng.permutation(_widest(each)) for each in (before, after))
    shifts = (other[: 4 * _ANCHORS, None] - own[: _ANCHORS // 4]).reshape(-1, 3)
    away = after.lines.tree.query(own[:_VOTERS] + shifts[:, None], distance_upper_bound=3)[0]
    for row in np.argsort(away.clip(max=3).sum(axis=1))[:_VOTED]:
        yield rigid_matrix(np.eye(3), shifts[row])


def _fit_lines(points: Points, target: Visit, matrix: Array) -> Array:
    for reach_mm in _REACHES_MM:
        here = moved(points, matrix)
        away, nearest = target.lines.tree.query(here)
        weights = 1 / (1 + (away / reach_mm) ** 2) ** 2
        there, tangents = target.lines.points[nearest], target.lines.tangents[nearest]
        centre = np.average(here, axis=0, weights=weights)
        # A point may slide along its line, so only the offset across the line counts.
        across = np.eye(3) - 0.95 * tangents[:, :, None] * tangents[:, None]
        arms = np.cross((here - centre)[:, None], np.eye(3))
        slopes = across @ np.concatenate([arms, np.broadcast_to(np.eye(3), arms.shape)], axis=2)
        gaps, root = across @ (there - here)[:, :, None], np.sqrt(weights)[:, None, None]
        step = np.linalg.lstsq((root * slopes).reshape(-1, 6), (root * gaps).ravel(), rcond=None)[0]
        turn = Rotation.from_rotvec(step[:3]).as_matrix()
        matrix = rigid_matrix(turn, centre + step[3:] - turn @ centre) @ matrix
    return matrix


def _overlap(own: Visit, other: Visit, matrix: Array) -> float:
    """Among the wide arteries that both scans cover."""
    points = moved(_widest(own), matrix)
    shared = points[other.covers(points, 2)]
    reach_mm = max(_ON_LINE_MM, own.voxel_mm, other.voxel_mm)
    agreeing = np.count_nonzero(other.lines.tree.query(shared)[0] < reach_mm)
    return agreeing / max(len(shared), min(len(points), 3 * _FEWEST))
