"""What the neural method sees of a voxel: its features, and two small cubes around it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.progress import Progress
from ...core.volume import Array, FlatIndices
from ...features.tubes import tube_strength
from ...preprocess.prepare import Prepared
from ...preprocess.standardise import unit_contrast
from ..examples import candidate_sites
from ..frozen import context
from ..noise import finest_scale_mm, working_noise

# These are part of the model format.
_SIDE = 5  # Voxels along the edge of a cube, which holds a thin vessel and its surroundings.
_CONTRAST_GAIN = 8.0  # A cube is linear to 1/8 of the bright vessels' contrast, then logarithmic.
_RIDGE_GAIN = 2.0  # And likewise up to a tube strength of half a sigma of the noise.
_FAINTEST_RIDGE = 0.2  # Sigmas of the noise: a weaker tube is no candidate, unless it is bright.


class Patches:
    """The cubes of contrast and of tube strength around any voxel of a scan.

    Attributes:
        candidates: Flat indices of the voxels worth classifying: the bright ones, and the ridges,
            since a thin vessel in dark fluid may be no brighter than the tissue.
    """

    def __init__(self, scan: Prepared) -> None:
        self._scan, image = scan, scan.image.array
        ridges = tube_strength(image, [finest_scale_mm(scan)], scan.image.spacing_kji, scan.region)
        ridges /= np.float32(working_noise(scan))
        chosen = (ridges > _FAINTEST_RIDGE) & scan.region
        contrast = image - np.float32(scan.background)
        chosen.ravel()[candidate_sites(scan, contrast, scan.region)] = True
        del contrast
        self.candidates = np.flatnonzero(chosen)
        both = (_CONTRAST_GAIN * unit_contrast(scan, image), _RIDGE_GAIN * ridges)
        padded = [np.pad(np.arcsinh(v).astype(np.float16), _SIDE // 2, mode="edge") for v in both]
        self._cubes = [sliding_window_view(each, (_SIDE,) * 3) for each in padded]

    def cubes(self, sites: FlatIndices) -> Array:
        """For each site, its two cubes: an array of shape (sites, 2, 5, 5, 5)."""
        index = np.unravel_index(sites, self._scan.region.shape)
        return np.stack([cubes[index] for cubes in self._cubes], axis=1)

    def features(self, sites: FlatIndices, progress: Progress) -> Array:
        """For each of some candidates, a row of the context features."""
        features = np.empty((len(sites), context.COUNT), np.float32)
        for done, column in enumerate(context.context_features(self._scan, self.candidates, sites)):
            progress(done / context.COUNT, "Describing voxels")
            features[:, done] = column
        return features
