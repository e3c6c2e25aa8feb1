"""Naming: from true masks, from graphs, from our own segmentations, and its time."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import ndimage

from CerebroVascularSegLib import InputError, Volume, name_vessels, read, segment
from CerebroVascularSegLib.anatomy.naming.findings import find_variants
from CerebroVascularSegLib.anatomy.naming.voxels import Voxels
from CerebroVascularSegLib.core.arteries import NUMBERS, VEINS, VESSELS, opposite
from CerebroVascularSegLib.core.orientation import Reorientation, in_lps_order

from ..chen import GRAPHS, read_graphs
from ..scans import DATA, PHILIPS, bullitt
from .naming_graphs import CIRCLE, score_graph
from .tables import print_table
from .usage import measure_command, median_run

# These were set aside at first, and then tuned on. Every second IXI and Bullitt head is blind.
SET_ASIDE = ("005", "010", "016", "021", "025")
_LINKS = ("Acom", "R-Pcom", "L-Pcom")
_CROP_PARENTS = {"M2": "M1", "M3": "M1", "A3": "A1A2", "P3P4": "P1P2"}
_POSTERIOR, _ANTERIOR, _LEFT, _RIGHT = 2, 3, 4, 5  # IXI's territories.


def _name(labels: Volume) -> Volume:
    """A refusal names nothing, and so counts as wrong."""
    try:
        return name_vessels(labels.with_array((labels.array > 0).astype(np.uint8))).labels
    except InputError:
        return labels.with_array(np.zeros(labels.array.shape, np.uint8))


def dices_of(true: np.ndarray, ours: np.ndarray) -> np.ndarray:
    """By label. A label that neither has is NaN, and one that only one has is 0."""
    both, sizes = (
        np.bincount(true[true == ours], minlength=100),
        np.bincount(np.r_[true, ours], minlength=100),
    )
    return np.divide(2 * both, sizes, out=np.full(100, np.nan), where=sizes > 0)


def _score(truth: Volume, ours: np.ndarray) -> tuple[list[float], np.ndarray]:
    voxels = Voxels(truth)
    true, found = voxels.values.astype(int), ours[truth.array > 0].astype(int)
    dices = dices_of(true, found)
    links = [(NUMBERS[name] in true) == (NUMBERS[name] in found) for name in _LINKS]
    kinds = np.mean(np.isin(true, VEINS) == np.isin(found, VEINS))
    variant = find_variants(voxels, true) == find_variants(voxels, found)
    return [np.nanmean(dices[1:13]), *links, variant, kinds], dices


def topbrain() -> None:
    """The true masks of whole CT angiograms, and of crops of the circle."""
    columns = [
        "Dice, labels 1 to 12",
        *(f"{n} right" for n in _LINKS),
        "Variant right",
        "Artery or vein",
    ]
    scores, dices = {}, []
    for path in sorted((DATA / "named/topbrain").glob("*.nii.gz")):
        truth = read(path)
        scores[path.name[:3]], each = _score(truth, _name(truth).array)
        dices.append(each)
    groups = {
        "8 used first": [row for name, row in scores.items() if name not in SET_ASIDE],
        "5 used last": [scores[name] for name in SET_ASIDE],
        "All 13": list(scores.values()),
        "6 crops, of tuning heads": list(_crops()),
    }
    rows = ([name, *np.mean(each, axis=0)] for name, each in groups.items())
    print_table("TopBrain and TopCoW", ["Heads", *columns], rows)
    by_name: dict[str, list[float]] = {}
    for number in range(1, 41):
        name = VESSELS[number].abbreviation.removeprefix("R-").removeprefix("L-")
        by_name.setdefault(name, []).extend(each[number] for each in dices if each[number] >= 0)
    rows = ([name, str(len(each)), np.mean(each)] for name, each in by_name.items() if each)
    print_table("Dice of each vessel, all 13 heads", ["Vessel", "Cases", "Dice"], rows)


def _crops() -> Iterator[list[float]]:
    """TopCoW does not divide the cerebral arteries into segments."""
    table = np.arange(256)
    for side in "RL":
        for name, parent in _CROP_PARENTS.items():
            table[NUMBERS[f"{side}-{name}"]] = NUMBERS[f"{side}-{parent}"]
    for path in sorted((DATA / "named/topcow-crops").glob("*.nii.gz")):
        truth = read(path)
        yield _score(truth, table[_name(truth).array])[0]


def _territory(number: int) -> int:
    """A Pcom belongs to its carotid. A vein or an artery without a name is in no territory."""
    vessel = VESSELS.get(number)
    name = vessel.abbreviation.split("-")[-1] if vessel else ""
    if name in ("BA", "P1P2", "P3P4", "VA", "SCA", "AICA", "PICA"):
        return _POSTERIOR
    if name in ("A1A2", "A2", "A3", "Acom"):
        return _ANTERIOR
    if name in ("ICA", "M1", "M2", "M3", "Pcom", "AChA", "OA"):
        return _LEFT if vessel.side == "left" else _RIGHT
    return 0


def ixi() -> None:
    """Territories, among the voxels that have one."""
    table, shares = np.array([_territory(number) for number in range(256)]), []
    for path in sorted((DATA / "named/ixi").glob("*.nii.gz")):
        truth = read(path)
        assigned = truth.array > 1
        shares.append(np.mean(table[_name(truth).array[assigned]] == truth.array[assigned]))
    groups = {"30 set aside": shares[1::2], "All 61": shares}
    rows = ([name, np.mean(each), min(each)] for name, each in groups.items())
    print_table("IXI", ["Heads", "Voxels in the right territory", "Worst head"], rows)


def chen() -> None:
    """The junctions of the circle, in the paper's test split."""
    scores = [list(score_graph(graph).values()) for graph in read_graphs(DATA / GRAPHS, "test")]
    row = [str(len(scores)), np.all(scores, axis=1).mean(), *np.mean(scores, axis=0)]
    print_table("Chen's test split", ["Scans", "Whole circle right", *CIRCLE], [row])


