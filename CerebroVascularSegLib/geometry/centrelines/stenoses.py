"""Stenosis as the WASID trial defines it (Samuels et al. 2000): 1 - throat / normal diameter.

The trial reads the projection that shows the throat narrowest, so both are least widths.

A throat is a place from which the vessel widens again on both sides, or on one side if the other is
its origin. So a taper, a tip and the step down at a junction are none.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import dist

import numpy as np
from scipy import ndimage

from ...core.volume import Array, Triple
from .courses import Course, find_courses
from .graph import Ball
from .resolution import FEWEST_SECTIONS, UNRESOLVED, Resolution
from .sections import Section, Sectioner

NOTABLE_PERCENT = 50.0  # WASID enrolled from here on. Lesser narrowings abound in healthy masks.
SAMPLING_MM = 1.0  # Between the sections in which throats are sought, whatever `section_mm` is.
_FINE_MM = 0.125  # Between the sections that then find a throat's narrowest plane.
_SEARCH_MM = 20.0  # From a throat, within which the vessel must be normal again.
_LEVEL_SECTIONS = 5  # A running median over this many overlooks a flare or a small sac.
_RECOVERED = 0.85  # Of the way from the throat back to normal, where the lesion ends.
_REFERENCE_MM = 6.0  # Of vessel beyond the lesion, whose median diameter is the normal one.
_MOST_TAPER = 1.25  # A side that is this much wider than the other is dilated, and not normal.
_LONGEST_GAP_MM = 2.5  # Between clear sections of an unbroken wall: one may be missing.
_MOST_OVAL = 1.6  # One width over the other. A flatter section may hold two fused vessels.
_DEEP = 0.6  # Of its shoulders, for a throat that no ripple of the wall explains.
_SHOULDER = 0.8  # Of the reference, for a shoulder that shows the throat to be of that vessel.
_LEAST_DOUBTFUL = 0.3  # A slighter narrowing that cannot be graded is not worth a note.

DROPOUT = "not graded: a thin vessel pinched to a voxel, as partial volume can do"
CONTACT = "not graded: the narrowest place may only be where two vessels touch"


@dataclass(frozen=True, kw_only=True)
class Stenosis:
    """A narrowing of one vessel.

    Attributes:
        throat: The narrowest plane.
        reference_mm: The diameter of the normal vessel beside it.
        roundness: The normal vessel's least width over that diameter.
        artery: The vessel's name, if the labels were named.
        note: A doubt about the number, if there is one.
        in_vein: Whether the labels call the vessel a vein.
        graded: False for a pinch that a healthy vessel can show too. `note` then says why.
    """

    throat: Section
    reference_mm: float
    roundness: float = 1.0
    artery: str | None = None
    note: str | None = None
    in_vein: bool = False
    graded: bool = True

    @property
    def percent(self) -> float:
        """By how much the throat's least width falls short of the normal vessel's."""
        return max(100 * (1 - self.least_width_mm / (self.roundness * self.reference_mm)), 0.0)

    @property
    def least_width_mm(self) -> float:
        """Across the throat's longest chord."""
        return min(self.throat.width_2_mm, self.throat.diameter_mm)

    @property
    def percent_by_area(self) -> float:
        """As `percent`, with the diameters of circles of the same areas."""
        return max(100 * (1 - self.throat_mm / self.reference_mm), 0.0)

    @property
    def throat_mm(self) -> float:
        """The diameter of a circle with the throat's area."""
        return self.throat.diameter_mm

    @property
    def point(self) -> Triple:
        """The middle of the throat, in LPS millimetres."""
        return self.throat.centre

    @property
    def branch(self) -> int:
        """The number of its branch."""
        return self.throat.branch


@dataclass(frozen=True)
class _Throat:
    """A least diameter on a course, before it is refined and judged.

    Attributes:
        shoulders_mm: On each side, the widest section that unbroken wall joins to the throat. The
            lesser comes first.
    """

    section: Section
    reference_mm: float
    shoulders_mm: tuple[float, float]
    roundness: float


def worst_of(narrowings: Iterable[Stenosis]) -> Stenosis | None:
    """The one that stands for a vessel: the tightest, but a notable one before any ungraded."""
    return max(
        narrowings,
        key=lambda each: (each.graded and each.percent >= NOTABLE_PERCENT, each.percent),
        default=None,
    )


def clear_by_branch(sections: Sequence[Section]) -> dict[int, list[Section]]:
    """The clear sections, by the number of their branch."""
    found = defaultdict(list)
    for section in sections:
        if section.clear:
            found[section.branch].append(section)
    return dict(found)


def find_narrowings(
    sectioner: Sectioner, clear: Mapping[int, Sequence[Section]], resolution: Resolution
) -> list[Stenosis]:
    """Every throat that the voxels show, however slight, the tightest first.

    Args:
        sectioner: For more planes around each throat.
        clear: The clear sections `SAMPLING_MM` apart, by branch number.
        resolution: Of the input.
    """
    found = [
        each
        for course in find_courses(sectioner.graph, clear)
        for each in _throats(course)
        if not resolution.obstacle(each.reference_mm, each.section.normal)
    ]
    offsets = np.arange(-SAMPLING_MM + _FINE_MM, SAMPLING_MM, _FINE_MM)
    positions = defaultdict(list)
    for each in found:
        rough = each.section
        if each.reference_mm - rough.diameter_mm > resolution.ripple_mm(rough.normal) / 2:
            positions[rough.branch - 1].append(rough.position_mm + offsets)
    fine = clear_by_branch(sectioner.at({n: np.concatenate(p) for n, p in positions.items()}))
    stenoses = []
    for each in found:
        throat = _narrowest_near(each.section, fine.get(each.section.branch, ()))
        depth = each.reference_mm - throat.diameter_mm
        doubt = _doubt(each, throat, sectioner.graph.contacts, resolution)
        least = _LEAST_DOUBTFUL * each.reference_mm if doubt else 0
        if depth > max(resolution.ripple_mm(throat.normal), least):
            note = doubt or (None if resolution.resolves(throat.diameter_mm) else UNRESOLVED)
            stenoses.append(
                Stenosis(
                    throat=throat,
                    reference_mm=each.reference_mm,
                    roundness=each.roundness,
                    note=note,
                    graded=not doubt,
                )
            )
    return sorted(stenoses, key=lambda each: -each.percent)


