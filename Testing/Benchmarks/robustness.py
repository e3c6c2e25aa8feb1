"""How far the mask moves when the same head is stored, stripped or windowed differently."""

from collections.abc import Iterator

import numpy as np

from CerebroVascularSegLib import Volume, read, segment

from ..scans import ICBM, PHILIPS, bullitt
from ..variants import VARIANTS, dice
from .tables import print_table


def run() -> None:
    """Dice between the mask of each variant and that of the scan as it came."""
    paths = {"Philips": PHILIPS, "ICBM 0656": ICBM, "First Bullitt head": bullitt()[0][0]}
    columns = [dict(_overlaps(read(path))) for path in paths.values()]
    rows = ([name, *(column[name] for column in columns)] for name in columns[0])
    print_table("Dice with the unchanged scan's mask", ["Change", *paths], rows)


def _overlaps(scan: Volume) -> Iterator[tuple[str, float]]:
    first = segment(scan)
    for name, change in VARIANTS.items():
        yield name, dice(segment(change(scan)).labels, first.labels)
    half_tissue = np.float32(first.estimates["background"] / 2)
    for name, array in (
        ("stripped to our brain mask", scan.array * first.brain.array),
        ("windowed from half the tissue level", (scan.array - half_tissue).clip(0)),
    ):
        yield name, dice(segment(scan.with_array(array)).labels, first.labels)
