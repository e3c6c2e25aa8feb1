"""The numbers of a vessel tree: for the scan, each branch, each artery, and a chosen vessel."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from ...core.errors import InputError
from ...core.label_maps import AnyLabels
from ...core.mesh import Mesh
from ...core.progress import Progress, silent
from ...core.settings.shapes import MeasureParams, checked
from ...core.threads import ahead
from ...core.volume import Array, Volume
from ...meshing.topology import connected
from ..lumen import Lumen, Vessels, lumen_of
from ..names import VesselNames, abbreviation, vessel_names
from ..places import as_point
from ..provenance import shape_provenance
from ..tree.rows import TrunkGauge, artery_rows
from ..tree.trunks import ArteryTree
from .graph import Ball, Branch, with_radii
from .profiles import Profile, profile_along
from .resolution import Resolution
from .routes import Leg, route
from .sections import Section, Sectioner
from .stenoses import NOTABLE_PERCENT, SAMPLING_MM, Stenosis, clear_by_branch, find_narrowings
from .tables import branch_row, name_points, number_at


@dataclass(frozen=True, eq=False, kw_only=True)
class Measurements:
    """The centrelines of all vessels, and their numbers.

    Attributes:
        surface: The closed surface that was measured.
        branches: Branch 1, the most voluminous, comes first.
        sections: Planes across every branch.
        provenance: How they were made, as plain data.
        narrowings: Every throat that the voxels resolve, however slight, the tightest first.
        contacts: Where two vessels only touch.
    """

    surface: Mesh = field(repr=False)
    branches: tuple[Branch, ...] = field(repr=False)
    sections: tuple[Section, ...] = field(repr=False)
    provenance: Mapping[str, Any] = field(repr=False)
    narrowings: tuple[Stenosis, ...] = field(default=(), repr=False)
    contacts: tuple[Ball, ...] = field(default=(), repr=False)
    _lumen: Lumen | None = field(default=None, repr=False)
    _resolution: Resolution = field(default=Resolution(), repr=False)
    _names: VesselNames | None = field(default=None, repr=False)

    @cached_property
    def totals(self) -> dict[str, float]:
        """Volume, area and length, and counts of branches, bifurcations, loops, trees, contacts."""
        return _totals(self.surface, self.branches, self.contacts)

    @property
    def stenoses(self) -> tuple[Stenosis, ...]:
        """The graded narrowings of 50% and more, the tightest first, without those of veins."""
        arterial = (each for each in self.narrowings if each.graded and not each.in_vein)
        return tuple(each for each in arterial if each.percent >= NOTABLE_PERCENT)

    @cached_property
    def table(self) -> list[dict[str, Any]]:
        """A row of numbers for each branch. `stenosis_note` says why a stenosis is None."""
        throats: dict[int, list[Stenosis]] = {}
        for each in self.narrowings:
            throats.setdefault(each.branch, []).append(each)
        return [
            branch_row(n, *pair, self._clear.get(n, []), throats.get(n, []), self._resolution)
            for n, pair in enumerate(zip(self.branches, self._numbers, strict=True), 1)
        ]

    @cached_property
    def arteries(self) -> dict[int, dict[str, Any]]:
        """A row of numbers for each named vessel, by its number. Empty if there are no names."""
        if self._names is None or self._lumen is None:
            return {}
        network = self._lumen.network
        return artery_rows(ArteryTree(network, self._names.numbers_at(network.points)), self.gauge)

    def with_names(self, names: AnyLabels) -> "Measurements":
        """The same measurements, with the names of a label map such as `name_vessels` makes."""
        return self._named(vessel_names(names, None))

    def profile(
        self,
        branch: int | None = None,
        *,
        start: Sequence[float] | None = None,
        end: Sequence[float] | None = None,
        reference_mm: float | None = None,
    ) -> Profile:
        """The cross-sections of one vessel, and its stenosis.

        Args:
            branch: The number of a branch. Or else:
            start: A point in the vessel. Alone, it chooses its whole branch.
            end: With `start`, the vessel is the shortest way between the two.
            reference_mm: The normal diameter, in place of the one beside the throat.
        """
        if reference_mm is not None and not reference_mm > 0:
            raise InputError(f"The reference diameter must be positive, but it is {reference_mm}.")
        legs = self._legs(branch, start, end)
        return profile_along(legs, self._clear, self.narrowings, self._resolution, reference_mm)

    def _legs(
        self, branch: int | None, start: Sequence[float] | None, end: Sequence[float] | None
    ) -> list[Leg]:
        if branch is None and start is not None:
            return route(self.branches, as_point(start), None if end is None else as_point(end))
        if branch is None or start is not None or end is not None:
            raise InputError(
                "Choose a vessel by a branch number, by a start, or by a start and an end."
            )
        if not 1 <= branch <= len(self.branches):
            raise InputError(
                f"There is no branch {branch}; they run from 1 to {len(self.branches)}."
            )
        return [(branch, 0, self.branches[branch - 1].length_mm)]

    def _named(self, names: VesselNames | None) -> "Measurements":
        if names is None:
            return self
        numbers = name_points(self.branches, names)
        venous = names.in_veins(np.reshape([each.point for each in self.narrowings], (-1, 3)))
        narrowings = tuple(
            replace(
                each,
                artery=abbreviation(number_at(each.throat, self.branches, numbers)),
                in_vein=in_vein,
            )
            for each, in_vein in zip(self.narrowings, venous.tolist(), strict=True)
        )
        return replace(self, narrowings=narrowings, _names=names)

    @cached_property
    def gauge(self) -> TrunkGauge:
        """What measures a trunk of the artery tree by these sections."""
        return TrunkGauge(self.sections, self.narrowings, self._resolution)

    @cached_property
    def _clear(self) -> dict[int, list[Section]]:
        return clear_by_branch(self.sections)

    @cached_property
    def _numbers(self) -> list[Array]:
        return name_points(self.branches, self._names)


def measure(
    vessels: Vessels,
    *,
    image: Volume | None = None,
    label: int | None = None,
    names: AnyLabels | None = None,
    smoothness: float | None = None,
    min_branch_mm: float | None = None,
    section_mm: float = MeasureParams.section_mm,
    progress: Progress = silent,
    **unknown: NoReturn,
) -> Measurements:
    """Find the centrelines of a label map or a mesh, and measure every branch.

    Args:
        vessels: A label map, a result, a mesh, open or closed, or a `Lumen`.
        image: The scan of a label map, which places the wall between voxels.
        label: Only this value of a label map. By default every non-zero voxel is vessel.
        names: A label map of named arteries. By default the vessels' own, if they are named.
        smoothness: Of the wall, from 0 to 1. By default 0.5, or the `Lumen`'s.
        min_branch_mm: By how much a side branch must stand out. By default 1.5, or the `Lumen`'s.
        section_mm: Distance between cross-sections. Stenoses do not depend on it.
        progress: Receives the fraction done and the stage.
        **unknown: Any other keyword is refused.

    Returns:
        The branches and their sections, with tables, totals and stenoses.

    Raises:
        InputError: There are no vessels, they are too small, or the mesh is broken.

    Examples:
        >>> import numpy as np
        >>> from CerebroVascularSegLib import Volume, measure
        >>> _, y, x = np.mgrid[:60, -10:11, -10:11]
        >>> found = measure(Volume((np.hypot(x, y) < 5.2).astype("u1"), (0.4, 0.4, 0.5)))
        >>> round(found.totals["length_mm"]), round(found.table[0]["diameter_mm"])
        (30, 4)
    """
    section_mm = checked(MeasureParams, {"section_mm": section_mm, **unknown}).section_mm
    progress(0, "Making the surface")
    lumen = lumen_of(vessels, image, label, smoothness, min_branch_mm)
    lookup = vessel_names(names, lumen.labels)
    surface = _surface_and_centrelines(lumen, progress)
    progress(0.7, "Measuring cross-sections")
    sectioner, resolution = Sectioner(lumen), Resolution(lumen.voxels)
    sampled = sectioner.every(SAMPLING_MM)
    parameters = asdict(lumen.params) | {"section_mm": section_mm, "label": lumen.label}
    return Measurements(
        surface=surface,
        branches=_with_wall_radii(lumen),
        sections=tuple(sampled if section_mm == SAMPLING_MM else sectioner.every(section_mm)),
        provenance=shape_provenance("measure", lumen, None, parameters),
        narrowings=tuple(find_narrowings(sectioner, clear_by_branch(sampled), resolution)),
        contacts=lumen.centrelines.contacts,
        _lumen=lumen,
        _resolution=resolution,
    )._named(lookup)


def measure_totals(labels: Volume, progress: Progress) -> dict[str, float]:
    """`measure(labels).totals`, without the cross-sections and stenoses that they do not need."""
    progress(0, "Making the surface")
    lumen = Lumen(labels)
    surface = _surface_and_centrelines(lumen, progress)
    return _totals(surface, lumen.centrelines.branches, lumen.centrelines.contacts)


def _surface_and_centrelines(lumen: Lumen, progress: Progress) -> Mesh:
    """Have the lumen make both. Only a mesh's centrelines must wait for its surface."""
    with ahead(lambda: lumen.voxels and lumen.centrelines):
        surface = lumen.surface
        progress(0.4, "Finding centrelines")
    if not lumen.centrelines.branches:
        raise InputError("The vessels are only specks or balls, too small to have a centreline.")
    return surface.mesh


def _totals(
    surface: Mesh, branches: Sequence[Branch], contacts: Sequence[Ball]
) -> dict[str, float]:
    ends = np.array([branch.nodes for branch in branches]) - 1
    nodes = int(ends.max()) + 1
    trees = int(connected(ends[:, 0], ends[:, 1], nodes).max()) + 1
    return {
        "volume_mm3": surface.volume_mm3,
        "area_mm2": surface.area_mm2,
        "length_mm": sum(branch.length_mm for branch in branches),
        "branch_count": len(ends),
        "bifurcation_count": sum(count > 2 for count in Counter(ends.ravel()).values()),
        "loop_count": len(ends) - nodes + trees,
        "tree_count": trees,
        "contact_count": len(contacts),
    }


def _with_wall_radii(lumen: Lumen) -> tuple[Branch, ...]:
    """The branches. An image places the wall better than the mask does, so it sets their radii."""
    branches = lumen.centrelines.branches
    if lumen.image is None:
        return branches
    least = min(lumen.mask.spacing) / 4
    return tuple(with_radii(branches, lambda points: lumen.surface.depth(points).clip(least)))
