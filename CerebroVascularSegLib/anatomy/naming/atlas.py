"""Where each vessel usually runs, in the head's frame.

The frame is in millimetres, with x to the left, y to the back and z up, as in an axial TOF. Its
origin is midway between the tops of the carotids. Only the left side is given.

`atlas.json` has the landmarks, the cerebral trunks and their territories. `Testing.learn_atlas`
learns it from the graphs of Chen et al. 2020 (arXiv 2007.14472, Apache-2.0). Those graphs name no
vein and no cerebellar artery, so the courses of these are written here, from textbook anatomy.
"""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree
from scipy.special import logsumexp

from ...core.arteries import NamedVessel
from ...core.volume import Array, Points
from ...geometry import curves

STATION_MM = 4.0  # About the spread of a trunk's course between heads.
LEFT, RIGHT = 1, -1  # The sign of x on each side.
SIDES = (LEFT, RIGHT)
_LEARNED = json.loads(Path(__file__).with_name("atlas.json").read_text(encoding="utf-8"))
_FRAME_ERROR_MM = 1.0  # Added to learned deviations, as a frame that is found is less exact.


@dataclass(frozen=True, eq=False)
class Course:
    """The usual way of one vessel.

    Attributes:
        rows: For each station: x, y, z, their standard deviations, and the vessel's radius.
        is_trunk: Whether it is the widest vessel of its place, so that none is too wide for it.
    """

    rows: Array
    is_trunk: bool = True

    @property
    def points(self) -> Points:
        """The stations, about `STATION_MM` apart."""
        return self.rows[:, :3]

    @property
    def deviations(self) -> Array:
        """Of each station along x, y and z, in millimetres."""
        return self.rows[:, 3:6]

    @property
    def radii(self) -> Array:
        """At each station, in millimetres."""
        return self.rows[:, 6]

    def distances(self, points: Points) -> Array:
        """From each point to the course, in millimetres."""
        return KDTree(curves.resample(self.points, 2)).query(points)[0]

    def deviates(self, points: Points) -> Array:
        """The same, in standard deviations."""
        offsets = (points[:, None] - self.points) / self.deviations
        return np.sqrt((offsets**2).sum(axis=2).min(axis=1))

    def stations_of(self, points: Points) -> Array:
        """The number of the station that each point is nearest to."""
        return KDTree(self.points).query(points)[1]

    def widened(self, factor: float) -> Course:
        """The course with its radii multiplied."""
        return replace(self, rows=self.rows * (1, 1, 1, 1, 1, 1, factor))

    def moved(self, shift: Array) -> Course:
        """The course, shifted by a vector in millimetres."""
        return replace(self, rows=self.rows + np.pad(shift, (0, 4)))

    def part(self, start: int | None, stop: int | None = None) -> Course:
        """The course from one station up to another."""
        return replace(self, rows=self.rows[start:stop])

    def on(self, side: int) -> Course:
        """The course on the `LEFT` or the `RIGHT`."""
        return replace(self, rows=self.rows * (side, 1, 1, 1, 1, 1, 1))


def landmark(name: str, side: int = LEFT) -> Array:
    """The median position of a junction, such as "ICA_TOP" or "BA_TOP"."""
    return np.array(_LEARNED["landmarks"][name]) * (side, 1, 1)


def territory_log_density(name: str, side: int, points: Points) -> Array:
    """How densely the "MCA", "ACA" or "PCA" branches at each point, per cubic millimetre."""
    mixture = _LEARNED["territories"][name]
    covariances = np.array(mixture["covariances"])
    offsets = points * (side, 1, 1) - np.array(mixture["means"])[:, None]
    squared_distances = ((offsets @ np.linalg.inv(covariances)) * offsets).sum(axis=2)
    log_peaks = np.log(mixture["weights"]) - 0.5 * np.log(np.linalg.det(2 * np.pi * covariances))
    return logsumexp(log_peaks[:, None] - 0.5 * squared_distances, axis=0)


