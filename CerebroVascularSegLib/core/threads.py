"""How work is spread over threads.

Compiled kernels and numpy's loops release the GIL, so Python threads can share ranges of them out.
That compiles several times faster than numba's own parallel loops, survives a fork, and is safe
when a caller segments from several threads. Ranges never overlap in what they write, so the result
does not depend on the number of threads.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Item = TypeVar("Item")
Result = TypeVar("Result")

_RANGES_PER_THREAD = 16  # With fewer, one thread waits for the last range of another.
_SLAB_VOXELS = 2**17  # A few arrays of this size stay in the cache from one operation to the next.


def thread_count() -> int:
    """NUMBA_NUM_THREADS, or else the number of processors that this process may use."""
    asked = os.environ.get("NUMBA_NUM_THREADS", "").strip()
    if asked.isdecimal() and int(asked):
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`function` of each item, in their order. An error or an interrupt stops all the threads."""
    waiting = deque(enumerate(items))
    results: list[Any] = [None] * len(waiting)

    def work() -> None:
        try:
            while True:
                try:
                    place, item = waiting.popleft()
                except IndexError:
                    return
                results[place] = function(item)
        finally:
            waiting.clear()

    helpers = min(thread_count(), len(waiting)) - 1
    with ThreadPoolExecutor(max(helpers, 1)) as pool:
        others = [pool.submit(copy_context().run, work) for _ in range(helpers)]
        work()  # This thread is running already, so it starts sooner than a new one.
        for other in others:
            other.result()
    return results


def side_by_side(*tasks: Callable[[], Any]) -> list[Any]:
    """The results of independent tasks."""
    return thread_map(lambda task: task(), tasks)


@contextmanager
def ahead(task: Callable[[], Result]) -> Iterator[Callable[[], Result]]:
    """Begin a task on a spare thread. The block gets a function that returns its result.

    With no thread to spare, the task runs when its result is first asked for.
    """
    if thread_count() == 1:
        yield cache(task)
        return
    with ThreadPoolExecutor(1) as pool:
        yield pool.submit(copy_context().run, task).result


def in_parallel(kernel: Callable[..., None], count: int, *arguments: Any) -> None:
    """Call `kernel(start, stop, *arguments)` over `range(count)` on all threads."""
    threads = min(thread_count(), count)
    if threads <= 1:
        kernel(0, count, *arguments)
        return
    kernel(0, 0, *arguments)  # Any compiling happens here, on the caller's thread.
    pieces = min(count, threads * _RANGES_PER_THREAD)
    ranges = pairwise(count * piece // pieces for piece in range(pieces + 1))
    thread_map(lambda ends: kernel(*ends, *arguments), ranges)


def by_slabs(function: Callable[[slice], Result], shape: tuple[int, ...]) -> list[Result]:
    """`function` of each of some slices, at least one, that cover the first axis of `shape`.

    Besides the threads, it spares numpy its temporary copies of the whole volume.
    """
    step = max(_SLAB_VOXELS // max(int(np.prod(shape[1:])), 1), 1)
    return thread_map(function, (slice(k, k + step) for k in range(0, max(shape[0], 1), step)))


def voxelwise(
    function: Callable[..., Any], dtype: Any, *arrays: NDArray[Any], out: NDArray[Any] | None = None
) -> NDArray[Any]:
    """`function(*arrays)` where a voxel's result depends on that voxel alone.

    The result is in C order, or is `out`, which may be one of the arrays.
    """
    result = np.empty(arrays[0].shape, dtype) if out is None else out

    def fill(slab: slice) -> None:
        result[slab] = function(*(array[slab] for array in arrays))

    by_slabs(fill, result.shape)
    return result


def as_floats(array: NDArray[Any]) -> NDArray[np.float32]:
    """Writable float32 in C order, as kernels take it. It is copied only if it is not that."""
    if array.dtype == np.float32 and array.flags.c_contiguous and array.flags.writeable:
        return array
    return voxelwise(np.asarray, np.float32, array)


def flat_indices(test: Callable[..., NDArray[Any]], *arrays: NDArray[Any]) -> NDArray[Any]:
    """`np.flatnonzero(test(*arrays))`, for a test of each voxel alone."""
    plane = int(np.prod(arrays[0].shape[1:]))

    def find(slab: slice) -> NDArray[Any]:
        return np.flatnonzero(test(*(array[slab] for array in arrays))) + slab.start * plane

    return np.concatenate(by_slabs(find, arrays[0].shape))


def value_range(array: NDArray[Any]) -> tuple[Any, Any]:
    """The lowest and the highest value, which are NaN if any is."""
    ends = np.array(by_slabs(lambda slab: (array[slab].min(), array[slab].max()), array.shape))
    return ends.min(), ends.max()
