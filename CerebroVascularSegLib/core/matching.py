"""Which segments of several label maps are the same thing: by name, by terminology, by number.

A label's value is arbitrary. One rater's 1 is Artery, and another's is Vein.
"""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from . import arteries
from .label_maps import NamedLabels
from .label_values import label_values
from .terms import ANEURYSM, ARTERY, BACKGROUND, IGNORE, VEIN, VESSEL, Term, unnamed_term
from .volume import Labels

_PLACEHOLDER = re.compile(r"(label|segment|segmentation|class|mask|foreground|)\d*")
_VAGUE_CODES = {"", "85756007", "123037004", "59820001"}  # Tissue, structure and blood vessel.


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def _code(term: Term) -> str:
    """The values of its type and of the side, whichever list they were picked from; or ""."""
    parts = [*term.entry.split("~"), *[""] * 4]
    kind, side = ([*part.split("^"), ""][1] for part in parts[2:4])
    return "" if kind in _VAGUE_CODES else f"{kind} {side}"


_SYNONYMS = {
    VESSEL: "vessel vessels bloodvessel bloodvessels",
    ARTERY: "artery arteries arterial",
    VEIN: "vein veins venous",
    ANEURYSM: "aneurysm aneurysms",
    BACKGROUND: "background",
    IGNORE: "ignore",
}
_BY_NAME = {name: term for term, names in _SYNONYMS.items() for name in names.split()} | {
    _plain(name): vessel.term
    for vessel in arteries.VESSELS.values()
    for name in (vessel.name, vessel.abbreviation)
}
_CODE_COUNTS = Counter(map(_code, arteries.TERMS.values()))
_BY_CODE = {
    _code(term): term
    for term in (*arteries.TERMS.values(), ARTERY, VEIN)
    if _CODE_COUNTS[_code(term)] == 1 or term in (ARTERY, VEIN)
}
_NAMED_VESSELS = {vessel.term: vessel for vessel in arteries.VESSELS.values()}


def recognise(term: Term) -> Term | None:
    """Our own term for a segment: by its name, or else by a code that only one of ours has."""
    return _BY_NAME.get(_plain(term.name)) or _BY_CODE.get(_code(term))


def named_vessel(term: Term) -> arteries.NamedVessel | None:
    """The named artery or vein that a segment is, if it is one."""
    return _NAMED_VESSELS.get(recognise(term) or term)


def short_name(term: Term) -> str:
    """A named vessel's abbreviation, such as "L-M1"; for any other segment, its name."""
    vessel = named_vessel(term)
    return vessel.abbreviation if vessel else term.name


def is_nameless(term: Term) -> bool:
    """Whether it has only what a program makes up, such as "Segment_1", and no specific code."""
    return bool(_PLACEHOLDER.fullmatch(_plain(term.name))) and not _code(term)


def kind_of(term: Term) -> Term | None:
    """`ARTERY` or `VEIN`, or `VESSEL` for one that is not divided; None if nobody can tell."""
    if vessel := named_vessel(term):
        return VEIN if vessel.is_vein else ARTERY
    known = recognise(term)
    return ARTERY if known == ANEURYSM else known if known in (VESSEL, ARTERY, VEIN) else None


def segments_of(labels: NamedLabels) -> dict[int, Term]:
    """By its value, the term of each label that occurs or is named."""
    present = {value: unnamed_term(value) for value in label_values(labels.labels.array)}
    return dict(sorted((present | {term.label: term for term in labels.terms}).items()))


def renumber(labels: Labels, table: Mapping[int, int]) -> Labels:
    """Each label as its entry in `table`, or as 0 if it has none."""
    size = max([int(labels.max()), *table]) + 1
    lookup = np.zeros(size, np.min_scalar_type(max(table.values(), default=0)))
    lookup[list(table)] = list(table.values())
    sites = np.flatnonzero(labels != 0)  # Vessels are sparse, and indexing takes 8 bytes a voxel.
    result = np.zeros(labels.shape, lookup.dtype)
    result.ravel()[sites] = lookup[labels.ravel()[sites]]
    return result


@dataclass(frozen=True)
class Matching:
    """One numbering for the segments of several label maps.

    Attributes:
        terms: What each common label is. It has its value from the first map that holds it,
            unless that value was taken.
        tables: For each map, the common label of each of its own.
        notes: Warnings on what had to be matched by its number.
    """

    terms: dict[int, Term]
    tables: list[dict[int, int]]
    notes: tuple[str, ...]


