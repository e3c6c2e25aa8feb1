"""What a named label map shows: the variant of the circle, and a row for each vessel."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...core.arteries import (
    NOT_SEEN,
    NUMBERS,
    OTHER_ARTERY,
    OTHER_VEIN,
    OUTSIDE,
    SEEN,
    VESSELS,
    NamedVessel,
)
from ...core.label_maps import NamedLabels
from ...core.mesh import lengths
from ...core.volume import Array
from ...geometry.centrelines.measures import measure
from ...geometry.centrelines.stenoses import Resolution
from ...geometry.centrelines.tables import artery_rows, name_points
from ...geometry.lumen import Lumen
from ...geometry.names import vessel_names
from . import atlas
from .frame import Frame
from .network import near
from .voxels import Voxels

Variants = dict[str, dict[str, int]]
MEASURES = (
    "length_mm",
    "diameter_mm",
    "narrowest_mm",
    "narrowest_x",
    "narrowest_y",
    "narrowest_z",
    "stenosis_percent",
    "stenosis_note",
    "tortuosity",
)
_GRADED = [n for n, v in VESSELS.items() if not v.is_vein and not v.is_tree]
_STUMP_MM = 2.5  # So much of what leaves a graded vessel stays on it, lest the cut narrow it.
_UNGRADED = "not graded here: use measure"
_UNFED = (
    "The {side} {artery} is seen, but neither its {first} nor the {link} joins it to the circle. "
    "The mask has a gap there, or the vessel is occluded."
)


def find_variants(voxels: Voxels, values: Array) -> Variants:
    """The circle as TopCoW writes it: 1 for a segment that is seen, and 0 for one that is not.

    An A1 is seen if that side's ACA touches its carotid, and a P1 if its PCA touches the basilar.
    """
    first, second = (values[rows] for rows in voxels.neighbours)
    touching = np.zeros((256, 256), bool)
    touching[first, second] = touching[second, first] = True

    def has(name: str) -> int:
        return int((values == NUMBERS[name]).any())

    def joins(name: str, parent: str) -> int:
        return int(touching[NUMBERS[name], NUMBERS[parent]])

    return {
        "anterior": {
            "L-A1": joins("L-A1A2", "L-ICA"),
            "Acom": has("Acom"),
            "3rd-A2": has("3rd-A2"),
            "R-A1": joins("R-A1A2", "R-ICA"),
        },
        "posterior": {
            "L-Pcom": has("L-Pcom"),
            "L-P1": joins("L-P1P2", "BA"),
            "R-P1": joins("R-P1P2", "BA"),
            "R-Pcom": has("R-Pcom"),
        },
    }


def list_vessels(
    voxels: Voxels, values: Array, frame: Frame | None, confidence: Mapping[str, float]
) -> list[dict[str, Any]]:
    """A row for every vessel that has a name, seen or not, without its measures.

    Args:
        voxels: Those of the label map.
        values: Their labels.
        frame: Where the head lies. Without it, no vessel is said to be outside the field of view.
        confidence: By abbreviation, for the vessels that were named automatically.
    """
    rows = []
    for number, vessel in VESSELS.items():
        if number in (OTHER_ARTERY, OTHER_VEIN):
            continue
        own = voxels.points[values == number]
        is_seen = bool(len(own))
        rows.append(
            {
                "label": number,
                "abbreviation": vessel.abbreviation,
                "name": vessel.name,
                "side": vessel.side,
                "present": is_seen,
                "status": SEEN if is_seen else _why_unseen(vessel, voxels, frame),
                "confidence": confidence.get(vessel.abbreviation) if is_seen else None,
                "volume_mm3": len(own) * voxels.grid.voxel_mm3,
                "point": own[lengths(own - own.mean(0)).argmin()].tolist() if is_seen else None,
            }
        )
    return rows


def find_gaps(variants: Variants, rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """A warning for each cerebral artery that is seen without anything that could feed it."""
    seen = {row["abbreviation"] for row in rows if row["present"]}
    links = {**variants["anterior"], **variants["posterior"]}
    notes = []
    for side, word in (("R", "right"), ("L", "left")):
        for label, artery, first, link in (
            ("A1A2", "ACA", "A1", "Acom"),
            ("P1P2", "PCA", "P1", "Pcom"),
        ):
            is_fed = links[f"{side}-{first}"] or links.get(link) or links.get(f"{side}-{link}")
            if f"{side}-{label}" in seen and not is_fed:
                notes.append(_UNFED.format(side=word, artery=artery, first=first, link=link))
    return notes


def measure_vessels(lumen: Lumen, names: NamedLabels) -> dict[int, dict[str, Any]]:
    """The measures of each named vessel, by its number.

    A surface and its cross-sections take most of the time of `measure`, so they are made only for
    the trunks and the small arteries that leave them. The trees get their widths from centrelines.
    """
    branches = lumen.centrelines.branches
    if not branches:
        return {}
    numbers = name_points(branches, vessel_names(names, None))
    rows = artery_rows(branches, numbers, {}, (), Resolution(lumen.voxels))
    for row in rows.values():
        row |= {"stenosis_percent": None, "stenosis_note": _UNGRADED}
    voxels = Voxels(names.labels)
    is_graded = np.isin(voxels.values, _GRADED)
    if not is_graded.any():
        return rows
    trunks = Lumen(
        voxels.to_volume(near(voxels.points, voxels.points[is_graded], _STUMP_MM)), lumen.image
    )
    if trunks.centrelines.branches:
        for number, row in measure(trunks, names=names).arteries.items():
            if number in _GRADED and number in rows:
                rows[number] = row | {key: rows[number][key] for key in ("length_mm", "tortuosity")}
    return rows


def _why_unseen(vessel: NamedVessel, voxels: Voxels, frame: Frame | None) -> str:
    if frame is None:
        return NOT_SEEN
    index = voxels.grid.to_index(frame.to_patient(atlas.usual_place(vessel)))
    is_inside = (index > -0.5).all() and (index < np.array(voxels.grid.array.shape) - 0.5).all()
    return NOT_SEEN if is_inside else OUTSIDE
