"""The artery tree: trunks, confidence, repeatability, pruning and occlusions."""

from collections import defaultdict
from functools import cache

import numpy as np
from scipy import ndimage

from CerebroVascularSegLib import InputError, LabelEditor, analyse, name_vessels, read
from CerebroVascularSegLib.core.arteries import DOUBTFUL_BELOW, MAIN_ARTERIES, NUMBERS
from CerebroVascularSegLib.core.volume import bounding_box, crop

from ..heads import mask_of
from ..planted import occlusions
from ..planted.visits import rescanned
from ..scans import DATA
from .follow_up import GROUPS, head
from .naming import dices_of
from .tables import print_table

_PLANTED = (  # In turn over the heads, six in each
    *((kind, artery) for artery in ("L-M1", "BA", "R-ICA") for kind in occlusions.KINDS),
    *((kind, artery) for artery in ("R-P1P2", "L-A1A2", "L-VA") for kind in ("gap", "stop")),
)
_EACH = 6


def _of(group):
    return "set aside" if group else "tuning"


@cache
def topbrain():
    """For each head: the planted fault or None, the truth, and the naming's results."""
    found, turn = [], 0
    for path in sorted((DATA / "named/topbrain").glob("*.nii.gz")):
        whole = read(path)
        whole = crop(whole, bounding_box(whole.array, (8, 8, 8)))
        faults = [_PLANTED[(turn := turn + 1) % len(_PLANTED)] for _ in range(_EACH)]
        for fault in (None, *(f for f in faults if NUMBERS[f[1]] in whole.array)):
            truth = (
                occlusions.without(whole, occlusions.KINDS[fault[0]](whole, fault[1]))
                if fault
                else whole
            )
            try:
                naming = name_vessels(mask_of(truth))
            except InputError:
                found.append((fault, np.zeros(100), [], []))
                continue
            inside = truth.array > 0
            dices = dices_of(
                truth.array[inside].astype(int), naming.labels.array[inside].astype(int)
            )
            rows = [
                (r["label"], r["confidence"]) for r in naming.vessels if r["confidence"] is not None
            ]
            found.append((fault, dices, rows, [each.artery for each in naming.occlusions]))
    return found


def confidence() -> None:
    """A name is right if its Dice is 0.5 or more. Nothing was fitted on these heads."""
    pairs = np.array([(p, dices[n] >= 0.5, n) for _, dices, rows, _ in topbrain() for n, p in rows])
    rows = []
    for name, own in (("All", pairs), ("1 to 12", pairs[pairs[:, 2] <= 12])):
        sure, right = own[:, 0] >= DOUBTFUL_BELOW, own[:, 1] > 0
        rows.append([name, sure[~right].mean(), (~sure[right]).mean()])
    print_table(
        "TopBrain, whole and with planted faults",
        ["Labels", "Wrong, and sure", "Right, and doubtful"],
        rows,
    )
    bands = np.digitize(pairs[:, 0], (0.3, 0.5, 0.7, 0.9))
    rows = (
        [pairs[bands == n, 0].mean(), pairs[bands == n, 1].mean(), str((bands == n).sum())]
        for n in np.unique(bands)
    )
    print_table("The reliability curve", ["Mean confidence", "Share right", "Names"], rows)
    erased = [
        np.nanmean(d[1:13]) for fault, d, _, _ in topbrain() if fault and fault[0] == "missing"
    ]
    print_table(
        "With one trunk erased",
        ["Heads", "Dice, labels 1 to 12"],
        [[str(len(erased)), np.mean(erased)]],
    )


def planted() -> None:
    """Planted is not real: a true occlusion also changes what fills beyond it."""
    hits = defaultdict(list)
    for fault, _, _, reported in topbrain():
        for name in (fault[1].split("-")[-1], "All") if fault else ():
            hits[name].append(fault[1] in reported)
    row = [f"{sum(each)} of {len(each)}" for each in hits.values()]
    print_table("Planted occlusions that are reported on the right artery", list(hits), [row])


