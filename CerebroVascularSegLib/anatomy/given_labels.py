"""What the segments of a label map are: named vessels, arteries and veins, or the user's own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..core.arteries import OTHER_ARTERY, OTHER_VEIN, TERMS, VESSELS
from ..core.label_maps import NamedLabels
from ..core.matching import is_nameless, kind_of, named_vessel, recognise
from ..core.progress import Progress, silent
from ..core.terms import ARTERY, VEIN, VESSEL, Term, terms_by_label, terms_for
from ..core.volume import Array, Volume

if TYPE_CHECKING:
    from ..geometry.centrelines.measures import Measurements
    from ..geometry.lumen import Lumen
    from .naming.result import Naming

_FIRST_OWN_LABEL = 101  # Clear of every vessel's number
_LEAST_AGREEMENT = 0.5  # Of the named voxels. Numbers that mean something else reach about 0.1.
_REACH_VOXELS = 2  # A point of a centreline or a neck is no further from its label.
_UNNAMED = {VESSEL: OTHER_ARTERY, ARTERY: OTHER_ARTERY, VEIN: OTHER_VEIN}


@dataclass(frozen=True)
class Segments:
    """A label map's voxels, sorted by what their segments are called.

    Attributes:
        where: The flat index of every labelled voxel.
        values: Their labels, as given.
        numbers: For each label whose name is one of ours, the number of `core.arteries`.
        own: The segments that the user added beside ours, by label.
    """

    given: NamedLabels
    where: Array
    values: Array
    numbers: dict[int, int]
    own: dict[int, Term]

    @property
    def is_named(self) -> bool:
        """Whether any segment bears the name of one artery or vein."""
        return bool({*self.numbers.values()} - {OTHER_ARTERY, OTHER_VEIN})

    def as_named(self) -> NamedLabels:
        """The labels under the numbers of `core.arteries`. An own segment is an unnamed artery."""
        return self._with_numbers(self._renumber(self.numbers, OTHER_ARTERY))

    def as_separation(self) -> Volume | None:
        """1 for artery and 2 for vein, if the segments tell them apart."""
        veins = {label: 2 for label, number in self.numbers.items() if number == OTHER_VEIN}
        return self._to_volume(self._renumber(veins, 1)) if veins else None

    def by_their_numbers(self, automatic: Volume) -> NamedLabels | None:
        """The labels as they stand, if their file lost their names but their numbers are ours.

        ITK-SNAP and most other editors save a NIfTI file without the names.
        """
        present = {*np.unique(self.values).tolist()}
        if not all(map(is_nameless, self.given.terms)) or present - VESSELS.keys():
            return None
        named = self.values < OTHER_ARTERY
        same = automatic.array.reshape(-1)[self.where[named]] == self.values[named]
        agrees = same.size and same.mean() >= _LEAST_AGREEMENT
        return self._with_numbers(self.values) if agrees and len(present) > 2 else None

    def with_own(self, named: NamedLabels) -> NamedLabels:
        """The named labels, with the user's own segments back in their place."""
        if not self.own:
            return NamedLabels(named.labels, named.provenance, named.terms)
        labels = {label: new for new, label in enumerate(self.own, _FIRST_OWN_LABEL)}
        own = self._renumber(labels, 0)
        values = np.where(own, own, named.labels.array.reshape(-1)[self.where])
        terms = TERMS | {labels[label]: term for label, term in self.own.items()}
        used = terms_by_label({label: terms[label] for label in np.unique(values).tolist()})
        return NamedLabels(self._to_volume(values), named.provenance, tuple(used.values()))

    def _renumber(self, numbers: dict[int, int], others: int) -> Array:
        labels, rows = np.unique(self.values, return_inverse=True)
        return np.array([numbers.get(label, others) for label in labels.tolist()])[rows]

    def _with_numbers(self, numbers: Array) -> NamedLabels:
        terms = terms_by_label({number: TERMS[number] for number in np.unique(numbers).tolist()})
        return NamedLabels(self._to_volume(numbers), self.given.provenance, tuple(terms.values()))

    def _to_volume(self, values: Array) -> Volume:
        array = np.zeros(self.given.labels.array.shape, np.min_scalar_type(int(values.max())))
        array.reshape(-1)[self.where] = values
        return self.given.labels.with_array(array)


def sort_segments(given: NamedLabels) -> Segments:
    """Tell the segments by their names. Where none is ours, they are all just vessel."""
    where = np.flatnonzero(given.labels.array != 0)
    values = given.labels.array.reshape(-1)[where]
    present = {*np.unique(values).tolist()}
    if not given.terms and present <= {1, 2}:
        given = NamedLabels(given.labels, given.provenance, terms_for(max(present, default=0)))
    terms = [term for term in given.terms if term.label in present]
    numbers = {term.label: number for term in terms if (number := _vessel_number(term))}
    own = {term.label: term for term in terms if numbers and term.label not in numbers}
    return Segments(given, where, values, numbers, own)


def name_lumen(
    lumen: Lumen, measured: Measurements | None = None, progress: Progress = silent
) -> Naming:
    """The names that the label map of a lumen bears, or else automatic ones."""
    from .naming.naming import describe_names, name_vessels

    assert lumen.labels
    segments = sort_segments(lumen.labels)
    named: NamedLabels | None
    if segments.is_named:
        named = segments.as_named()
    else:
        known = segments.as_separation()
        automatic = name_vessels(lumen, separation=known, measurements=measured, progress=progress)
        if (named := segments.by_their_numbers(automatic.labels)) is None:
            return automatic
    return describe_names(named, lumen=lumen, measurements=measured)


def is_in_vein(labels: NamedLabels, point: Sequence[float]) -> bool:
    """Whether all the vessel around an LPS point is vein."""
    index = np.rint(labels.labels.to_index(point)).astype(int).clip(0)
    box = tuple(slice(max(at - _REACH_VOXELS, 0), at + _REACH_VOXELS + 1) for at in index)
    near = {*np.unique(labels.labels.array[box]).tolist()} - {0}
    return bool(near) and near <= vein_labels(labels)


def vein_labels(labels: NamedLabels) -> set[int]:
    """The labels whose segments are veins."""
    return {term.label for term in labels.terms if kind_of(term) == VEIN}


def _vessel_number(term: Term) -> int | None:
    vessel, known = named_vessel(term), recognise(term)
    return vessel.number if vessel else _UNNAMED.get(known or term)
