"""Named vessels, with the variant of the circle and the table of the arteries."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...core.arteries import DOUBTFUL_BELOW, INTERRUPTED, TERMS, VEINS, VESSELS, NamedVessel
from ...core.checks import Notice
from ...core.label_maps import NamedLabels
from ...core.mesh import Mesh
from ...core.volume import Array
from ...geometry.centrelines.measures import Measurements, measure
from ...geometry.lumen import Lumen
from ...geometry.places import SNAP_MM, as_point
from ...geometry.tree import rows as trunk_rows
from ...geometry.tree.trunks import ArteryTree
from .. import circle
from ..faint_links import LINKS, is_in_scan
from ..occlusions import Occlusion, find_occlusions
from .findings import MEASURES, Variants, find_gaps, find_variants, judge_variants, list_vessels
from .frame import Frame
from .voxels import Voxels

Rows = list[dict[str, Any]]
_FAINT = 0.6  # The confidence of a communicating artery that only the scan shows
_FAINT_NOTE = "The {} shows faintly in the scan, but is not in the labels. Trace it to measure it."


class _Measurer(NamedTuple):
    tree: ArteryTree
    source: Measurements | Lumen


@dataclass(frozen=True, eq=False, kw_only=True)
class Naming(NamedLabels):
    """A label map whose numbers are those of `core.arteries`.

    Attributes:
        labels: Bytes on the mask's own grid. Exactly the mask's voxels are not 0.
        provenance: How it was made. Its `estimates` hold the head's frame and the confidences.
        terms: The name, colour and SNOMED CT code of each label that occurs.
        variants: The circle of Willis as TopCoW writes it: 1 for seen and 0 for not seen.
        variant_confidence: For each of those statements, the probability that it is right.
        occlusions: Main arteries that stop, have a gap or are missing, as candidates for review.
            None if the head's frame is unknown, so that they could not be sought.
        vessels: The rows of all arteries and veins without their measures, which take longer.
        warnings: Doubts about the names.
    """

    variants: Variants
    variant_confidence: Mapping[str, float | None] = field(default_factory=dict)
    occlusions: tuple[Occlusion, ...] | None = None
    vessels: Rows = field(repr=False)
    warnings: tuple[str, ...] = ()
    _measure: _Measurer = field(repr=False)

    @property
    def tree(self) -> ArteryTree:
        """The centrelines with these names, and the trunk of each artery."""
        return self._measure.tree

    @property
    def arteries(self) -> Rows:
        """A row for each artery, seen or not. They are measured on first use.

        The keys are `label`, `abbreviation`, `name`, `side`, `present`, `status`, `confidence`,
        `volume_mm3`, an LPS `point` inside it, `length_mm`, `diameter_mm`, `narrowest_mm`,
        `narrowest_x`, `_y` and `_z`, `stenosis_percent`, `stenosis_note` and `tortuosity`, all of
        the trunk without its twigs; and for a fan such as the M2, `branch_count`.
        What does not apply, or could not be measured, is None.
        """
        return [row for row in self._measured if row["label"] not in VEINS]

    @property
    def veins(self) -> Rows:
        """The same rows for the named veins."""
        return [row for row in self._measured if row["label"] in VEINS]

    @cached_property
    def artery_segments(self) -> Rows:
        """Rows for the A1s, A2s, P1s and P2s, and each carotid below and above its ophthalmic.

        Each is `part_of` a row of `arteries`, and has the same measures.
        """
        rows = circle.segment_rows(self.tree, self.gauge, self.frame)
        keys = ("abbreviation", "name", "part_of", "point", *MEASURES)
        return [{key: row[key] for key in keys} for row in rows]

    @property
    def territories_mm(self) -> dict[str, float]:
        """The total length of each MCA, ACA and PCA."""
        return circle.territory_lengths(self.tree)

    @property
    def angles(self) -> dict[str, float | None]:
        """In degrees, at each carotid's terminus, the basilar's tip, and its root."""
        return circle.fork_angles(self.tree)

    @property
    def calibre_variants(self) -> list[str]:
        """Sentences on a partial fetal PCA, a hypoplastic segment and a dominant vertebral."""
        rows = (row for row in (*self.arteries, *self.artery_segments) if row["diameter_mm"])
        diameters = {row["abbreviation"]: row["diameter_mm"] for row in rows}
        return [
            *circle.calibre_variants(
                diameters, self.variants["anterior"] | self.variants["posterior"]
            )
        ]

    @property
    def gauge(self) -> trunk_rows.TrunkGauge:
        """What measures a trunk of the `tree`."""
        return self.measurements.gauge

    @property
    def wall(self) -> Mesh:
        """The surface that was measured."""
        return self.measurements.surface

    @property
    def frame(self) -> Frame | None:
        """Where the head lies, if that could be found."""
        return _frame_in(self.provenance)

    @cached_property
    def measurements(self) -> Measurements:
        """Those of the same vessels, with these names."""
        source = self._measure.source
        return (measure(source) if isinstance(source, Lumen) else source).with_names(self)

    def with_measurements(self, measurements: Measurements) -> Naming:
        """The same names, whose table uses measurements that have been made of their vessels."""
        return replace(self, _measure=_Measurer(self.tree, measurements))

    def name_at(self, point: Sequence[float], reach_mm: float = SNAP_MM) -> NamedVessel | None:
        """The vessel at an LPS point, or the nearest within `reach_mm`. None if there is none."""
        distance, row = self._voxels.nearest(as_point(point))
        is_near = distance <= reach_mm + max(self.labels.spacing) / 2
        return VESSELS[int(self._voxels.values[row])] if is_near else None

    @cached_property
    def _voxels(self) -> Voxels:
        return Voxels(self.labels)

    @cached_property
    def _measured(self) -> Rows:
        measures = trunk_rows.artery_rows(self.tree, self.gauge)
        rows = [
            row | {key: measures.get(row["label"], {}).get(key) for key in MEASURES}
            for row in self.vessels
        ]
        ungraded = {"stenosis_percent": None, "stenosis_note": trunk_rows.INTERRUPTED}
        return [row | ungraded if row["status"] == INTERRUPTED else row for row in rows]


def make_naming(
    voxels: Voxels,
    values: Array,
    provenance: Mapping[str, Any],
    lumen: Lumen,
    measurements: Measurements | None = None,
    warnings: Sequence[str] = (),
) -> Naming:
    """The result for voxels with these labels. The frame and confidences are in `provenance`."""
    estimates, frame = provenance.get("estimates") or {}, _frame_in(provenance)
    tree = ArteryTree(lumen.network, values[voxels.nearest(lumen.network.points)[1]])
    variants = find_variants(voxels, values)
    chances, notes = judge_variants(variants, estimates), list(warnings)
    # A link that the user took out of the labels stays out.
    missed = [name for name in LINKS if name in estimates.get("unseen", {})]
    for half in variants.values():
        for name in (name for name in missed if half.get(name) == 0):
            if frame and lumen.image and is_in_scan(name, tree, frame, lumen.image):
                half[name], chances[name] = 1, _FAINT
                notes.append(Notice(_FAINT_NOTE.format(name)))
    # Labels may be cropped to the vessels, while the scan tells what was covered.
    grid = lumen.image or voxels.grid
    occlusions = tuple(find_occlusions(tree, frame, grid)) if frame else None
    broken = {each.artery for each in occlusions or () if each.kind in ("gap", "stop")}
    rows = list_vessels(voxels, values, frame, estimates.get("confidence", {}))
    for row in rows:
        is_broken = row["abbreviation"] in broken and not VESSELS[row["label"]].is_tree
        row["status"] = INTERRUPTED if is_broken else row["status"]
        row["doubtful"] = row["confidence"] is not None and row["confidence"] < DOUBTFUL_BELOW
    return Naming(
        voxels.to_volume(values),
        provenance,
        tuple(replace(TERMS[number], label=number) for number in np.unique(values).tolist()),
        variants=variants,
        variant_confidence=chances,
        occlusions=occlusions,
        vessels=rows,
        warnings=(*notes, *find_gaps(variants, rows)),
        _measure=_Measurer(tree, measurements or lumen),
    )


def _frame_in(provenance: Mapping[str, Any]) -> Frame | None:
    estimates = provenance.get("estimates") or {}
    return Frame.from_record(estimates["frame"]) if "frame" in estimates else None