def _narrowest_near(rough: Section, fine: Sequence[Section]) -> Section:
    near = [each for each in fine if abs(each.position_mm - rough.position_mm) < SAMPLING_MM]
    return min([rough, *near], key=lambda each: each.diameter_mm)


def _doubt(
    found: _Throat, throat: Section, contacts: Sequence[Ball], resolution: Resolution
) -> str | None:
    """Why a throat may be no stenosis, or None.

    A vessel narrows into a stenosis and widens out of it. Where two vessels touch, the mask has a
    neck as well, but with a junction right beside it.
    """
    lesser, greater = found.shoulders_mm
    normal = _SHOULDER * found.reference_mm
    if greater < normal:
        return CONTACT
    if not resolution.resolves(throat.diameter_mm) and resolution.may_drop_out(greater):
        return DROPOUT
    if lesser >= normal:
        return None
    # At a vessel's origin there is only one shoulder, so more is asked.
    touches = any(dist(throat.centre, each.centre) < each.radius_mm + greater for each in contacts)
    return CONTACT if touches or resolution.may_drop_out(found.reference_mm) else None


def _throats(course: Course) -> Iterator[_Throat]:
    diameters = np.array([each.diameter_mm for each in course.sections])
    branches = np.array([each.branch for each in course.sections])
    single = np.array([each.width_1_mm < _MOST_OVAL * each.width_2_mm for each in course.sections])
    levels = ndimage.median_filter(diameters, _LEVEL_SECTIONS, mode="mirror")
    padded = np.pad(diameters, 1, constant_values=np.inf)
    for n in np.flatnonzero((diameters < padded[:-2]) & (diameters <= padded[2:])):
        throat, distances = diameters[n], np.abs(course.along_mm - course.along_mm[n])
        sides = [np.arange(n - 1, -1, -1), np.arange(n + 1, len(diameters))]
        heights, searched = [], []
        for side, is_origin in zip(sides, course.origins, strict=True):
            # The search ends at a tighter throat, to which this one would only be a ripple.
            open_to = (distances[side] <= _SEARCH_MM) & (diameters[side] >= throat)
            searched.append(near := side[np.logical_and.accumulate(open_to)])
            at_origin = is_origin and len(near) == len(side) < _LEVEL_SECTIONS
            heights.append(np.inf if at_origin else levels[near].max(initial=0))
        reference = 0.0
        if throat < min(heights) < np.inf:
            recovered = throat + _RECOVERED * (min(heights) - throat)
            stretches = [_normal_stretch(s, diameters, distances, recovered) for s in searched]
            normal = [
                (float(np.median(diameters[s])), bool(np.mean(branches[s] == branches[n]) > 0.5))
                if len(s)
                else (float(height), False)
                for s, height in zip(stretches, heights, strict=True)
                if len(s) or height < np.inf
            ]
            reference = _reference(sorted(normal), throat) if any(map(len, stretches)) else 0.0
        lesser, greater = sorted(
            _shoulder(diameters[s], distances[s], single[s], throat) for s in searched
        )
        # Between two junctions that are close, the shoulders are all that is left of the vessel.
        if reference < _SHOULDER * lesser and throat < _DEEP * lesser:
            reference = lesser
        if reference:
            wide = [k for side in searched for k in side if diameters[k] > _RECOVERED * reference]
            ratios = [course.sections[k].width_2_mm / diameters[k] for k in wide]
            roundness = min(float(np.median(ratios or 1)), 1.0)
            yield _Throat(course.sections[n], reference, (lesser, greater), roundness)


def _normal_stretch(side: Array, diameters: Array, distances: Array, recovered_mm: float) -> Array:
    """The sections of a side that follow the lesion, or none if they are too few."""
    beyond = side[np.logical_or.accumulate(diameters[side] >= recovered_mm)]
    stretch = beyond[distances[beyond] <= distances[beyond[:1]].sum() + _REFERENCE_MM]
    return stretch if len(stretch) >= FEWEST_SECTIONS else stretch[:0]


def _shoulder(diameters: Array, distances: Array, single: Array, throat_mm: float) -> float:
    """The widest `single` section just beyond a lesion, up to the first gap among the sections."""
    unbroken = np.logical_and.accumulate(np.diff(distances, prepend=0) < _LONGEST_GAP_MM)
    opens_at = distances[diameters * _DEEP > throat_mm].min(initial=np.inf)
    return float(
        diameters[unbroken & single & (distances < opens_at + _REFERENCE_MM)].max(initial=0)
    )


def _reference(sides: list[tuple[float, bool]], throat_mm: float) -> float:
    """WASID's first choice, the proximal side, if that is normal; or else its second, the distal.

    Args:
        sides: The diameter on each side, and whether it is of the throat's own branch. The wider
            comes last, and is taken to be proximal.
        throat_mm: The throat's diameter.
    """
    (distal, _), (proximal, same_branch) = sides[0], sides[-1]
    # A step in the calibre that rivals the throat's depth is no taper either.
    tapers = proximal < _MOST_TAPER * distal and proximal - distal < (distal - throat_mm) / 2
    return proximal if same_branch and tapers else distal