def _learned(name: str) -> Array:
    course = _LEARNED["courses"][name]
    deviations = np.add(course["deviations"], _FRAME_ERROR_MM)
    return np.column_stack([course["points"], deviations, course["radii"]])


def _written(*stations: tuple[float, float, float, float, float]) -> Array:
    """Rows of a course, from x, y, z, one standard deviation for all three, and the radius."""
    return np.array(stations, float)[:, [0, 1, 2, 3, 3, 3, 4]]


def _course(*parts: Array, is_trunk: bool = True) -> Course:
    rows = np.vstack(parts)
    length = curves.arc(rows[:, :3])[-1]
    along = np.linspace(0, length, round(length / STATION_MM) + 1)
    return Course(curves.at(rows[:, :3], along, rows), is_trunk)


def _minor(*stations: tuple[float, float, float, float, float]) -> Course:
    return _course(_written(*stations), is_trunk=False)


# From the petrous bone up through the siphon, where the graphs have no junction to learn from.
_SIPHON = _written(
    (24, 12, -29, 6, 2.1), (14, 4, -23, 5, 2.1), (13, 1, -13, 4, 2.1), (12, -8, -12, 4, 2.1)
)

CAROTID = _course(_SIPHON, _learned("ICA")[:0:-1], _learned("MCA"))  # It runs on into the MCA.
LOWER_CAROTID = _course(  # From the neck.
    _written((24, 8, -140, 9, 2.3), (26, 10, -43, 6, 2.3)),
    _SIPHON,
    _written((10, -7, -5, 5, 2.1), (15, 0, 0, 5, 1.9)),
)
MCA = _course(_learned("MCA"))
ACA = _course(_learned("ACA"))
THIRD_A2 = _course(_learned("ACA")[5:] * (0, 1, 1, 1, 1, 1, 1))
PCA = _course(_learned("PCA"))
BASILAR = _course(_learned("BA")[[0, 3, -1]], _written((0, 20, -36, 7, 1.6)))  # From its top down.
_INTRADURAL = _written((0, 16, -29, 7, 1.4), (6, 22, -38, 7, 1.3), (11, 29, -50, 8, 1.3))
VERTEBRAL = _course(_INTRADURAL)
WHOLE_VERTEBRAL = _course(  # From the basilar's top, around the atlas bone and down the neck.
    _learned("BA")[:1],
    _INTRADURAL,
    _written((14, 36, -60, 9, 1.7), (28, 30, -64, 9, 1.7), (16, 26, -95, 9, 1.7)),
    _written((14, 26, -140, 9, 1.7)),
)
SCA = _minor(
    (0, 12, -6, 4, 0.7),
    (10, 12, -7, 4, 0.7),
    (16, 21, -9, 4, 0.6),
    (15, 31, -7, 5, 0.6),
    (8, 41, -3, 6, 0.6),
)
AICA = _minor((0, 14, -22, 5, 0.6), (12, 17, -25, 5, 0.5), (25, 23, -25, 6, 0.5))
PICA = _minor(
    (7, 22, -38, 8, 0.7), (11, 32, -38, 8, 0.7), (5, 42, -38, 8, 0.6), (4, 52, -32, 9, 0.6)
)
CHOROIDAL = _minor(
    (13, 0, -1, 3, 0.5), (14, 7, 0, 3, 0.5), (19, 15, 0, 4, 0.4), (23, 23, 0, 5, 0.4)
)
OPHTHALMIC = _minor(
    (9, -9, -7, 4, 0.7), (14, -21, -7, 4, 0.7), (19, -30, -5, 5, 0.6), (17, -42, 0, 6, 0.6)
)
BASAL_VEIN = _minor(  # From the vein of Galen forwards.
    (3, 42, 9, 5, 0.9),
    (14, 33, 3, 4, 0.9),
    (20, 22, 0, 4, 0.9),
    (15, 11, -1, 4, 0.9),
    (17, 2, 0, 5, 0.9),
)
DEEP_VEIN = _course(  # An internal cerebral vein, and the vein of Galen beyond it.
    _written(
        (2, 7, 17, 5, 0.8),
        (2, 22, 19, 5, 0.8),
        (2, 35, 10, 5, 0.9),
        (0, 43, 10, 5, 1.1),
        (0, 50, 17, 6, 1.1),
    )
)
STRAIGHT_SINUS = _course(_written((0, 51, 16, 7, 1.3), (0, 80, -24, 11, 1.4)))
SAGITTAL_SINUS = _course(
    _written(
        (0, -56, 20, 10, 1.5),
        (0, -52, 40, 10, 1.5),
        (0, -36, 63, 10, 2),
        (0, -6, 78, 10, 2.5),
        (0, 31, 80, 10, 3),
        (0, 66, 69, 10, 3),
        (0, 87, 41, 10, 3),
        (0, 94, 5, 10, 3),
        (0, 85, -25, 10, 3),
    )
)

