"""The rigid move that lays one surface onto another: iterative closest points.

Pairs that lie far apart are left out, so a vessel that only one surface has does not pull.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.spatial.transform import Rotation

from ..core.mesh import lengths
from ..core.volume import Array
from .probes import Surface

_TRIAL, _FULL = (300, 25), (5000, 40)  # Points and rounds.
_OUTLIER_MEDIANS = 3.0  # Pairs farther apart are parts that only one mesh has.
_SETTLED_MM = 1e-4  # Far below any voxel.
_WORTH_A_JUMP = 0.7  # Another start must fit this much better than the position as given.


def aligning(points: Array, target: Surface, barred: Array) -> Array:
    """The 4x4 matrix that moves points onto a surface, whose `barred` triangles attract none."""
    shuffled = np.random.default_rng(0).permutation(points)
    few, many = shuffled[: _TRIAL[0]], shuffled[: _FULL[0]]
    trials = [_settled(few, target, barred, each, _TRIAL[1]) for each in _starts(points, target)]
    misfits = [
        np.median(lengths(target.nearest(place)[0] - place))
        for place in (moved(few, each) for each in trials)
    ]
    misfits[0] *= _WORTH_A_JUMP
    return _settled(many, target, barred, trials[int(np.argmin(misfits))], _FULL[1])


def moved(points: Array, matrix: Array) -> Array:
    """Each row, transformed."""
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def _starts(points: Array, target: Surface) -> Iterator[Array]:
    """As given, centre on centre, and then each way to match the principal axes too."""
    clouds = points, target.mesh.points
    here, there = (cloud.mean(axis=0) for cloud in clouds)
    own, other = (np.linalg.eigh(np.cov(cloud.T))[1] for cloud in clouds)
    turns = (other * signs @ own.T for signs in product((1, -1), repeat=3))
    yield np.eye(4)
    for turn in (np.eye(3), *(each for each in turns if np.linalg.det(each) > 0)):
        yield rigid_matrix(turn, there - turn @ here)


def _settled(points: Array, target: Surface, barred: Array, matrix: Array, rounds: int) -> Array:
    for _ in range(rounds):
        place = moved(points, matrix)
        feet, found = target.nearest(place)
        apart = lengths(feet - place)
        near = (apart <= _OUTLIER_MEDIANS * np.median(apart)) & ~barred[found]
        if near.sum() < 6:
            break
        place, normals, gaps = place[near], target.normals[found[near]], (feet - place)[near]
        centre = place.mean(axis=0)
        radius = lengths(place - centre).mean()
        rows = np.hstack([np.cross(place - centre, normals) / radius, normals])
        # A straight tube fixes neither a slide along it nor a turn about it: rcond leaves those.
        step = np.linalg.lstsq(rows, np.einsum("ij,ij->i", gaps, normals), rcond=0.02)[0]
        turn = Rotation.from_rotvec(step[:3] / radius).as_matrix()
        matrix = rigid_matrix(turn, centre + step[3:] - turn @ centre) @ matrix
        if np.abs(step).max() < _SETTLED_MM:
            break
    return matrix


def rigid_matrix(turn: Array, shift: Array) -> Array:
    """The 4x4 matrix that turns, and then shifts."""
    return np.vstack([np.column_stack([turn, shift]), [0, 0, 0, 1]])
