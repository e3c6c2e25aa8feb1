"""The trunks of a layout, cut into pipes at their joints and around their stenoses."""

from collections import defaultdict
from itertools import count, pairwise

import numpy as np

from ...anatomy.naming.result import Naming
from ...core.settings.flow import BloodParams
from ...core.volume import Array
from ...geometry.centrelines.stenoses import Stenosis
from .circuit import VEINS, Pipe, poiseuille, throat_loss
from .layout import Layout, Place

_NECK_MM = {"ICA": 177.0, "VA": 148.0}  # From their origins, as in Alastruey et al. (2007)
_SHORTEST_NECK_MM = 20.0
_VERTEBRAL_OF_BASILAR = 0.85  # In diameter, for vertebrals that are not seen
_WIDER_IN_NECK = 1.25  # A vertebral narrows as it enters the skull.
_LEAST_PERCENT = 30.0  # A slighter throat loses nothing that matters.
_LESION_MM = 4.0  # On each side of a throat
_THINNEST = 0.7  # Of a trunk's diameter. Without a graded throat, less is a fault of the labels.
_STEP_MM = 0.25


class Plumbing:
    """The pipes of a head.

    Attributes:
        pipes: The arteries, then the neck below each inlet. The outlets are not among them.
        of_trunk: For each trunk, its rows of `pipes`, from where it is first joined.
        ends_of: The node along the trunk at which each of those ends.
        sources: For each inlet, the node at the foot of its neck.
        stenoses: Each with the nodes before and beyond it.
    """

    def __init__(self, layout: Layout, naming: Naming, blood: BloodParams) -> None:
        self._layout, self._blood = layout, blood
        self._numbers: dict[object, int] = defaultdict(count(VEINS + 1).__next__)
        self.pipes: list[Pipe] = []
        self.of_trunk: dict[str, list[int]] = {}
        self.ends_of: dict[str, list[int]] = {}
        self.stenoses: list[tuple[str, Stenosis, int, int]] = []
        for name in layout.trunks:
            self._add_trunk(name, naming)
        self.sources = {name: self._numbers["neck", name] for name in layout.inlets}
        for name, source in self.sources.items():
            self.pipes.append(Pipe(f"{name}-neck", source, self.node((name, 0)), self._neck(name)))

    def node(self, place: Place) -> int:
        """The number of a place."""
        passed = {place}
        while (onward := self._layout.joints.get(place, place)) not in passed:
            passed.add(place := onward)
        return self._numbers[place]

    def _add_trunk(self, name: str, naming: Naming) -> None:
        layout, trunk = self._layout, self._layout.trunks[name]
        along, sections, narrowings = naming.gauge.profile(trunk)
        throats = {
            trunk.along[layout.nearest(name, np.array(each.point))[1]]: each
            for each in sorted(narrowings, key=lambda each: each.percent)
            if each.graded and each.percent >= _LEAST_PERCENT
        }
        places = (*layout.joints, *layout.joints.values(), *((n, 0) for n in layout.inlets))
        joined = {node for owner, node in places if owner == name}
        cuts = {*joined, *(n for (owner, n), _ in layout.outlets.values() if owner == name)}
        last = layout.last(name)[1]
        first = min(min(joined, default=0), last - 1)
        for at, throat in throats.items():
            sides = np.searchsorted(trunk.along, (at - _LESION_MM, at + _LESION_MM))
            before, beyond = sides.clip(first, last).tolist()
            cuts |= {before, beyond}
            self.stenoses.append(
                (name, throat, self.node((name, before)), self.node((name, beyond)))
            )
        usual = layout.diameters[name]
        profile = (along, [each.diameter_mm for each in sections]) if sections else ([0], [usual])
        self.of_trunk[name], self.ends_of[name] = [], []
        for start, end in pairwise(sorted({first, last} | {n for n in cuts if n > first})):
            low, high = trunk.along[[start, end]]
            span_mm = max(high - low, _STEP_MM)
            steps = np.linspace(low, high, 2 * round(span_mm / _STEP_MM) + 1)[1::2]
            diameters = _narrowed(
                np.interp(steps, *profile).clip(_THINNEST * usual), steps, throats
            )
            resistance = poiseuille(span_mm / len(steps), diameters, self._blood.viscosity)
            own = (each for at, each in throats.items() if low < at <= high or at == low == 0)
            loss = sum(throat_loss(s.throat_mm, s.reference_mm, self._blood.density) for s in own)
            self.of_trunk[name].append(len(self.pipes))
            self.ends_of[name].append(end)
            ends = self.node((name, start)), self.node((name, end))
            self.pipes.append(Pipe(name, *ends, resistance, loss))

    def _neck(self, name: str) -> float:
        """The resistance of what the scan does not show of an inflowing artery."""
        diameter, viscosity = self._layout.diameters[name], self._blood.viscosity
        diameter *= 1 if name.endswith("ICA") else _WIDER_IN_NECK
        if name == "BA":
            return poiseuille(_NECK_MM["VA"], _VERTEBRAL_OF_BASILAR * diameter, viscosity) / 2
        unseen = _NECK_MM[name[2:]] - self._layout.trunks[name].length_mm
        return poiseuille(max(unseen, _SHORTEST_NECK_MM), diameter, viscosity)


def _narrowed(diameters: Array, steps: Array, throats: dict[float, Stenosis]) -> Array:
    for at, each in throats.items():
        opening = (each.reference_mm - each.throat_mm) * (2 * (steps - at) / _LESION_MM) ** 2
        diameters = np.minimum(diameters, each.throat_mm + opening)
    return diameters