def _trunks_are_right(named: Volume, arteries: Volume) -> bool:
    """Bullitt's labels have no names. So each trunk must be an artery there, in its own place."""
    centres = {}
    for name in ("BA", "R-M1", "L-M1", "R-A1A2", "L-A1A2"):
        own = named.array == NUMBERS[name]
        if own.sum() * named.voxel_mm3 < 20 or (arteries.array[own] > 0).mean() < 0.5:
            return False
        centres[name] = named.to_point(np.argwhere(own)).mean(axis=0)
    midline = np.median(arteries.to_point(np.argwhere(arteries.array))[:, 0])
    x = {name: centre[0] - midline for name, centre in centres.items()}
    between = (centres["R-A1A2"] + centres["L-A1A2"]) / 2
    return bool(
        x["R-M1"] < -15 < x["R-A1A2"] < x["L-A1A2"] < 15 < x["L-M1"]
        and abs(x["BA"]) < 12
        and centres["BA"][1] > between[1] + 8
        and centres["BA"][2] < between[2] - 5
    )


def scans() -> None:
    """From the scan to the names."""
    right = [
        _trunks_are_right(_name(segment(read(scan)).labels), read(truth))
        for scan, truth in bullitt()
    ]
    rows = [["10 set aside", str(sum(right[1::2]))], ["All 20", str(sum(right))]]
    print_table("Bullitt", ["Heads", "Basilar, both M1s and both ACAs right"], rows)


def poses() -> None:
    """The heads that were set aside: mirrored, stored in another order, and resampled at a tilt."""
    swap = np.array([opposite(n) if n in VESSELS else 0 for n in range(256)])
    order, rows = Reorientation((2, 0, 1), (0, 1)), []
    for case, plane in zip(SET_ASIDE, ((0, 1), (0, 2), (1, 2), (0, 1), (0, 2)), strict=True):
        head = in_lps_order(read(DATA / f"named/topbrain/{case}.nii.gz"))
        usual, inside = _name(head), head.array > 0
        mirrored = swap[_name(head.with_array(head.array[..., ::-1])).array[..., ::-1][inside]]
        stored = _name(order.apply(head)).array == order.view(usual.array)
        turned = _turned(usual, plane)
        kept = _name(turned).array[turned.array > 0] == turned.array[turned.array > 0]
        same = stored[order.view(inside)]
        rows.append([case, np.mean(mirrored == usual.array[inside]), same.mean(), kept.mean()])
    columns = ["Head", "Mirrored", "Another axis order", "Turned by 20 degrees"]
    print_table("Voxels that keep their names", columns, rows)


def _turned(labels: Volume, plane: tuple[int, int]) -> Volume:
    (a, b), turn, angle = plane, np.eye(3), np.radians(20)
    turn[[a, a, b, b], [a, b, a, b]] = np.cos(angle), -np.sin(angle), np.sin(angle), np.cos(angle)
    spacing, centre = np.array(labels.spacing_kji), np.array(labels.array.shape) / 2
    matrix = turn * spacing / spacing[:, None]
    return labels.with_array(
        ndimage.affine_transform(labels.array, matrix, centre - matrix @ centre, order=0)
    )


def speed() -> None:
    """Whole commands, after a run that fills the kernel cache. Naming includes the table."""
    with TemporaryDirectory() as folder:
        mask, named = Path(folder, "vessels.nii.gz"), Path(folder, "named.nii.gz")
        commands = (("segment", PHILIPS, "-o", mask), ("name", mask, "-o", named))
        runs = [[measure_command(*each, cache="") for each in commands] for _ in range(4)][1:]
    segmenting, naming = (median_run(each).seconds for each in zip(*runs, strict=True))
    columns = ["segment (s)", "name (s)", "Ratio"]
    print_table("The Philips scan", columns, [[segmenting, naming, naming / segmenting]])


PARTS = {f"naming-{part.__name__}": part for part in (topbrain, ixi, chen, scans, poses, speed)}


def run() -> None:
    """All parts."""
    for part in PARTS.values():
        part()


BENCHMARKS = {"naming": run}
