"""A drawn tree with one of everything that the edits deal with. Points are LPS millimetres."""

from functools import cache
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from .shapes import angiogram, grid, points

_TURN = np.linspace(0, np.pi, 40)
_BOW = np.column_stack([13 + 7 * np.sin(_TURN), 0 * _TURN + 12, -9 * np.cos(_TURN)])
# Each vessel's radius and corners. The bow is a loose piece; faint is a fifth as bright.
VESSELS = {
    "trunk": (2.0, [(0, 0, -22), (0, 0, 0)]),
    "left": (1.4, [(0, 0, 0), (-10, 0, 10)]),
    "left twig": (0.9, [(-10, 0, 10), (-10, 0, 20)]),
    "left end": (0.9, [(-10, 0, 10), (-20, 0, 12)]),
    "right": (1.4, [(0, 0, 0), (14, 0, 18)]),
    "bow": (1.2, [(13, 12, -20), *_BOW, (13, 12, 20)]),
    "crumb": (0.9, [(-14, -12, -12), (-14, -12, -8)]),
    "faint": (0.9, [(-12, 12, -18), (-12, 12, 18)]),
}
ON = {
    "trunk": (0, 0, -12),
    "left": (-5, 0, 5),
    "left twig": (-10, 0, 16),
    "left end": (-16, 0, 11.2),
    "right": (7, 0, 9),
    "bow": (20, 12, 0),
    "crumb": (-14, -12, -10),
    "faint": (-12, 12, 0),
}
BOW_ENDS = (13, 12, -10), (13, 12, 10)
TISSUE = (12, -14, -10)
GRID = grid((48, 40, 48), (0.6, 0.6, 0.75))
_POINTS = points(GRID)


def filled(radius, corners):
    """The share of each voxel that a tube fills."""
    pairs = pairwise(corners)
    axis = KDTree(np.vstack([np.linspace(one, other, 100) for one, other in pairs]))
    distance = axis.query(_POINTS, distance_upper_bound=radius + 1)[0]
    return (0.5 + (radius - distance) / 0.6).clip(0, 1).astype(np.float32)


@cache
def drawn():
    """The scan, and the labels of all but the faint vessel."""
    bright = np.max([filled(*each) for name, each in VESSELS.items() if name != "faint"], axis=0)
    scan = angiogram(GRID, bright + 0.2 * filled(*VESSELS["faint"]))
    return scan, GRID.with_array((bright >= 0.5).astype(np.uint8))


@cache
def flawed():
    """The labels without the bend of the bow, and with a branch that the scan does not show."""
    truth = drawn()[1].array
    gap = (_POINTS[..., 1] > 8) & (np.abs(_POINTS[..., 2]) < 6)
    false = filled(0.9, [ON["trunk"], TISSUE]) >= 0.5
    return GRID.with_array(((truth != 0) & ~gap | false).astype(np.uint8))


def label_at(array, point):
    return array[tuple(np.rint(GRID.to_index(point)).astype(int))]


def present(array):
    """The names of the vessels that are labelled."""
    return {name for name, point in ON.items() if label_at(array, point)}
