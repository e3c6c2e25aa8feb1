"""The patent's prior appearance: a Markov-Gibbs field of how vessels look at each height.

Its neighbourhoods are spherical shells, so it needs no alignment. Shell 0 is the voxel itself,
which gives the first-order potential. The sizes here are part of the model format.
"""

import numpy as np

from ...compute.max_tree import with_margin
from ...core.threads import in_parallel
from ...core.volume import Array, FlatIndices, Image
from . import _appearance

LEVELS = 24  # Q. Few, so that one scan's vessels fill a table of pairs.
HEIGHTS = 8  # Bands of z across the brain, about 15 mm each.
_RADII_VOXELS = (0.5, 1.2, 1.8, 2.3)  # Outer radii of the shells, of 1, 6, 20 and 30 voxels.
SHELLS = len(_RADII_VOXELS)
POTENTIALS_SHAPE = (HEIGHTS, SHELLS, LEVELS, LEVELS)
_PRIOR_VOXELS = 50  # Of all heights' counts that each height borrows, as some have few vessels.
_REACH = 2  # Voxels, along an axis, to the edge of the outermost shell.


def _shell_members() -> tuple[Array, Array]:
    """Offsets `k, j, i` in order of distance, and the shell of each."""
    block = np.indices((2 * _REACH + 1,) * 3).reshape(3, -1).T - _REACH
    block = block[np.argsort(np.linalg.norm(block, axis=1), kind="stable")]
    shell = np.searchsorted(_RADII_VOXELS, np.linalg.norm(block, axis=1))
    return block[shell < SHELLS], shell[shell < SHELLS]


_OFFSETS, _SHELL_OF = _shell_members()


def neighbour_levels(levels: Image, sites: FlatIndices) -> Array:
    """A row for each site: its own level, then those in its shells. `levels` are below `LEVELS`."""
    padded = np.pad(levels, _REACH, mode="edge")
    offsets = _OFFSETS @ [padded[0].size, padded.shape[2], 1]
    result = np.empty((len(sites), len(offsets)), np.uint8)
    sites = with_margin(sites, levels.shape, _REACH)
    in_parallel(_appearance.gather, len(sites), padded.ravel(), sites, offsets, result)
    return result


def learn_potentials(neighbours: Array, heights: Array) -> Array:
    """The Gibbs potentials V(q, q'; z), as centred co-occurrence frequencies (Eq. 8).

    Args:
        neighbours: `neighbour_levels` of the vessel voxels.
        heights: The band of each, below `HEIGHTS`.

    Returns:
        An array of `POTENTIALS_SHAPE`.
    """
    counts = np.zeros(POTENTIALS_SHAPE)
    np.add.at(counts, (heights[:, None], _SHELL_OF, neighbours[:, :1], neighbours), 1)
    counts += _PRIOR_VOXELS * counts.sum(axis=0) / len(neighbours)
    frequencies = counts / counts.sum(axis=(2, 3), keepdims=True)  # F
    uniform = np.array([1 / LEVELS] + [1 / LEVELS**2] * (SHELLS - 1))  # 1/Q, and 1/Q^2 for pairs
    return (frequencies - uniform[:, None, None]).astype(np.float32)


def gibbs_energies(potentials: Array, neighbours: Array, heights: Array) -> Array:
    """Eq. 9 and 10 for single voxels: a column for each shell, high where it is like a vessel's."""
    result = np.zeros((len(neighbours), SHELLS), np.float32)
    arguments = (neighbours, heights, _SHELL_OF, potentials, result)
    in_parallel(_appearance.sum_potentials, len(neighbours), *arguments)
    return result
