"""The labelling workbench: tracing, the review list, learning, and the panel's speed."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy.spatial import KDTree

from CerebroVascularSegLib import InputError, LabelEditor, Volume, evaluate, read, segment
from CerebroVascularSegLib.compute.morphology import components

from ..planting import is_found, stretches, with_errors
from ..scans import ICBM, ICBM_LABEL, bullitt
from .tables import Row, print_table

_CLICKS = (0, 10, 20, 50, 100, 200)


def run() -> None:
    """Tracing and the review list."""
    columns = ["Gaps", "Median Dice", "Lower quartile", "Refused", "Joined again"]
    columns += ["Bent gaps", "Their Dice", "Trace's distance (mm)", "Chord's distance (mm)"]
    print_table("Tracing gaps in the ICBM 0656 label", ["Length (mm)", *columns], _traces())
    columns = ["Labels", "Planted", "Gaps found", "False branches found", "Both"]
    print_table("Planted errors among twice as many review items", columns, _planted())
    columns = ["Clicks", "Fixes accepted", "Dice", "clDice"]
    print_table("A simulated corrector on the held-out Bullitt heads", columns, _corrector())


def _traces() -> Iterator[Row]:
    scan, labels = read(ICBM), read(ICBM_LABEL)
    for length_mm, count in ((12, 100), (40, 40)):
        gaps = islice(stretches(labels, length_mm, np.random.default_rng(1)), count)
        rows = np.array([_traced(scan, labels, gap) for gap in gaps])
        overlap, joined, strayed, chord = rows.T
        bent = chord > 2
        yield [
            *map(str, (length_mm, count)),
            *np.quantile(overlap, (0.5, 0.25)),
            *map(str, (np.isinf(strayed).sum(), int(joined.sum()), bent.sum())),
            *(np.median(each[bent]) for each in (overlap, strayed, chord)),
        ]


def _traced(scan: Volume, labels: Volume, gap) -> tuple[float, bool, float, float]:
    """Dice of the added with the cut voxels, and how far the axis gets from trace and chord."""
    cut = labels.array.copy()
    cut.flat[gap.sites] = 0
    editor, ends = LabelEditor(scan, labels.with_array(cut)), gap.axis[[0, -1]]
    chord = KDTree(np.linspace(*ends, 200)).query(gap.axis)[0].max()
    try:
        added = editor.trace(*ends).sites
    except InputError:
        return 0, False, np.inf, chord
    points = labels.to_point(np.column_stack(np.unravel_index(added, cut.shape)))
    index = np.rint(labels.to_index(gap.axis)).astype(int)
    box = tuple(
        slice(max(a - 15, 0), b + 15) for a, b in zip(index.min(0), index.max(0), strict=True)
    )
    truth, now = (components(each.array[box] != 0)[0] for each in (labels, editor.labels))
    own = truth == truth[tuple(index[0] - [side.start for side in box])]
    return (
        2 * np.isin(added, gap.sites).sum() / (len(added) + len(gap.sites)),
        len(np.unique(now[own & (cut[box] != 0)])) == 1,
        KDTree(points).query(gap.axis)[0].max(),
        chord,
    )


def _planted() -> Iterator[Row]:
    cases = {"ICBM 0656, 3 times": [(ICBM, ICBM_LABEL)] * 3, "Bullitt, held out": bullitt()[1::2]}
    for name, pairs in cases.items():
        found = np.array([_found(*map(read, pair), seed) for seed, pair in enumerate(pairs, 100)])
        yield [name, str(found.size), *found.mean(axis=(0, 2)), found.mean()]


def _found(scan: Volume, truth: Volume, seed: int) -> list[list[bool]]:
    tissue = segment(scan).brain.array
    labels, errors = with_errors(truth, tissue, 10, np.random.default_rng(seed))
    items = LabelEditor(scan, labels).review()[: 2 * sum(map(len, errors.values()))]
    return [[is_found(error, kind, items) for error in errors[kind]] for kind in errors]


def _corrector() -> Iterator[Row]:
    curves = np.mean([list(_corrected(*map(read, pair))) for pair in bullitt()[1::2]], axis=0)
    return ([str(clicks), *row] for clicks, row in zip(_CLICKS, curves, strict=True))


def _corrected(scan: Volume, truth: Volume) -> Iterator[tuple[int, float, float]]:
    """Each item costs one click: Accept if most of its fix is right, and else Next."""
    editor, accepted, seen = LabelEditor(scan, segment(scan)), 0, 0
    items = editor.review()
    for clicks in _CLICKS:
        for item in items[seen:clicks]:
            if np.mean((truth.array.flat[item.fix.sites] != 0) == (item.fix.after != 0)) > 0.5:
                editor.accept(item)
                accepted += 1
        seen, scores = clicks, evaluate(editor.labels, truth)
        yield accepted, scores.dice, scores.cldice
