"""A program: print, as JSON, the seconds that each kernel takes on the whole of a scan."""

import json
import sys
import timeit
from collections.abc import Callable
from functools import partial
from unittest import mock

import numpy as np

from CerebroVascularSegLib import read
from CerebroVascularSegLib.compute.filters import gaussian, weighted_dilation
from CerebroVascularSegLib.compute.regrid import resize, shape_for
from CerebroVascularSegLib.core.progress import silent
from CerebroVascularSegLib.features.jerman import jerman
from CerebroVascularSegLib.features.tubes import tube_strength

from ..itk_filter import SCALES_MM

VESSELNESS = ("Tube strength, four scales", "Jerman's vesselness, four scales")


def main(path: str, repeats: str, *threads: str) -> None:
    """Give each kernel a row for each repeat, in which the numbers of threads take turns."""
    scan = read(path)
    spacing, image = scan.spacing_kji, scan.array.astype(np.float32)
    kernels = {
        VESSELNESS[0]: lambda v: tube_strength(v, SCALES_MM, spacing, np.ones(v.shape, bool)),
        VESSELNESS[1]: lambda v: jerman(v, SCALES_MM, 0.7, spacing, np.ones(v.shape, bool), silent),
        "Gaussian, 1.2 mm": lambda v: gaussian(v, 1.2, spacing),
        "Nearby peak, 1.5 mm": lambda v: weighted_dilation(v, 1.5, spacing),
        "Resampling to 0.7 mm": lambda v: resize(v, shape_for(v.shape, spacing, 0.7)),
    }
    seconds = {}
    for name, kernel in kernels.items():
        kernel(image[:8, :8, :8].copy())  # Compiles it.
        run = partial(kernel, image)
        seconds[name] = [[_seconds(run, count) for count in threads] for _ in range(int(repeats))]
    print(json.dumps(seconds))


def _seconds(run: Callable[[], object], threads: str) -> float:
    with mock.patch.dict("os.environ", NUMBA_NUM_THREADS=threads):
        return timeit.timeit(run, number=1)


if __name__ == "__main__":
    main(*sys.argv[1:])
