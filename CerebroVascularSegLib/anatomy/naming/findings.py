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
from ...core.mesh import lengths
from ...core.volume import Array
from ..occlusions import covered_share
from .frame import Frame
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
    "branch_count",
)
_NO_THIRD_A2 = 0.84  # No model is fitted for it. So many of TopBrain's 25 heads have none.
_IN_SIGHT = 0.5  # Of its usual course, for a vessel to be missed and not outside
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


def judge_variants(variants: Variants, estimates: Mapping[str, Any]) -> dict[str, float | None]:
    """For each statement of the `variants`, the probability that it is right.

    It is None where it rests on a name that the user gave.
    """
    known = {**estimates.get("unseen", {}), **estimates.get("confidence", {})}
    chances: dict[str, float | None] = {}
    for name in (name for half in variants.values() for name in half):
        side = name[0]
        pair = {"A1": (f"{side}-A1A2", f"{side}-ICA"), "P1": (f"{side}-P1P2", "BA")}
        parts = [known.get(each) for each in pair.get(name[2:], (name,))]
        chances[name] = None if None in parts else round(float(np.prod(np.array(parts))), 2)
    if known and not variants["anterior"]["3rd-A2"]:
        chances["3rd-A2"] = _NO_THIRD_A2
    return chances


def _why_unseen(vessel: NamedVessel, voxels: Voxels, frame: Frame | None) -> str:
    is_outside = frame and covered_share(vessel.abbreviation, frame, voxels.grid) < _IN_SIGHT
    return OUTSIDE if is_outside else NOT_SEEN
