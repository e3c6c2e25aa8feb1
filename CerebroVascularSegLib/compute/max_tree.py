"""Connectivity filters that act on a score, and so hold at every threshold at once.

scikit-image's `max_tree` gives the same components and is the tests' oracle. It is not used here
because it visits every voxel, and vessels fill a hundredth of them: see the `kernels` benchmark.
"""

from collections.abc import Sequence

import numpy as np

from ..core.threads import by_slabs, flat_indices, thread_map, voxelwise
from ..core.volume import Array, FlatIndices, Image
from . import _max_tree


def neighbour_offsets(shape: Sequence[int]) -> Array:
    """Flat offsets of the 3x3x3 block around a voxel, in raster order; number 13 is the voxel."""
    return (np.indices((3, 3, 3)).reshape(3, -1).T - 1) @ [shape[1] * shape[2], shape[2], 1]


def with_margin(flat: Array, shape: Sequence[int], margin: int) -> Array:
    """Flat indices of the same voxels, once the volume is padded by `margin` on every side."""
    _, height, width = shape
    extra = 2 * margin

    def widened(some: Array) -> Array:
        row = some // width
        rows_added = extra * (row // height) + margin * (height + extra + 1)
        return some + extra * row + rows_added * (width + extra) + margin

    return voxelwise(widened, np.intp, flat)


def voxel_indices(flat: Array, shape: Sequence[int]) -> Array:
    """Rows `k, j, i`. Floor division by one number is several times faster than `unravel_index`."""
    _, height, width = shape
    indices = np.empty((len(flat), 3), np.intp)

    def fill(some: slice) -> None:
        row = flat[some] // width
        k = row // height
        indices[some] = np.column_stack([k, row - k * height, flat[some] - row * width])

    by_slabs(fill, indices.shape)
    return indices


def adjacent_pairs(sites: Array, shape: Sequence[int], spacing: Sequence[float]) -> list[Array]:
    """Each pair of 26-adjacent sites once, and their distance."""
    padded, order = with_margin(sites, shape, 1), np.argsort(sites, kind="stable").astype(np.int32)
    ascending = padded[order]
    lengths = np.linalg.norm((np.indices((3, 3, 3)).reshape(3, -1).T - 1) * spacing, axis=1)
    pairs = []
    for offset, length in zip(
        neighbour_offsets(np.add(shape, 2).tolist())[:13], lengths, strict=False
    ):
        place = np.searchsorted(ascending, padded + offset)  # No offset is positive.
        found = np.flatnonzero(ascending[place] == padded + offset).astype(np.int32)
        pairs.append((found, order[place[found]], np.full(len(found), length)))
    return [np.concatenate(column) for column in zip(*pairs, strict=True)]


def neighbour_lists(sites: FlatIndices, shape: Sequence[int], node: Array) -> tuple[Array, Array]:
    """The 26-neighbours of each of some ascending sites that have a lower `node` number.

    Returns `starts` and `lists`, as in a compressed sparse row matrix of those numbers.
    """
    rows = neighbour_offsets(np.add(shape, 2).tolist())[1::3].copy()
    widened, starts = with_margin(sites, shape, 1), np.zeros(len(sites) + 1, np.int64)

    def list_some(some: slice) -> Array:
        own, counts = widened[some], starts[1:][some]
        cursors = np.searchsorted(widened, own[:1].sum() + rows - 1)
        lists = np.empty(26 * len(own) + 1, np.int32)
        _max_tree.earlier_neighbours(some.start, widened, node, rows, cursors, counts, lists)
        return lists[: counts.sum()].copy()

    lists = np.concatenate(by_slabs(list_some, (len(sites), len(rows))))
    return starts.cumsum(), lists


class MaxTree:
    """The 26-connected components of a score at all its positive levels.

    Each voxel with a positive score is a node, which stands for the component that holds it at
    its own level. Arrays of nodes are in falling order of level.

    Args:
        score: An image; or, with `sites` and `shape`, only its values at those ascending sites.

    Attributes:
        levels: The score of each node.
        order: For each node, its place among the `sites`.
    """

    def __init__(
        self, score: Array, sites: FlatIndices | None = None, shape: Sequence[int] | None = None
    ) -> None:
        self._shape = tuple(shape or score.shape)
        positive = flat_indices(lambda values: values > 0, score)
        flat = positive if sites is None else sites[positive]
        levels = score.ravel()[positive].astype(np.float32)
        # Positive floats sort as their bits do. The index below them makes every key unique.
        keys = (~levels.view(np.uint32)).astype(np.uint64) << 32 | np.arange(len(flat), dtype="u8")
        order = np.sort(keys).astype(np.uint32)
        self.order, self._flat, self.levels = positive[order], flat[order], levels[order]
        node, self._parent, root, newest = np.empty((4, len(flat)), np.int32)
        node[order] = np.arange(len(flat))
        starts, lists = neighbour_lists(flat, self._shape, node)
        _max_tree.link_parents(order, starts, lists, self._parent, root, newest)

    @property
    def sites(self) -> Array:
        """Rows `k, j, i` of the nodes' voxels."""
        return voxel_indices(self._flat, self._shape)

    def total(self, values: Array) -> Array:
        """The sum over each component of one value for each node."""
        return self._accumulate(values, _max_tree.TOTAL_BELOW)

    def highest(self, values: Array) -> Array:
        """The maximum over each component of one value for each node."""
        return self._accumulate(values, _max_tree.HIGHEST_BELOW).astype(np.float32)

    def peak(self, image: Image) -> Array:
        """The highest value of `image` in each component."""
        return self.highest(image.ravel()[self._flat])

    def length_mm(self, spacing: Sequence[float]) -> Array:
        """The diagonal of the box around each component."""
        positions = [index * step for index, step in zip(self.sites.T, spacing, strict=True)]
        sides = thread_map(lambda each: self.highest(each) + self.highest(-each), positions)
        return np.sqrt(sum(side**2 for side in sides))

    def filter_levels(self, attribute: Array) -> Array:
        """Levels that keep, at any threshold, only the components whose attribute reaches it too.

        If the attribute falls as a component grows, the part that had it stays.
        """
        levels = np.minimum(self.levels, attribute)
        return self._accumulate(levels, _max_tree.HIGHEST_ABOVE).astype(np.float32)

    def attribute_filter(self, attribute: Array) -> Image:
        """As `filter_levels`, but as an image."""
        return self.to_volume(self.filter_levels(attribute))

    def to_volume(self, values: Array) -> Image:
        """An image with each node's value at its voxel, and 0 elsewhere."""
        volume = np.zeros(self._shape, np.float32)
        volume.ravel()[self._flat] = values
        return volume

    def _accumulate(self, values: Array, mode: int) -> Array:
        values = np.array(values, float)
        _max_tree.accumulate(self._parent, values, mode)
        return values
