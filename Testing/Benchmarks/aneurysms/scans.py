"""From the scan: `segment`, then `find_aneurysms`."""

from collections.abc import Iterator

import numpy as np

from CerebroVascularSegLib import find_aneurysms, read, segment
from CerebroVascularSegLib.core.mesh import lengths

from ...planted.sacs import plant_sacs
from ...scans import ICBM, UNLABELLED
from ..tables import Row, print_table

TOF = {
    "Philips": UNLABELLED["philips"],
    "ICBM 0656": ICBM,
    "ICBM 0590": UNLABELLED["icbm-0590"],
    "ICBM 0664": UNLABELLED["icbm-0664"],
    "MRA without background": UNLABELLED["stripped-mra"],
}
_ROTATIONAL_SAC = (160, 106, 110)  # k, j, i
_ROUNDS_MM = ((3.5, 5, 8, 11), (4, 6, 10, 15))  # The diameters that are planted together.
_SEEDS = (11, 12)  # No rule was chosen on the sacs that these draw.


def run_scans() -> None:
    """A planted sac is found if a candidate of the default list lies in it."""
    image = read(UNLABELLED["3dra"])
    sac = image.to_point(np.array(_ROTATIONAL_SAC))
    found = find_aneurysms(segment(image), image)
    ranks = [
        f"{rank}, with a score of {each.score:.2f}"
        for rank, each in enumerate(found, 1)
        if lengths(each.point - sac) < each.measures["max_diameter_mm"] / 2
    ]
    print(f"The 3DRA has {len(found)} candidates. Its sac's rank: {', '.join(ranks) or 'none'}\n")
    sizes = [f"{size:g} mm" for size in sorted(np.ravel(_ROUNDS_MM))]
    print_table(
        "Planted sacs that are found", ["Scan", "Candidates with none", *sizes, "Labelled"], _rows()
    )


def find_planted(image, labels, diameters_mm, seed):
    """The sacs, the segmentation of the scan with them, and each one's candidate or None."""
    planted, sacs = plant_sacs(image, labels, diameters_mm, np.random.default_rng(seed))
    result = segment(planted)
    found = find_aneurysms(result, planted)
    inside = [
        [each for each in found if lengths(each.point - sac.centre) < sac.diameter_mm / 2]
        for sac in sacs
    ]
    return sacs, result, [each[0] if each else None for each in inside]


def _rows() -> Iterator[Row]:
    totals = {size: [] for size in sorted(np.ravel(_ROUNDS_MM))}
    for name, path in TOF.items():
        image = read(path)
        labels, hits = segment(image).labels, {size: [] for size in totals}
        shares = []
        for seed in _SEEDS:
            for diameters in _ROUNDS_MM:
                sacs, result, found = find_planted(image, labels, diameters, seed)
                for sac, candidate in zip(sacs, found, strict=True):
                    shares.append(np.mean(result.labels.array.flat[sac.sites] > 0))
                    hits[sac.diameter_mm].append(candidate is not None)
                    totals[sac.diameter_mm].append(candidate is not None)
        yield [
            name,
            str(len(find_aneurysms(labels))),
            *map(_count, hits.values()),
            np.median(shares),
        ]
    yield ["All", None, *map(_count, totals.values()), None]


def _count(flags) -> str:
    return f"{sum(flags)} of {len(flags)}"


PARTS = {"aneurysm-scans": run_scans}