def match_segments(maps: Sequence[NamedLabels], names: Sequence[str]) -> Matching:
    """Match by name, then by terminology, and only then by number.

    Args:
        maps: As `to_label_map` returns them.
        names: What a warning calls each.
    """
    each_maps = [segments_of(each) for each in maps]
    common, tables = _Common(), []
    for name, own in zip(names, each_maps, strict=True):
        if all(map(is_nameless, own.values())):
            others = [other for other in each_maps if other is not own]
            own = _assume_names(own, others, common.notes)
            common.notes += _tell_of_assumption(name, own, others)
        tables.append(common.add(own, name))
    terms = {label: replace(terms[0], label=label) for label, terms in common.segments.items()}
    return Matching(dict(sorted(terms.items())), tables, tuple(common.notes))


def _assume_names(
    own: dict[int, Term], others: list[dict[int, Term]], notes: list[str]
) -> dict[int, Term]:
    """Bare numbers mean what they mean in our files, where the other maps have our names."""
    terms = [term for other in others for term in other.values()]
    kinds = set(map(kind_of, terms))
    if len(own) == 1:
        (value,) = own
        if value == 2 and VEIN in map(recognise, terms):
            return {value: VEIN}
        numbered = any(value in other and is_nameless(other[value]) for other in others)
        return own if numbered or all(len(other) < 2 for other in others) else {value: VESSEL}
    if set(own) == {1, 2} and kinds & {ARTERY, VEIN}:
        return {1: ARTERY, 2: VEIN}
    if any(map(named_vessel, terms)):
        vessels, doubts = arteries.vessels_by_number(own)
        notes += doubts
        return {n: vessels[n].term if n in vessels else term for n, term in own.items()}
    fitting = (other for other in others if own.keys() <= other.keys())
    return {value: term for value, term in next(fitting, own).items() if value in own}


def _tell_of_assumption(
    name: str, assumed: dict[int, Term], others: list[dict[int, Term]]
) -> list[str]:
    """A warning, if another map has a segment under another number than was assumed."""
    for value, term in assumed.items():
        known = recognise(term)
        elsewhere = {n for other in others for n in other if recognise(other[n]) == known}
        if known and known != VESSEL and elsewhere - {value}:
            return [
                f"{name} has no names for its labels, so its {value} was taken as {term.name}, "
                f"which another map numbers {min(elsewhere - {value})}. Check that it is."
            ]
    return []


@dataclass
class _Common:
    """The common labels so far, each with the terms that were matched to it."""

    segments: dict[int, list[Term]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add(self, own: dict[int, Term], name: str) -> dict[int, int]:
        """Match the segments of one more map, and return the common label of each."""
        table: dict[int, int] = {}
        self._match(own, table, lambda term: "" if is_nameless(term) else _plain(term.name))
        self._match(own, table, lambda term: _BY_NAME.get(_plain(term.name)))
        self._match(own, table, recognise, only_unique=True)
        self._match(own, table, lambda term: not recognise(term) and _code(term), only_unique=True)
        lone = len(own) == len(self.segments) == 1
        for value in sorted(own.keys() - table.keys()):
            label = next(iter(self.segments)) if lone else value
            if label in self.segments and label not in table.values():
                term, other = own[value], self.segments[label][0]
                if _may_be_same(term, other, lone):
                    table[value] = label
                    if not (lone or is_nameless(term) or is_nameless(other)):
                        self.notes.append(
                            f"{name} calls label {value} {term.name!r}, where an earlier map has "
                            f"{other.name!r}. They were matched by number, so check that they "
                            "are the same."
                        )
        for value, term in own.items():
            spare = max([*self.segments, *own]) + 1
            label = table.setdefault(value, spare if value in self.segments else value)
            self.segments[label] = sorted([*self.segments.get(label, []), term], key=is_nameless)
        return table

    def _match(
        self,
        own: dict[int, Term],
        table: dict[int, int],
        key_of: Callable[[Term], object],
        only_unique: bool = False,
    ) -> None:
        """Enter in `table` the segments whose key is that of a common label.

        A code can be wider than a segment, so it counts only where just one on each side has it.
        """
        keys = {value: key_of(term) for value, term in own.items() if value not in table}
        taken = set(table.values()) if only_unique else set()
        labels_by_key: dict[object, list[int]] = {}
        for label, terms in self.segments.items():
            for key in {key_of(term) for term in terms if label not in taken}:
                labels_by_key.setdefault(key, []).append(label)
        for value, key in keys.items():
            labels = labels_by_key.get(key, []) if key else []
            unique = len(labels) == list(keys.values()).count(key) == 1
            if labels and (unique or not only_unique):
                table[value] = value if value in labels else labels[0]


def _may_be_same(one: Term, other: Term, lone: bool) -> bool:
    """Whether a number may join two segments. `lone` says that each is all that its map has."""
    first, second = (recognise(term) or _code(term) for term in (one, other))
    if first and second:
        return first == second
    bare_beside_known = (first or second) and (is_nameless(one) or is_nameless(other))
    return lone or not bare_beside_known
