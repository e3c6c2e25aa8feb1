"""Compiling the kernels ahead of the first run, by working on a small generated head."""

import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import get_args

import numpy as np

from ..core.errors import InputError, ScanWarning
from ..core.progress import Progress
from ..core.settings import Method
from ..editing.editor import LabelEditor
from ..editing.mirror import warm_up
from ..evaluation.scores import evaluate
from ..geometry.aneurysms.measures import measure_aneurysm
from ..geometry.surfaces.export import surface
from ..methods.ct.walls import dilate_sites
from ..methods.pipeline import segment
from ..preprocess.ct.bone import find_blur
from ..simulate.phantom import make_phantom
from .analysis.stages import analyse

_STAGE = "Compiling for this computer"


def compile_kernels(everything: bool, progress: Progress) -> None:
    """Those of a study. `everything` adds those of the other methods, of editing and of meshes."""
    progress(0, _STAGE)
    head = make_phantom(spacing_mm=1.5)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", ScanWarning)
        steps: list[Callable[[], object]] = [
            partial(segment, head.scan, separate=True),
            _for_ct,
            lambda: analyse(head.scan, head.labels).write(Path(folder, "study")),
        ]
        if everything:
            steps += [partial(segment, head.scan, method) for method in get_args(Method)]
            steps += [
                warm_up,
                lambda: LabelEditor(head.scan, head.labels).review([]),
                lambda: measure_aneurysm(surface(head.labels, decimate=0.2), head.aneurysm_point),
                partial(evaluate, head.labels, head.labels),
            ]
        for done, step in enumerate(steps):
            progress((done + 1) / (len(steps) + 1), _STAGE)
            with suppress(InputError):  # A refusal comes after its kernels have run.
                step()


def _for_ct() -> None:
    """The two kernels that only a CT with bone needs."""
    image = np.zeros((2, 2, 2), np.float32)
    find_blur(image, image > 0, 0, (1, 1, 1))
    dilate_sites(np.argwhere(image), 1, 1, (1, 1, 1), image)
