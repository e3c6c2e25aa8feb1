"""Follow-up, on second visits that are simulated from real scans."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from CerebroVascularSegLib import analyse, compare_visits, read, write
from CerebroVascularSegLib.core.mesh import lengths, unit
from CerebroVascularSegLib.core.volume import crop
from CerebroVascularSegLib.follow_up.registration import SAME_PERSON, register
from CerebroVascularSegLib.geometry.places import voxel_points
from CerebroVascularSegLib.meshing.alignment import moved
from CerebroVascularSegLib.workflows.visits.loading import visit_of

from ..planted.visits import rescanned, with_ball, with_throat
from ..scans import DATA, ICBM, PHILIPS, UNLABELLED
from .tables import print_table
from .usage import measure_command

GROUPS = {
    "tuning": (PHILIPS, UNLABELLED["icbm-0664"]),
    "set aside": (ICBM, UNLABELLED["icbm-0590"], DATA / "circle-crops/tof.mha"),
}
_SLAB_MM = (42, 55, 55)  # On each side of the circle, along k, j and i, which saves time
_HEIGHT = 0.7  # Of a sac's radius, by which its middle stands above the wall
_ROUNDS = 3


@cache
def head(path):
    """The part of a scan around its circle, and its study."""
    scan = read(path)
    middle = scan.to_index(analyse(scan).naming.frame.origin)
    half = np.divide(_SLAB_MM, scan.spacing_kji)
    scan = crop(
        scan,
        tuple(map(slice, *(each.clip(0).astype(int) for each in (middle - half, middle + half)))),
    )
    scan = scan.with_array(scan.array.copy())
    return scan, analyse(scan)


@dataclass
class Sac:
    foot: np.ndarray
    up: np.ndarray
    diameter_mm: float
    level: float

    @property
    def centre(self):
        return self.foot + _HEIGHT * self.diameter_mm / 2 * self.up


def choose_sacs(scan, study, rng, count):
    """On main arteries, where there is room. Each is a fifth dimmer than its parent."""
    vessels, sacs = KDTree(voxel_points(study.labels.labels)), []
    names = ("R-ICA", "L-ICA", "R-M1", "L-M1", "BA", "R-A1A2", "L-A1A2")
    trunks = [trunk for name in names if (trunk := study.naming.tree.trunk(name))]
    for _ in range(3000):
        trunk, size = trunks[rng.integers(len(trunks))], rng.uniform(4, 10)
        node = rng.integers(1, len(trunk.points) - 1)
        point, along = trunk.points[node], trunk.points[node + 1] - trunk.points[node - 1]
        up = unit(np.cross(along, rng.normal(size=3)))
        level = (
            0.8 * ndimage.map_coordinates(scan.array, scan.to_index(point)[:, None], float, 1)[0]
        )
        sac = Sac(point + trunk.radii[node] * up, up, size, level)
        index, margin = scan.to_index(sac.centre), (size / 2 + 6) / np.array(scan.spacing_kji)
        touched = vessels.data[vessels.query_ball_point(sac.centre, size / 2 + 2)]
        if (
            trunk.radii[node] > 1
            and lengths(point - study.naming.frame.origin) < 32
            and ((index > margin) & (index < scan.array.shape - margin)).all()
            and ((touched - sac.foot) @ up < 1).all()
            and all(lengths(sac.centre - each.centre) > 18 for each in sacs)
            and len(sacs := [*sacs, sac]) == count
        ):
            break
    return sacs


def choose_throats(study, sacs, rng):
    """Two places on wide trunks, clear of the sacs: one to narrow and one to close."""
    sites = [
        (name, trunk, at, point)
        for name in rng.permutation(["R-M1", "L-M1", "BA", "R-ICA", "L-ICA"])
        if (trunk := study.naming.tree.trunk(name)) and trunk.length_mm > 13
        for at in [trunk.length_mm - 12 if name.endswith("ICA") else min(trunk.length_mm / 2, 14)]
        for point in [trunk.points[np.abs(trunk.along - at).argmin()]]
        if all(lengths(point - each.centre) > each.diameter_mm / 2 + 8 for each in sacs)
    ]
    return sites[:2]


def painted(scan, sacs):
    for each in sacs:
        scan = with_ball(scan, each.centre, each.diameter_mm, each.level)
    return scan


def one_round(path, seed, found):
    """A first visit, a second without change, and a second with every kind of change."""
    (scan, healthy), rng = head(path), np.random.default_rng([seed, len(path.name)])
    sacs = choose_sacs(scan, healthy, rng, 3)
    throats = choose_throats(healthy, sacs, rng)
    base = painted(scan, sacs[:2])
    first = with_throat(base, *throats[0][1:3], 40) if throats else base
    scanned, start = rescanned(first, rng, 1.0, degrees=3)
    before = analyse(scanned)
    again, move = rescanned(first, rng)
    same = compare_visits(before, analyse(again))
    circle = moved(healthy.naming.frame.origin + 15 * np.vstack([np.eye(3), -np.eye(3)]), start)
    found["error"].append(
        lengths(
            moved(circle, same.transforms[0]) - moved(circle, move @ np.linalg.inv(start))
        ).mean()
    )
    found["overlap"].append(same.overlap)
    found["false"].append(bool(same.changes))
    for row in filter(None, (_at(same.aneurysms, moved(s.centre, move), 4) for s in sacs[:2])):
        found["stable"].append(row["change"] == "stable")
        if row["volume_change_mm3"] is not None:
            found["covers"].append(row["volume_change_low_mm3"] < 0 < row["volume_change_high_mm3"])
            found["repeat"].append(abs(row["volume_change_mm3"]) / row["volume_before_mm3"])
            found["least"].append((again.voxel_mm3 ** (1 / 3), row["least_growth_mm"]))

    later, wanted = base, {}
    for kind, sac in zip(("Growth of 1 mm", "A bleb of 2 mm", "A new sac"), sacs, strict=False):
        centre, size = sac.centre, sac.diameter_mm + ("Growth" in kind)
        if "bleb" in kind:
            centre, size = centre + (sac.diameter_mm / 2 + 0.5) * sac.up, 2
        later = with_ball(later, centre, size, sac.level)
        wanted[kind] = ("aneurysm",), sac.centre, 5
    for kind, site, percent in zip(
        ("From 40 to 70%", "A new occlusion"), throats, (70, 100), strict=False
    ):
        later = with_throat(later, *site[1:3], percent)
        wanted[kind] = ("stenosis", "occlusion")[percent == 100 :], site[3], 8
    later, move = rescanned(later, rng)
    changed = compare_visits(before, analyse(later))
    for kind, (kinds, point, reach) in wanted.items():
        rows = [
            row
            for row in changed.changes
            if row["kind"] in kinds and row["change"] in ("new", "grown")
        ]
        found[kind].append(bool(_at(rows, moved(point, move), reach)))


def _at(rows, point, reach_mm):
    near = [row for row in rows if lengths(row["point"] - point) < reach_mm]
    return min(near, key=lambda row: lengths(row["point"] - point), default=None)


def changes() -> None:
    """The same sacs, throats and scans, with and without a change."""
    results = {name: defaultdict(list) for name in GROUPS}
    for name, paths in GROUPS.items():
        for path in paths:
            for seed in range(_ROUNDS):
                one_round(path, seed, results[name])
    shares = {
        "false": "Pairs without change that report any",
        "stable": "Unchanged sacs called stable",
        "covers": "Intervals that cover zero",
        **{
            k: k
            for k in (
                "Growth of 1 mm",
                "A bleb of 2 mm",
                "A new sac",
                "From 40 to 70%",
                "A new occlusion",
            )
        },
    }
    rows = [
        ["Registration error, worst (mm)", *(max(each["error"]) for each in results.values())],
        ["Arteries that agree, least", *(min(each["overlap"]) for each in results.values())],
        [
            "Change of volume, median share",
            *(np.median(each["repeat"]) for each in results.values()),
        ],
        *(
            [words, *(f"{sum(each[key])} of {len(each[key])}" for each in results.values())]
            for key, words in shares.items()
        ),
    ]
    print_table("Simulated second visits", ["", *GROUPS], rows)
    sizes, least = np.array([pair for each in results.values() for pair in each["least"]]).T
    bands = np.digitize(sizes, (0.5, 0.65))
    names = ("Under 0.5 mm", "0.5 to 0.65 mm", "Over 0.65 mm")
    rows = [
        [names[n], str((bands == n).sum()), np.median(least[bands == n])] for n in np.unique(bands)
    ]
    print_table(
        "The least growth in diameter that can be told", ["Voxel", "Sacs", "Median (mm)"], rows
    )


def strangers() -> None:
    """Every pair of the scans' heads, and of ten IXI masks."""
    masks = (read(path) for path in sorted((DATA / "named/ixi").glob("*.nii.gz"))[1:20:2])
    groups = {
        "Scans": [visit_of(head(path)[1]) for paths in GROUPS.values() for path in paths],
        "IXI masks": [
            visit_of(analyse(b := m.with_array((m.array > 0).astype("u1")), b)) for m in masks
        ],
    }
    overlaps = {
        name: [register(*pair)[1] for pair in combinations(each, 2)]
        for name, each in groups.items()
    }
    rows = (
        [name, f"{sum(np.less(each, SAME_PERSON))} of {len(each)}", max(each)]
        for name, each in overlaps.items()
    )
    print_table("Different people", ["Pairs", "Refused", "Arteries that agree, most"], rows)


def speed() -> None:
    """Whole commands on the Philips scan."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        write(rescanned(read(PHILIPS), np.random.default_rng(0))[0], folder / "again.nii")
        measure_command("analyse", folder / "again.nii", "-o", folder / "after", cache="")
        runs = {
            "`analyse`": measure_command("analyse", PHILIPS, "-o", folder / "before", cache=""),
            "`follow-up` of two studies": measure_command(
                "follow-up", folder / "before", folder / "after", "-o", folder / "changes", cache=""
            ),
        }
    rows = (
        [k, run.seconds, run.seconds / runs["`analyse`"].seconds, run.gigabytes]
        for k, run in runs.items()
    )
    print_table("The Philips scan", ["Command", "Seconds", "Ratio", "Peak GB"], rows)


PARTS = {f"follow-up-{part.__name__}": part for part in (changes, strangers, speed)}


def run() -> None:
    """All parts."""
    for part in PARTS.values():
        part()


BENCHMARKS = {"follow-up": run}
