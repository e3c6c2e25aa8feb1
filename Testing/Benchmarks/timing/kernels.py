"""The time of each kernel on the Philips scan."""

import json
import os
import tempfile
import timeit
from functools import partial
from unittest import mock

import numpy as np
from scipy import ndimage
from skimage.morphology import max_tree

from CerebroVascularSegLib import read, segment
from CerebroVascularSegLib.compute.labelling import label
from CerebroVascularSegLib.compute.max_tree import MaxTree
from CerebroVascularSegLib.compute.morphology import FULL

from ...scans import PHILIPS
from ..tables import print_table
from ..usage import measure, measure_itk_filter
from .kernel_times import VESSELNESS

_TURNS = 21


def run() -> None:
    """ITK's filter uses all cores."""
    peer = measure_itk_filter(PHILIPS).seconds
    scalar = _kernel_seconds(3, "1", NUMBA_LOOP_VECTORIZE="0", NUMBA_SLP_VECTORIZE="0")
    columns = ["Kernel", "Seconds", "Times faster than ITK", "Gain by a second thread", "By SIMD"]
    rows = []
    for name, turns in _kernel_seconds(_TURNS, "1", "2").items():
        one, two = np.transpose(turns)
        seconds, by_simd = np.median(two), np.median(scalar[name]) / np.median(one)
        over_itk = peer / seconds if name in VESSELNESS else None
        rows.append([name, seconds, over_itk, np.median(one / two), by_simd])
    print_table("Kernels", columns, rows)
    _compare_with_libraries()


def _kernel_seconds(repeats: int, *threads: str, **settings: str) -> dict[str, list[list[float]]]:
    """The cache is new each time, as it does not tell how its code was compiled."""
    program = ["-m", "Testing.Benchmarks.timing.kernel_times", str(PHILIPS), str(repeats), *threads]
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, settings):
        return json.loads(measure(program, cache).output)


def _compare_with_libraries() -> None:
    """Where we do not use the usual library, on the Philips result."""
    result = segment(read(PHILIPS))
    vessels, brain = result.labels.array > 0, result.brain.array > 0
    score = result.score.array[50:70, 224:288, 224:288].copy()
    pairs = {
        "Pieces of the vessels": (partial(label, vessels), partial(ndimage.label, vessels, FULL)),
        "Pieces of the brain": (partial(label, brain), partial(ndimage.label, brain, FULL)),
        "Max-tree of a crop": (partial(MaxTree, score), partial(max_tree, score, 3)),
    }
    seconds = {
        name: [min(timeit.repeat(each, number=1, repeat=3)) for each in pair]
        for name, pair in pairs.items()
    }
    rows = ([name, ours, theirs / ours] for name, (ours, theirs) in seconds.items())
    print_table("Beside scipy and scikit-image", ["Task", "Seconds", "Times faster"], rows)


BENCHMARKS = {"kernels": run}
