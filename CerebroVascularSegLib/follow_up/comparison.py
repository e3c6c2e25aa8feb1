"""Everything that changed between a patient's first visit and the last."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..core.checks import emit
from ..core.errors import InputError
from ..core.label_maps import NamedLabels, sample_labels
from ..core.mesh import Mesh
from ..core.progress import Progress
from ..core.volume import Array, triple
from ..meshing.alignment import moved
from .calibres import Calibres, follow_arteries, follow_narrowings
from .growth import follow_sacs
from .registration import SAME_PERSON, register
from .visit import NOT_COMPARABLE, STABLE, Row, Visit

Rows = list[dict[str, Any]]
_KINDS = {
    "aneurysms": "aneurysm",
    "occlusions": "occlusion",
    "stenoses": "stenosis",
    "arteries": "artery",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class FollowUp:
    """The last visit against the first. Points are LPS millimetres of the last.

    Each row has a `point`, an `artery`, a `description` and a `change`: "new", "grown", "stable",
    "smaller", "gone" or "not comparable". A stenosis that has grown is tighter.

    Attributes:
        aneurysms: With the volume and the diameter at both visits, their changes with 95%
            intervals, and with dates the rates a year. `volumes_mm3` has one for every visit.
        stenoses, occlusions, arteries: Likewise, with grades or widths.
        sacs: For each aneurysm, its surface with `Displacement_mm` at the points.
        transforms: For each visit, the 4x4 matrix that takes its points to the last's.
        overlap: The share of the wide arteries that lie on each other, in the worst pair.
        years: When each visit was, counted from the first. None without dates.
        warnings: Doubts about the comparison.
        visits: What was compared. Its members are not public.
    """

    aneurysms: Rows
    stenoses: Rows
    occlusions: Rows
    arteries: Rows = field(repr=False)
    sacs: Sequence[Mesh] = field(repr=False)
    transforms: Sequence[Array] = field(repr=False)
    overlap: float
    years: Sequence[float] | None = None
    warnings: tuple[str, ...] = ()
    visits: Sequence[Visit] = field(repr=False)

    @property
    def changes(self) -> Rows:
        """A row for each change beyond the noise: its `kind`, `change`, `artery` and `point`."""
        return [
            {
                "kind": kind,
                **{key: row[key] for key in ("change", "artery", "point", "description")},
            }
            for name, kind in _KINDS.items()
            for row in getattr(self, name)
            if row["change"] not in (STABLE, NOT_COMPARABLE)
        ]

    def carried_labels(self) -> NamedLabels:
        """The labels of the visit before the last, on the last's grid, as a draft to correct."""
        earlier, matrix = self.visits[-2].labels, self.transforms[-2]
        labels, grid = earlier.labels, self.visits[-1].labels.labels
        origin = triple(moved(np.array(labels.origin), matrix))
        placed = replace(labels, origin=origin, direction=matrix[:3, :3] @ labels.direction)
        record = {"stage": "follow-up", "lineage": earlier.lineage}
        return NamedLabels(grid.with_array(sample_labels(placed, grid)), record, earlier.terms)


def compare(
    visits: Sequence[Visit], years: Sequence[float] | None, same_person: bool, progress: Progress
) -> FollowUp:
    """Register each visit to the last, and follow every finding.

    Raises:
        InputError: Their arteries do not match, and `same_person` does not overrule that.
    """
    progress(0, "Registering the visits")
    moves, overlaps = zip(*(register(each, visits[-1]) for each in visits[:-1]), strict=True)
    transforms, overlap, notes = [*moves, np.eye(4)], min(overlaps), []
    if overlap < SAME_PERSON:
        reason = f"only {overlap:.0%} of their wide arteries can be laid onto each other"
        if not same_person:
            raise InputError(
                f"These seem to be scans of different people: {reason}. If they are of one "
                "person, check the voxel sizes, or overrule this with --same-person."
            )
        notes.append(f"Trust no change without looking at it: {reason}.")
    progress(0.3, "Comparing the sacs")
    growths = list(follow_sacs(visits, transforms))
    progress(0.6, "Comparing the arteries")
    forward = Calibres(visits[0], visits[-1], transforms[0])
    backward = Calibres(visits[-1], visits[0], np.linalg.inv(transforms[0]))
    if not len(forward.points):
        notes.append("No artery is wide enough for these voxels, so none was compared.")
    emit(notes)
    span = years[-1] if years else None
    lists = dict(
        aneurysms=[
            each.row | dict(_rates(each.row, span)) | {"volumes_mm3": list(each.volumes_mm3)}
            for each in growths
        ],
        **follow_narrowings(forward, backward),
        arteries=list(follow_arteries(forward)),
    )
    for name, rows in lists.items():
        for row in rows:
            row["description"] = _describe(_KINDS[name], row)
    return FollowUp(
        **lists,
        sacs=[each.sac for each in growths],
        transforms=transforms,
        overlap=overlap,
        years=years,
        warnings=tuple(notes),
        visits=visits,
    )


def _describe(kind: str, row: Row) -> str:
    """A row's numbers and its note, in words."""
    forms = {
        "aneurysm": "From {diameter_before_mm:.1f} to {diameter_after_mm:.1f} mm, and from "
        "{volume_before_mm3:.0f} to {volume_after_mm3:.0f} mm³ (95% interval of the change: "
        "{volume_change_low_mm3:+.0f} to {volume_change_high_mm3:+.0f}).",
        "stenosis": "From {percent_before:.0f} to {percent_after:.0f}% (± {interval_percent:.0f}).",
        "artery": "It was {diameter_before_mm:.1f} mm wide, and changed by "
        "{diameter_change_mm:+.1f} mm (± {interval_mm:.1f}).",
    }
    keys = ("diameter_before_mm", "percent_before")
    numbers = forms[kind].format(**row) if any(row.get(key) is not None for key in keys) else ""
    if (rate := row.get("diameter_mm_per_year")) is not None:
        numbers += f" That is {rate:+.1f} mm and {row['volume_mm3_per_year']:+.0f} mm³ a year."
    return f"{numbers} {row.get('note', '')}".strip()


def _rates(row: Row, years: float | None) -> Iterator[tuple[str, float | None]]:
    for name, unit in (("volume", "mm3"), ("diameter", "mm")):
        change = row[f"{name}_change_{unit}"]
        yield f"{name}_{unit}_per_year", change / years if years and change is not None else None
