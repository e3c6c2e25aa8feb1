"""A mask cut into branches: every voxel belongs to one stretch of the centreline."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph, csr_array

from ..compute.pieces import adjacent_pairs
from ..core.volume import Array
from .skeleton import skeleton


@dataclass(frozen=True)
class Branches:
    """The stretches between junctions, and the junctions themselves, numbered from 0.

    Attributes:
        sites: Flat indices of the mask's voxels.
        owner: The branch of each site.
        contact_mm2: Sparse and symmetric: the area over which two branches meet.
    """

    sites: Array
    owner: Array
    contact_mm2: csr_array

    def mean(self, values: Array) -> Array:
        """The mean over each branch of a value for each site."""
        return np.bincount(self.owner, values) / np.bincount(self.owner)


def find_branches(mask: Array, steps: Sequence[float]) -> Branches:
    """Cut up a mask that is not empty."""
    sites = np.flatnonzero(mask)
    first, second, length = adjacent_pairs(sites, mask.shape, steps)
    count = len(sites)

    def degree(chosen: Array) -> Array:
        return np.bincount(np.concatenate([first[chosen], second[chosen]]), minlength=count)

    def spread(sources: Array, head_start: Array) -> tuple[Array, Array]:
        """Distance within the mask, less a source's head start; and which source is nearest."""
        hubs = count + np.arange(len(sources))
        # scipy 1.13 takes only 32-bit indices.
        ends = tuple(np.concatenate(e, dtype=np.int32) for e in ((first, hubs), (second, sources)))
        delay = head_start.max() - head_start + 1e-3
        graph = csr_array((np.concatenate([length, delay]), ends), (hubs[-1] + 1,) * 2)
        distance, _, hub = csgraph.dijkstra(graph, False, hubs, True, min_only=True)
        return distance[:count], sources[hub[:count] - count]

    faces = np.isin(np.abs(sites[first] - sites[second]), (1, mask.shape[2], mask[0].size))
    wall = np.flatnonzero(degree(faces) < 6)
    depth = spread(wall, np.zeros(len(wall)))[0] + min(steps) / 2

    on_line = skeleton(mask).ravel()[sites]
    along = on_line[first] & on_line[second]
    junction = degree(along) > 2
    along &= junction[first] == junction[second]
    lines = csr_array((length[along], (first[along], second[along])), (count, count))
    stretch = csgraph.connected_components(lines, directed=False)[1]
    # A wide vessel gets a head start, so that a thin one beside it takes none of its wall.
    _, nearest = spread(np.flatnonzero(on_line), depth[on_line])
    owner = np.unique(stretch[nearest], return_inverse=True)[1]

    across = owner[first] != owner[second]
    # Crofton's formula: every pair of neighbours, diagonal ones too, stands for some area.
    area = 2 / 13 * np.prod(steps) / length[across]
    ends = owner[first[across]], owner[second[across]]
    contact = csr_array((area, ends), (owner.max() + 1,) * 2)
    return Branches(sites, owner, contact + contact.T)
