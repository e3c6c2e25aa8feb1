"""What each term of `auto` is worth: it is taken out, and the accuracy benchmarks are run again."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from importlib import import_module
from typing import Any
from unittest.mock import patch

import numpy as np

from CerebroVascularSegLib import Volume, make_phantom, read, segment
from CerebroVascularSegLib.core.progress import silent
from CerebroVascularSegLib.core.settings import AutoParams, PreparationParams
from CerebroVascularSegLib.core.volume import crop
from CerebroVascularSegLib.methods import auto
from CerebroVascularSegLib.methods.auto.method import segment_auto
from CerebroVascularSegLib.preprocess.prepare import prepare

from ...crops import choose_cubes
from ...planted.faint_tubes import add_tubes, choose_axes, share_found
from ...scans import DATA, ICBM, ICBM_LABEL, PHILIPS, bullitt
from ...variants import dice
from ..tables import Row, print_table

_FAINT = 4 * 37.0  # Four times the noise of the Philips scan
_WITHOUT: dict[str, tuple[str, str, Any]] = {  # A file, a name in it, and what disables the term
    "Line ratio": ("ratios", "_LINE_THRESHOLD", np.inf),
    "Line under a tube": ("ratios", "_LINE_SUPPORT", (2.0, 2.0, 2.0)),
    "Parallel lines": ("tracks", "LineFilter.brightest_sides", lambda _, __, s, ___: 0.0 * s),
    "Tracking": ("tracks", "_follow", lambda _, __, response, *___: (response, response)),
    "Wide scales": ("ratios", "_WIDE_THRESHOLD", np.inf),
    "Texture": ("measures", "measure_texture", lambda *_: np.ones((1, 1, 1), np.float32)),
    "Texture beyond 1.25": ("ratios", "_ROUGH", np.inf),
    "Local mean contrast": ("ratios", "_GLARE_WEIGHT", 0.0),
    "Fat and marrow": ("ratios", "_CLUTTER_WEIGHT", 0.0),
    "Coarse voxels": ("ratios", "_COARSE_POWER", 0.0),
    "Wall of thin vessels": ("ratios", "_THIN_WALL", 0.0),
    "Clipped voxels": ("measures", "_CLIPPED_PEAK", 1.0),
    "Blur of fine voxels": ("measures", "_DENOISE_MM", 0.0),
    "Hysteresis": ("method", "_SEED", 1.0),
    "Bridges": ("method", "bridges", lambda sites, *_: np.zeros(len(sites), bool)),
    "Small components": ("method", "remove_small_components", lambda score, *_: score),
    "Their even shape": ("components", "_LUMPIEST", 1e6),
    "Their length if faint": ("components", "_FAINT_LENGTH", 1.0),
    "Their length at the edge": ("components", "_CUT_GAIN", 1.0),
    "Their line ratio": ("components", "_LINE_SEED", np.inf),
}


def run() -> None:
    """The first row is `auto` whole, and the others are the changes without one term."""
    scores = _scores()
    print_table("Without each term", ["Term", *scores], _rows(scores))


def _rows(scores: dict[str, Callable[[], float]]) -> Iterator[Row]:
    whole = np.array([score() for score in scores.values()])
    yield ["All", *whole]
    for term, (file, name, value) in _WITHOUT.items():
        import_module(f"{auto.__name__}.{file}")
        with patch(f"{auto.__name__}.{file}.{name}", value):
            changes = [score() for score in scores.values()] - whole
        yield [term, *(f"{each:+.3f}" for each in changes)]


def _scores() -> dict[str, Callable[[], float]]:
    rng, phantom = np.random.default_rng(0), make_phantom()
    icbm, label, philips = read(ICBM), read(ICBM_LABEL), replace(read(PHILIPS), warnings=())
    heads = [(_finder(read(image)), read(truth)) for image, truth in bullitt()[::2]]
    axes = choose_axes(philips, segment(philips), 100, rng)
    planted = _finder(add_tubes(philips, axes, np.full(len(axes), _FAINT)))
    boxes = choose_cubes(icbm, label.array > 0, 20, rng)
    crops = [(_finder(crop(icbm, box)), crop(label, box)) for box in boxes]

    def overlap(cases: list[tuple[Callable[[], Volume], Volume]]) -> Callable[[], float]:
        return lambda: float(np.mean([dice(find(), truth) for find, truth in cases]))

    tumour, fine = _finder(philips), _finder(read(DATA / "circle-crops" / "tof.mha"))
    return {
        "Bullitt": overlap(heads),
        "ICBM 0656": overlap([(_finder(icbm), label)]),
        "Its crops": overlap(crops),
        "Phantom": overlap([(_finder(phantom.scan), phantom.labels)]),
        "Faint tubes": lambda: float(share_found(planted(), axes).mean()),
        "Philips, against itself": overlap([(tumour, tumour())]),
        "A circle at 0.3 mm, likewise": overlap([(fine, fine())]),
    }


def _finder(scan: Volume) -> Callable[[], Volume]:
    prepared = prepare(scan, PreparationParams(), None, silent)
    return lambda: prepared.frame.restore(segment_auto(prepared, AutoParams(), silent).score >= 0.5)


BENCHMARKS = {"auto-terms": run}
