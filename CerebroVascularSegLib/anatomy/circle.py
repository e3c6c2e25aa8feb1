"""The circle in a clinician's terms: its segments, its variants by calibre, and its angles."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..core.arteries import NUMBERS, next_segments
from ..core.mesh import lengths, unit
from ..geometry import curves
from ..geometry.tree.rows import TrunkGauge
from ..geometry.tree.trunks import ArteryTree, Trunk
from .naming import atlas
from .naming.frame import Frame

Row = dict[str, Any]

# An artery, the branch at which it is divided, where that usually is, and its two segments.
_DIVIDED = (
    ("A1A2", "Acom", "A1_A2", "A1", "A2"),
    ("P1P2", "{}-Pcom", "P1_P2", "P1", "P2"),
    ("ICA", "{}-OA", "OA_ORIGIN", "ICA-below-OA", "ICA-above-OA"),
)
_NAMES = {
    "A1": "anterior cerebral artery, A1",
    "A2": "anterior cerebral artery, A2",
    "P1": "posterior cerebral artery, P1",
    "P2": "posterior cerebral artery, P2",
    "ICA-below-OA": "internal carotid artery, below the ophthalmic origin",
    "ICA-above-OA": "internal carotid artery, above the ophthalmic origin",
}
_TERRITORIES = {"MCA": "M1", "ACA": "A1A2", "PCA": "P1P2"}
_FORKS = {  # The two arteries that meet, and whether they leave the fork
    "R-ICA terminus": ("R-M1", "R-A1A2", True),
    "L-ICA terminus": ("L-M1", "L-A1A2", True),
    "Basilar tip": ("R-P1P2", "L-P1P2", True),
    "Vertebrobasilar junction": ("R-VA", "L-VA", False),
}
_ARM_MM = 5.0  # Over which a direction is taken
_FEWEST_NODES = 3
HYPOPLASTIC_MM = 1.0
_HYPOPLASTIC_SHARE = 0.5  # Of the other A1
_DOMINANT = 1.25  # Times the other vertebral. Less is within the error of a diameter.
_WORDS = {"R": "right", "L": "left"}


def segment_rows(tree: ArteryTree, gauge: TrunkGauge, frame: Frame | None) -> list[Row]:
    """A row for each of A1, A2, P1, P2 and the carotid's two parts that is seen.

    An artery is divided at its branch, or with none seen, where the atlas has it.
    """
    rows = []
    for side, sign in (("R", atlas.RIGHT), ("L", atlas.LEFT)):
        for artery, branch, landmark, *names in _DIVIDED:
            if not (trunk := tree.trunk(f"{side}-{artery}")):
                continue
            at = np.flatnonzero(tree.touching(trunk.nodes, NUMBERS[branch.format(side)]))
            if len(at):
                place = int(at[0])
            elif frame:
                usual = frame.to_patient(atlas.landmark(landmark, sign))
                place = int(lengths(trunk.points - usual).argmin())
            else:
                continue
            parts = trunk.part(0, place), trunk.part(place, len(trunk.nodes) - 1)
            for name, part in zip(names, parts, strict=True):
                if len(part.nodes) >= _FEWEST_NODES and (part.is_fed or artery == "ICA"):
                    about = {
                        "abbreviation": f"{side}-{name}",
                        "name": f"{_WORDS[side].capitalize()} {_NAMES[name]}",
                        "part_of": f"{side}-{artery}",
                        "point": part.points[len(part.nodes) // 2].tolist(),
                    }
                    rows.append(about | gauge.row(part))
    return rows


def calibre_variants(diameters: Mapping[str, float], variants: Mapping[str, int]) -> Iterator[str]:
    """Sentences on what the diameters show. `variants` has both halves of the circle."""
    for side, other in ("RL", "LR"):
        pcom, p1 = (diameters.get(f"{side}-{name}") for name in ("Pcom", "P1"))
        if pcom and p1 and variants[f"{side}-P1"] and pcom > p1:
            yield f"The {_WORDS[side]} PCA is partly fetal: its Pcom is wider than its P1."
        a1, twin = (diameters.get(f"{each}-A1") for each in (side, other))
        if a1 and twin and a1 < _HYPOPLASTIC_SHARE * twin:
            yield f"The {_WORDS[side]} A1 is hypoplastic: under half as wide as the other."
        vertebral, twin = (diameters.get(f"{each}-VA") for each in (side, other))
        if vertebral and twin and vertebral > _DOMINANT * twin:
            yield f"The {_WORDS[side]} vertebral is dominant: over a quarter wider than the other."
    links = ("Acom", "R-A1", "L-A1", "R-Pcom", "L-Pcom", "R-P1", "L-P1")
    if thin := [name for name in links if diameters.get(name, np.inf) < HYPOPLASTIC_MM]:
        yield f"Hypoplastic, under {HYPOPLASTIC_MM:g} mm: {', '.join(thin)}."


def territory_lengths(tree: ArteryTree) -> dict[str, float]:
    """The length of all centrelines of each cerebral artery, in millimetres."""
    return {
        f"{side}-{name}": tree.length_mm(*next_segments(NUMBERS[f"{side}-{first}"]))
        for name, first in _TERRITORIES.items()
        for side in "RL"
    }


def fork_angles(tree: ArteryTree) -> dict[str, float | None]:
    """In degrees, between the first 5 mm of the two arteries that meet at each main fork."""
    angles: dict[str, float | None] = dict.fromkeys(_FORKS)
    for fork, (*names, leaves) in _FORKS.items():
        trunks = [tree.trunk(str(name)) for name in names]
        arms = [_arm(t, leaves) for t in trunks if t and (t.is_fed if leaves else t.goes_on)]
        if len(arms) == 2:
            angles[fork] = float(np.degrees(np.arccos(np.clip(arms[0] @ arms[1], -1, 1))))
    return angles


def _arm(trunk: Trunk, leaves: bool) -> np.ndarray:
    points = trunk.points if leaves else trunk.points[::-1]
    return unit(curves.at(points, np.array([_ARM_MM]))[0] - points[0])
