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
    first, counts, piece = _runs(mask, corners)
    ends = np.column_stack([first, first + counts]).ravel()
    values = np.zeros(len(ends) + 1, np.int32)
    values[1::2] = piece
    labels = values.repeat(np.diff(ends, prepend=0, append=mask.size)).reshape(mask.shape)
    return labels, np.bincount(piece, counts, 1).astype(np.intp)


def voxel_pieces(mask: Mask) -> Array:
    """`label(mask)[0][mask]`, without the volume of numbers."""
    _, counts, piece = _runs(mask, corners=True)
    return piece.repeat(counts)


def _runs(mask: Mask, corners: bool) -> tuple[Array, Array, Array]:
    """The flat index where each run starts, its length, and its piece."""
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
    _, piece = csgraph.connected_components(graph, directed=False)
    rows = starts // row
    return (rows - rows // (height + 1)) * width + starts % row, stops - starts, piece + 1


def _touching(starts: Array, stops: Array, offset: int, reach: int) -> Array:
    """Two rows of run numbers: each run, and each that it overlaps when moved and lengthened."""
    first = np.searchsorted(stops, starts + (offset - reach), "right")
    counts = np.searchsorted(starts, stops + (offset + reach)) - first
    others = np.arange(counts.sum()) + np.repeat(first - (np.cumsum(counts) - counts), counts)
    return np.array([np.repeat(np.arange(len(starts)), counts), others], np.int32)
