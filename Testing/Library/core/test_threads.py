"""Work that is shared among threads gives what one thread would."""

import numpy as np
import pytest

from CerebroVascularSegLib.core.threads import (
    flat_indices,
    in_parallel,
    thread_count,
    value_range,
    voxelwise,
)

SEVERAL_SLABS = np.random.default_rng(0).random((70, 60, 101), np.float32)


@pytest.mark.parametrize("count", [0, 1, 2, 47, 1000])
def test_threads_take_each_slice_once(monkeypatch, count):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    taken = []
    in_parallel(lambda start, stop: taken.extend(range(start, stop)), count)
    assert sorted(taken) == list(range(count))


@pytest.mark.parametrize("failing", [0, 1, 2, 9])
def test_an_error_in_any_range_reaches_the_caller(monkeypatch, failing):
    def fail(start, stop):
        if start <= failing < stop:
            raise IndexError(failing)

    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    with pytest.raises(IndexError, match=str(failing)):
        in_parallel(fail, 10)


@pytest.mark.parametrize(
    "array", [SEVERAL_SLABS, SEVERAL_SLABS.T[::-1], SEVERAL_SLABS.ravel(), np.zeros(0)]
)
def test_slabs_give_what_numpy_gives_for_the_whole(array):
    assert np.array_equal(voxelwise(np.square, array.dtype, array), array**2)
    assert np.array_equal(flat_indices(lambda x: x > 0.9, array), np.flatnonzero(array > 0.9))


def test_a_nan_in_any_slab_spoils_the_range():
    array = SEVERAL_SLABS.copy()
    assert value_range(array) == (array.min(), array.max())
    array[40, 0, 0] = np.nan
    assert np.isnan(value_range(array)).all()


def test_numpy_is_as_quiet_in_every_thread_as_in_the_caller(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "4")
    with np.errstate(divide="ignore"):
        modes = voxelwise(
            lambda x: np.sort(x) * (np.geterr()["divide"] != "ignore"), float, SEVERAL_SLABS
        )
    assert not modes.any()


@pytest.mark.parametrize("asked", ["", "0", "many"])
def test_an_unusable_thread_count_is_the_default(monkeypatch, asked):
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    default = thread_count()
    monkeypatch.setenv("NUMBA_NUM_THREADS", asked)
    assert thread_count() == default >= 1
