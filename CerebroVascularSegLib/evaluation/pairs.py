"""A label map and its reference, on one grid that holds all of both, in one numbering."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..core.checks import Notice, emit
from ..core.errors import InputError
from ..core.label_maps import AnyLabels, cover, pad_to_cover, sample_labels, to_label_map
from ..core.matching import (
    Matching,
    is_nameless,
    kind_of,
    match_segments,
    recognise,
    renumber,
)
from ..core.orientation import Reorientation, in_lps_order
from ..core.screening.grids import doubt_placement
from ..core.terms import ARTERY, BACKGROUND, IGNORE, VEIN, VESSEL, Term
from ..core.volume import Array, Labels, Mask, Volume, bounding_box, crop, triple

_NAMES = ("The label image", "The reference")
_STAND_INS: dict[Term | None, tuple[Term, ...]] = {
    ARTERY: (ARTERY, VESSEL),
    VESSEL: (ARTERY, VESSEL),
    VEIN: (VEIN,),
}
_NEARLY_AS_FINE = 1.25  # The ratio of spacings up to which the reference's voxels are kept whole.
_MOST_VOXELS = 2**28  # After dividing them. Scoring takes about 12 bytes for each.


@dataclass(frozen=True, eq=False)
class Pair:
    """Both maps in the box around their labels, in LPS order.

    Attributes:
        found, truth: The common label of each voxel.
        grid: The reference's voxels, divided where those of the labels are finer.
        field_size: How many such voxels the two fields of view cover.
        matching: What the common labels are, and which of each map's own they stand for.
    """

    found: Labels
    truth: Labels
    grid: Volume
    field_size: int
    matching: Matching

    def masks(self, label: int | None) -> tuple[Mask, Mask]:
        """Of each map, all its segments; or the one that has this value in the reference."""
        if label is None:
            return self.found != 0, self.truth != 0
        in_found, in_truth = self._selection(label)
        found, truth = np.isin(self.found, in_found), np.isin(self.truth, in_truth)
        if not (found.any() or truth.any()):
            raise InputError(f"Neither the labels nor the reference hold label {label}.")
        return found, truth

    def kinds(self) -> list[dict[int, Term | None]]:
        """For each map, whether each of its common labels is artery, vein or undivided vessel."""
        terms = self.matching.terms
        each_maps: list[dict[int, Term | None]] = []
        for table in self.matching.tables:
            kinds = {label: kind_of(terms[label]) for label in table.values()}
            if all(is_nameless(terms[label]) for label in kinds) and set(table) <= {1, 2}:
                divided = any(set(each) == {1, 2} for each in self.matching.tables)
                kinds |= {table[v]: (ARTERY, VEIN)[v - 1] for v in table if divided}
            each_maps.append(dict.fromkeys(kinds, VESSEL) if [*kinds.values()] == [None] else kinds)
        return each_maps

    def _selection(self, label: int) -> list[list[int]]:
        """A map that lacks Artery, Vein or Vessel itself gives all its segments of that kind."""
        tables, each_maps_kinds = self.matching.tables, self.kinds()
        wanted = tables[1].get(label) or tables[0].get(label)
        if not wanted:
            return [[], []]
        term = self.matching.terms[wanted]
        kind = recognise(term) or (each_maps_kinds[0] | each_maps_kinds[1])[wanted]
        selection = []
        for table, kinds in zip(tables, each_maps_kinds, strict=True):
            if wanted in kinds:
                selection.append([wanted])
            elif kind in _STAND_INS:
                selection.append([each for each in kinds if kinds[each] in _STAND_INS[kind]])
            else:
                selection.append([table[label]] if label in table and is_nameless(term) else [])
        return selection


def pair_up(labels: AnyLabels, reference: AnyLabels) -> Pair:
    """Match the segments and the grids. Nothing is lost but segments named Background or Ignore.

    Raises:
        InputError: One is no label map, or their fields of view do not overlap.
    """
    maps = [
        to_label_map(each, name) for each, name in zip((labels, reference), _NAMES, strict=True)
    ]
    emit(doubt_placement(maps[0].labels, maps[1].labels, "the reference"))
    own, true = maps[0].labels, in_lps_order(maps[1].labels)
    field_shape = np.add(true.array.shape, np.sum(cover(true, own), axis=0))
    matching = match_segments(maps, _NAMES)
    known = {label: recognise(term) for label, term in matching.terms.items()}
    unscored = {label: term for label, term in known.items() if term in (BACKGROUND, IGNORE)}

    crops = [crop_to_labels(each) for each in (own, true)]
    grid, parts = _common_grid(true, own, [each for each in crops if each])
    found, truth = (
        sample_labels(each.with_array(renumber(each.array, table)), grid)
        if each
        else np.zeros(grid.array.shape, np.uint8)
        for each, table in zip(crops, matching.tables, strict=True)
    )
    notes = list(matching.notes)
    if unscored:
        ignored = np.isin(truth, [label for label in unscored if unscored[label] == IGNORE])
        found, truth = (each * ~(ignored | np.isin(each, [*unscored])) for each in (found, truth))
        tables = [{v: n for v, n in each.items() if n not in unscored} for each in matching.tables]
        matching = replace(matching, tables=tables)
        notes.append(Notice("Segments named Background or Ignore were not counted as vessel."))
    emit(notes, stacklevel=4)
    field_size = max(int(np.prod(field_shape * parts)), int(np.count_nonzero(found | truth)))
    return Pair(found, truth, grid, field_size, matching)


def draw_overlay(pair: Pair, reference: Volume, label: int | None) -> Volume:
    """1 where both are vessel, 2 where it is missed, 3 where it is extra.

    It lies on the reference's grid, which is padded where the labels reach beyond it.
    """
    found, truth = pair.masks(label)
    overlay = np.zeros(truth.shape, np.uint8)
    overlay[found], overlay[truth], overlay[found & truth] = 3, 2, 1
    drawn = crop_to_labels(pair.grid.with_array(overlay))
    if not drawn:
        return reference.with_array(np.zeros(reference.array.shape, np.uint8))
    grid = pad_to_cover(reference, drawn, apart=True)
    return grid.with_array(sample_labels(drawn, grid))


def crop_to_labels(labels: Volume) -> Volume | None:
    """The box around the labels; None if there are none."""
    return crop(labels, bounding_box(labels.array)) if labels.array.any() else None


def _common_grid(true: Volume, own: Volume, crops: list[Volume]) -> tuple[Volume, Array]:
    """The reference's lattice around the crops, and the parts of a voxel along k, j and i.

    Whole parts keep the reference as it is, and lose no thin vessel of finer labels.
    """
    corners = [
        true.to_index(each.to_point(corner))
        for each in crops
        for corner in product(*((-0.5, size - 0.5) for size in each.array.shape))
    ] or [np.zeros(3)]
    first = np.floor(np.min(corners, axis=0) + 0.51)
    shape = (np.ceil(np.max(corners, axis=0) - 0.51) - first + 1).clip(1).astype(int)
    own_spacing = Reorientation.nearest(own, true.direction).apply(own).spacing_kji
    ratio = np.divide(true.spacing_kji, own_spacing)
    parts = np.ceil(ratio + 1 - _NEARLY_AS_FINE).clip(1).astype(int)
    while parts.max() > 1 and np.prod(shape * parts, dtype=float) > _MOST_VOXELS:
        parts[parts.argmax()] -= 1
    grid = Volume(
        np.broadcast_to(np.uint8(0), shape * parts),
        triple(np.divide(true.spacing, parts[::-1])),
        triple(true.to_point(first - 0.5 + 0.5 / parts)),
        true.direction,
    )
    return grid, parts