SINUS_HALF_WIDTH_MM = 12.0  # The sinuses of the midline lie this near it.

# Where a segment ends, as a station of the learned course.
END_OF_M1 = _learned("MCA")[7, :3]  # The knee, at which it turns back over the insula.
END_OF_A2 = _learned("ACA")[11, :3]  # Below the genu of the corpus callosum.
END_OF_P2 = _learned("PCA")[13, :3]  # Behind the midbrain.


def _station(course: Course, point: Array) -> int:
    return int(np.linalg.norm(course.points - point, axis=1).argmin())


TERMINAL_CAROTID = CAROTID.part(0, _station(CAROTID, landmark("ICA_TOP")) + 3)  # With a stump
_M2_ON, _A3_ON, _P3_ON = (
    _station(*p) for p in ((MCA, END_OF_M1), (ACA, END_OF_A2), (PCA, END_OF_P2))
)
_GALEN_ON = _station(DEEP_VEIN, np.array([0, 43, 10]))
# The usual course of each label, on the left.
_COURSES = {
    "BA": BASILAR.part(0, -2),
    "VA": VERTEBRAL,
    "ICA": TERMINAL_CAROTID.part(4, -2),
    "M1": MCA.part(1, _M2_ON),
    "M2": MCA.part(_M2_ON),
    "M3": _course(_written((52, -5, 10, 12, 0.8), (52, 25, 30, 12, 0.8))),
    "A1A2": ACA.part(1, _A3_ON + 1),
    "A3": ACA.part(_A3_ON),
    "A2": THIRD_A2.part(0, 7),
    "Acom": _minor((2, -6, 2.5, 3.5, 0.9), (-2, -6, 2.5, 3.5, 0.9)),
    "Pcom": _minor((*landmark("PCOM_ORIGIN"), 3.5, 0.8), (*landmark("P1_P2"), 3.5, 0.8)),
    "P1P2": PCA.part(1, _P3_ON + 1),
    "P3P4": PCA.part(_P3_ON),
    "SCA": SCA,
    "AICA": AICA,
    "PICA": PICA,
    "AChA": CHOROIDAL,
    "OA": OPHTHALMIC,
    "VoG": DEEP_VEIN.part(_GALEN_ON),
    "StS": STRAIGHT_SINUS,
    "ICVs": DEEP_VEIN.part(0, _GALEN_ON),
    "BVR": BASAL_VEIN,
    "SSS": SAGITTAL_SINUS,
}


def usual_course(vessel: NamedVessel) -> Course:
    """That of any vessel but the two without a name."""
    return _COURSES[vessel.abbreviation.split("-")[-1]].on(
        RIGHT if vessel.side == "right" else LEFT
    )


def usual_place(vessel: NamedVessel) -> Array:
    """The middle of that course."""
    points = usual_course(vessel).points
    return (points[len(points) // 2] + points[(len(points) - 1) // 2]) / 2
