"""Joining pieces of a vessel across the short, faint stretches where it seems to break."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csgraph, csr_array

from ...compute.max_tree import neighbour_lists, voxel_indices
from ...core.threads import voxelwise
from ...core.volume import Array
from . import _bridges


def bridged(
    score: Array, sites: Array, support: Array, gap_mm: float, spacing: Sequence[float]
) -> Array:
    """Raise the bridges of a score to 0.5, in place.

    A bridge may cross only `sites`, where a millimetre costs one over the `support`.
    """
    vessel = score.ravel()[sites] >= 0.5
    crossed = bridges(sites, score.shape, vessel, 1 / support.clip(max=2), gap_mm, spacing)
    score.ravel()[sites[crossed]] = 0.5
    return score


def bridges(
    sites: Array,
    shape: Sequence[int],
    vessel: Array,
    cost: Array,
    gap_mm: float,
    spacing: Sequence[float],
) -> Array:
    """Which sites lie on the cheapest paths that join separate pieces, without making loops.

    Args:
        sites: Flat indices of the vessel voxels and of the voxels that a path may cross.
        shape: Shape of the volume.
        vessel: Whether each site is vessel already.
        cost: Price of a millimetre through each site. A path may cost `gap_mm` in all.
        gap_mm: See `cost`.
        spacing: Voxel size along k, j and i, in mm.
    """
    crossed = np.zeros(len(sites), bool)
    if not vessel.any():
        return crossed
    size = (len(sites), len(sites))
    numbers = np.arange(len(sites), dtype=np.int32)
    starts, second = neighbour_lists(sites, shape, numbers)
    first = np.repeat(numbers, np.diff(starts))
    within = vessel[first] & vessel[second]
    kept = np.concatenate([[0], np.cumsum(within, dtype=np.int32)])
    inside = csr_array((np.ones(kept[-1]), second[within], kept[starts]), size)
    _, piece = csgraph.connected_components(inside, directed=False)

    first, second = first[~within], second[~within]
    price = _prices(sites, shape, first, second, np.where(vessel, 0, cost), spacing)
    distance, previous, source = np.where(vessel, 0, np.inf), numbers.copy(), numbers.copy()
    _bridges.spread(first, second, price, gap_mm / 2, distance, previous, source)
    total = voxelwise(
        lambda a, b, own: distance[a] + own + distance[b], float, first, second, price
    )
    meeting, reached_from = np.flatnonzero(total <= gap_mm), piece[source]
    one, other = reached_from[first[meeting]], reached_from[second[meeting]]
    apart = one != other
    meeting = meeting[apart]
    for edge in meeting[_cheapest_forest(one[apart], other[apart], total[meeting])]:
        for site in (first[edge], second[edge]):
            while not vessel[site]:
                crossed[site], site = True, previous[site]
    return crossed


def _prices(
    sites: Array,
    shape: Sequence[int],
    first: Array,
    second: Array,
    cost: Array,
    spacing: Sequence[float],
) -> Array:
    """The cost of each step between neighbouring sites."""
    # A step along an axis changes the parity of that index, so three bits tell its length.
    parity = ((voxel_indices(sites, shape) & 1) @ [4, 2, 1]).astype(np.uint8)
    lengths = np.sqrt(((np.indices((2, 2, 2)).reshape(3, -1).T * spacing) ** 2).sum(axis=1))
    return voxelwise(
        lambda a, b: lengths[parity[a] ^ parity[b]] * (cost[a] + cost[b]) / 2, float, first, second
    )


def _cheapest_forest(one: Array, other: Array, price: Array) -> Array:
    """The edges of a minimum spanning forest, in a graph where a pair may have many edges."""
    order = np.argsort(price, kind="stable")
    size = int(max(one.max(initial=0), other.max(initial=0))) + 1
    pairs = np.minimum(one, other).astype(np.int64) * size + np.maximum(one, other)
    pairs, places = np.unique(pairs[order], return_index=True)
    ends = (pairs // size).astype(np.int32), (pairs % size).astype(np.int32)
    forest = csgraph.minimum_spanning_tree(csr_array((places + 1.0, ends), (size, size)))
    return order[forest.data.astype(int) - 1]
