"""A small cohort, and ways for a case to go wrong in its own process."""

import os
import time
from pathlib import Path

import numpy as np

from CerebroVascularSegLib import read, segment, write
from CerebroVascularSegLib.cli import main
from CerebroVascularSegLib.cohorts import local_pool as batch_local
from CerebroVascularSegLib.cohorts.case_run import run_case
from CerebroVascularSegLib.io.folders.results import claim_folder

from ..shapes import angiogram, grid, tube
from .pages import summary


def write_scan(path, radius=2):
    volume = grid((20, 20, 20))
    write(angiogram(volume, tube(volume, radius)), path)


def assert_own_labels(row, folder="out"):
    """A row's labels are those of its own image, segmented alone."""
    expected = segment(read(row["image"])).labels.array
    assert np.array_equal(read(Path(folder, row["labels"])).array, expected)


def statuses(folder="out"):
    return {row["case"]: row["status"] for row in summary(folder)}


def misbehaving(task, claim):
    """`run_case`, unless the case's name asks for something else."""
    if task.case.name == "crashes":
        os._exit(7)
    if task.case.name == "hangs":
        with claim_folder(task.folder) as folder, folder.scratch():
            time.sleep(600)
    return run_case(task, claim)


def misbehaving_cvseg():
    batch_local.run_case = misbehaving
    main()


def thread_limits(*_):
    import numba

    return numba.config.NUMBA_NUM_THREADS, os.environ["OPENBLAS_NUM_THREADS"]


def wait_until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.02)
    return found
