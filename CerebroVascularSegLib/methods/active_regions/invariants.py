"""Bogunović's 35 features: seven differential invariants at five scales (Eq. A.1 to A.4)."""

import numpy as np

from ...compute.filters import gaussian
from ...compute.max_tree import with_margin
from ...core.threads import in_parallel
from ...core.volume import Array, FlatIndices, Image
from ._invariants import invariants_at

_SIGMAS_VOXELS = (0, 0.5535, 0.9941, 1.5830, 2.4255)  # As the paper's appendix lists them.
_PER_SCALE = 7


def differential_invariants(image: Image, sites: FlatIndices) -> Array:
    """The features of some voxels. Their order is part of the model format.

    Args:
        image: On cubic voxels.
        sites: The voxels.

    Returns:
        A row for each site. For each scale in turn: L, g.g, tr H, tr H^2, tr H^3, g.Hg, g.H^2 g.
    """
    result = np.empty((len(sites), _PER_SCALE * len(_SIGMAS_VOXELS)), np.float32)
    sites = with_margin(sites, image.shape, 1)
    for scale, sigma in enumerate(_SIGMAS_VOXELS):
        blurred = gaussian(image, sigma, (1, 1, 1), margin=1)
        strides, first = (blurred[0].size, blurred.shape[2]), _PER_SCALE * scale
        in_parallel(invariants_at, len(sites), blurred.ravel(), sites, *strides, first, result)
    return result
