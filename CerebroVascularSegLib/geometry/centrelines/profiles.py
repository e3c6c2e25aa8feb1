"""The cross-sections along one chosen vessel, and its stenosis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...core.errors import InputError
from .resolution import Resolution
from .routes import Leg
from .sections import Section
from .stenoses import Stenosis, worst_of


@dataclass(frozen=True, kw_only=True)
class Profile:
    """The clear cross-sections along one vessel, with `position_mm` counted from its start.

    Attributes:
        sections: In order.
        narrowest: The throat of the tightest stenosis. Without one, the least diameter.
        reference_mm: The normal diameter beside that throat, or as given; or else the median.
        has_throat: False if the vessel only tapers, or if it cannot be measured.
        stenosis_note: Why it cannot be measured, or a doubt about the number.
    """

    sections: tuple[Section, ...] = field(repr=False)
    narrowest: Section
    reference_mm: float
    has_throat: bool = True
    stenosis_note: str | None = None
    _roundness: float = field(default=1.0, repr=False)

    @property
    def stenosis_percent(self) -> float | None:
        """By how much the throat falls short of the reference. None if it cannot be measured."""
        if self.has_throat:
            return Stenosis(
                throat=self.narrowest, reference_mm=self.reference_mm, roundness=self._roundness
            ).percent
        return None if self.stenosis_note else 0.0


def profile_along(
    legs: Sequence[Leg],
    clear: Mapping[int, Sequence[Section]],
    narrowings: Sequence[Stenosis],
    resolution: Resolution,
    reference_mm: float | None,
) -> Profile:
    """The profile of a way through the branches."""

    def on_way(sections: Sequence[Section]) -> list[Section]:
        found, done = [], 0.0
        for number, first, last in legs:
            found += [
                replace(each, position_mm=done + abs(each.position_mm - first))
                for each in sections
                if each.branch == number
                and min(first, last) <= each.position_mm <= max(first, last)
            ]
            done += abs(last - first)
        return found

    sections = on_way(
        [each for number in {leg[0] for leg in legs} for each in clear.get(number, ())]
    )
    worst = worst_of(each for each in narrowings if on_way([each.throat]))
    if worst:
        narrowest, normal_mm, note = on_way([worst.throat])[0], worst.reference_mm, worst.note
        sections += [narrowest] * (narrowest not in sections)
    elif sections:
        narrowest = min(sections, key=lambda each: each.diameter_mm)
        normal_mm = float(np.median([each.diameter_mm for each in sections]))
        note = resolution.obstacle_along(sections)
    else:
        raise InputError("That stretch is too short: it has no section clear of its junctions.")
    return Profile(
        sections=tuple(sorted(sections, key=lambda each: each.position_mm)),
        narrowest=narrowest,
        reference_mm=reference_mm or normal_mm,
        has_throat=bool(reference_mm or (worst and worst.graded)),
        stenosis_note=note,
        _roundness=worst.roundness if worst and not reference_mm else 1.0,
    )
