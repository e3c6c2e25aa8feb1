"""Connected components, found among the runs of a mask's rows.

The numbers are those of `scipy.ndimage.label`, which is the tests' oracle. It visits every voxel,
and a brain or a vessel tree has far fewer runs: see the `kernels` benchmark.
"""

import numpy as np
from scipy.sparse import csgraph, csr_array

from ..core.threads import flat_indices
from ..core.volume import Array, Mask


def label(mask: Mask, corners: bool = True) -> tuple[Array, Array]:
    """The pieces, numbered from 1 in raster order, and the voxel count of each number (0 for 0).

    Voxels join by their faces, and with `corners` by their edges and corners too.
    """
    depth, height, width = mask.shape
    # A blank row between slices and a blank voxel between rows keep runs from wrapping round.
    padded = np.zeros((depth, height + 1, width + 2), bool)
    padded[:, :-1, 1:-1] = mask
    flat = padded.ravel()
    edges = flat_indices(np.not_equal, flat[1:], flat[:-1])
    starts, stops = edges[::2], edges[1::2]
    row, plane = width + 2, (height + 1) * (width + 2)
    offsets = (row, plane - row, plane, plane + row) if corners else (row, plane)
    pairs = [_touching(starts, stops, offset, int(corners)) for offset in offsets]
    one, other = np.concatenate(pairs, axis=1)
    graph = csr_array((np.ones(len(one)), (one, other)), (len(starts),) * 2)
    count, piece = csgraph.connected_components(graph, directed=False)

    sizes = np.bincount(piece + 1, stops - starts, count + 1).astype(np.intp)
    rows = starts // row
    first = (rows - rows // (height + 1)) * width + starts % row
    ends = np.column_stack([first, first + stops - starts]).ravel()
    values = np.zeros(len(ends) + 1, np.int32)
    values[1::2] = piece + 1
    return values.repeat(np.diff(ends, prepend=0, append=mask.size)).reshape(mask.shape), sizes


def _touching(starts: Array, stops: Array, offset: int, reach: int) -> Array:
    """Two rows of run numbers: each run, and each that it overlaps when moved and lengthened."""
    first = np.searchsorted(stops, starts + (offset - reach), "right")
    counts = np.searchsorted(starts, stops + (offset + reach)) - first
    others = np.arange(counts.sum()) + np.repeat(first - (np.cumsum(counts) - counts), counts)
    return np.array([np.repeat(np.arange(len(starts)), counts), others], np.int32)