def healthy() -> None:
    """A straight tube is 5 to 45 mm long and 1.8 to 5.5 wide, with a tortuosity under 1.5."""
    rows = []
    for name in ("ixi", "iflytek"):
        paths = sorted((DATA / "named" / name).glob("*.nii.gz"))
        for group in (0, 1):
            tubes, both, alarms = [], [], []
            for naming in (name_vessels(mask_of(read(path))) for path in paths[group::2]):
                found = {row["abbreviation"]: row for row in naming.arteries}
                tubes += [_is_tube(found[each]) for each in ("R-M1", "L-M1", "BA")]
                both.append(found["R-A3"]["present"] and found["L-A3"]["present"])
                alarms.append(bool(naming.occlusions))
            rows.append(
                [f"{name}, {_of(group)}", *(f"{sum(e)} of {len(e)}" for e in (tubes, both, alarms))]
            )
    columns = ["Masks", "M1s and basilars that are one tube", "Both A3s", "Heads with an occlusion"]
    print_table("Healthy heads", columns, rows)


def _is_tube(row):
    sizes = row["length_mm"], row["diameter_mm"], row["tortuosity"]
    return None not in sizes and 5 < sizes[0] < 45 and 1.8 < sizes[1] < 5.5 and sizes[2] < 1.5


def repeats() -> None:
    """Each scan around its circle, twice: turned by 3 and by 8 degrees, with new noise."""
    widths, spans, statements, same = [], [], [], []
    for path in (path for paths in GROUPS.values() for path in paths):
        rng = np.random.default_rng(0)
        studies = [analyse(rescanned(head(path)[0], rng, 1.0, turn)[0]) for turn in (3, 8)]
        one, other = ({r["abbreviation"]: r for r in each.naming.arteries} for each in studies)
        for a, b in (
            (one[n], other[n])
            for n in MAIN_ARTERIES
            if one[n]["length_mm"] and other[n]["length_mm"]
        ):
            widths.append(abs(a["diameter_mm"] - b["diameter_mm"]))
            spans.append(abs(b["length_mm"] / a["length_mm"] - 1))
        one, other = (
            s.naming.variants["anterior"] | s.naming.variants["posterior"] for s in studies
        )
        statements += [one[name] != other[name] for name in one]
        lists = [
            [
                sorted(str(f.artery) for f in each)
                for each in (s.candidates, s.stenoses, s.naming.occlusions)
            ]
            for s in studies
        ]
        same.append(lists[0] == lists[1])
    counts = (np.less(widths, 0.2), np.less(spans, 0.1), statements, same)
    columns = [
        "Diameters within 0.2 mm",
        "Lengths within 10%",
        "Statements that change",
        "The same findings",
    ]
    print_table(
        "The same scan again", columns, [[f"{sum(each)} of {len(each)}" for each in counts]]
    )


def pruning() -> None:
    """Of the voxels that lie in a ball of 2.5 mm."""
    rows = []
    for path in (path for paths in GROUPS.values() for path in paths):
        scan, study = head(path)
        mask, steps = mask_of(study.labels.labels), scan.spacing_kji
        core = ndimage.distance_transform_edt(mask.array, steps) > 1.25
        wide = (ndimage.distance_transform_edt(~core, steps) < 1.25) & (mask.array > 0)
        gone = LabelEditor(scan, mask).prune(min_length_mm=3).sites
        rows.append([path.name, 100 * wide.flat[gone].sum() / wide.sum()])
    print_table("Pruning twigs of 3 mm", ["Scan", "Wide lumen removed (%)"], rows)


PARTS = {f"tree-{part.__name__}": part for part in (confidence, planted, healthy, repeats, pruning)}


def run() -> None:
    """All parts."""
    for part in PARTS.values():
        part()


BENCHMARKS = {"tree": run}
