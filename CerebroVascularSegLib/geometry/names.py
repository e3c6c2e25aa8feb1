"""The artery or vein at a point, from a label map of named vessels."""

import numpy as np

from ..core.arteries import VESSELS, vessels_by_number
from ..core.checks import emit
from ..core.errors import InputError
from ..core.label_maps import AnyLabels, NamedLabels, to_label_map
from ..core.label_values import label_values
from ..core.matching import kind_of, named_vessel
from ..core.terms import VEIN
from ..core.volume import Array, Points, Volume

_BLOCK = np.indices((3, 3, 3)).reshape(3, -1).T - 1
_NEAREST_FIRST = _BLOCK[np.argsort((_BLOCK**2).sum(axis=1), kind="stable")]


class VesselNames:
    """Looks up the numbers of `core.arteries`, which are 0 where no vessel is named.

    Args:
        labels: On any grid.
        numbers: The vessel's number for each label that is one.
        veins: The labels that are veins, named or not.
    """

    def __init__(self, labels: Volume, numbers: dict[int, int], veins: list[int]) -> None:
        self._labels, self._numbers, self._veins = labels, numbers, veins

    def numbers_at(self, points: Points) -> Array:
        """The vessel's number for each row."""
        return np.array([self._numbers.get(value, 0) for value in self._labels_at(points)], int)

    def in_veins(self, points: Points) -> Array:
        """Whether each row lies in a vein."""
        return np.isin(self._labels_at(points), self._veins)

    def _labels_at(self, points: Points) -> list[int]:
        """That of each point's voxel, or else of a neighbour: a line can cut a corner."""
        index = np.rint(self._labels.to_index(points)).astype(int)
        values = self._values(index)
        missed = np.flatnonzero(values == 0)
        around = self._values(index[missed, None] + _NEAREST_FIRST)
        values[missed] = around[np.arange(len(missed)), (around != 0).argmax(axis=1)]
        return values.tolist()

    def _values(self, index: Array) -> Array:
        within = index.clip(0, np.subtract(self._labels.array.shape, 1))
        return self._labels.array[tuple(within.T)].T * (index == within).all(axis=-1)


def abbreviation(number: int) -> str | None:
    """Such as "L-M1". None for 0."""
    return VESSELS[number].abbreviation if number else None


def vessel_names(names: AnyLabels | None, own: NamedLabels | None) -> VesselNames | None:
    """The names that were given, or else those that the vessels' own segments bear, or None.

    Segments are known by their names. Only labels that were given as names, and have none of
    ours, are taken by their numbers.

    Raises:
        InputError: The labels that were given name no vessel.
    """
    named = own if names is None else to_label_map(names, "The named label map")
    if named is None:
        return None
    numbers = {term.label: each.number for term in named.terms if (each := named_vessel(term))}
    veins = [term.label for term in named.terms if kind_of(term) == VEIN]
    if names is not None and not numbers:
        if any(map(kind_of, named.terms)):
            raise InputError("The labels given as names do not name arteries. Run `name` first.")
        vessels, notes = vessels_by_number(label_values(named.labels.array))
        emit(notes)
        numbers = {label: vessel.number for label, vessel in vessels.items()}
        veins = [label for label, vessel in vessels.items() if vessel.is_vein]
    return VesselNames(named.labels, numbers, veins) if numbers or veins else None
