"""What the forest method sees of a voxel. The order of the columns is part of the model format.

| Columns | Hold |
|---|---|
| 0 to 3 | Prior appearance: the Gibbs energy of each shell |
| 4 to 6 | Current appearance: log P(q, given brain), log P(q, given vessel), and their difference |
| 7 on | With `features="extended"`, the context features |
"""

from typing import NamedTuple

import numpy as np

from ...core.progress import Progress, part
from ...core.settings import ForestParams
from ...core.volume import Array, FlatIndices, Image, bounding_box
from ...mixtures.lcdg import GREYS
from ...preprocess.ggmrf import Enhancement, enhance, nearest_grey
from ...preprocess.prepare import Prepared
from ..frozen import context
from . import appearance

_PRIOR = slice(0, appearance.SHELLS)
_CURRENT = slice(_PRIOR.stop, _PRIOR.stop + 3)
_LEVEL_RANGE = (-0.2, 1.0)  # Unit contrast that the prior's levels span: fluid to bright vessel.
_LEVEL_GAIN = 10  # The levels are even up to a tenth of that contrast, and logarithmic above.


class Descriptors(NamedTuple):
    """Some voxels, a row each.

    Attributes:
        features: All but the prior's columns, which `add_prior` fills once it has potentials.
        neighbours, heights: What the prior is computed from.
    """

    features: Array
    neighbours: Array
    heights: Array

    def add_prior(self, potentials: Array) -> Array:
        """Complete the features in place, and return them."""
        energies = appearance.gibbs_energies(potentials, self.neighbours, self.heights)
        self.features[:, _PRIOR] = energies
        return self.features


def describe_voxels(
    scan: Prepared,
    params: ForestParams,
    candidates: FlatIndices,
    sites: FlatIndices,
    progress: Progress,
) -> Descriptors:
    """Enhance a scan, and describe its `sites`, which are among all its `candidates`."""
    extended = params.features == "extended"
    features = np.empty((len(sites), _CURRENT.stop + extended * context.COUNT), np.float32)
    slices = sites // scan.region[0].size
    enhanced = enhance(scan, params, part(progress, 0, 0.4))
    features[:, _CURRENT] = current_appearance(enhanced, slices, sites)
    neighbours = appearance.neighbour_levels(_quantise(scan, enhanced), sites)
    del enhanced
    span = bounding_box(scan.region)[0]
    heights = (slices - span.start) * appearance.HEIGHTS // (span.stop - span.start)
    if extended:
        for done, column in enumerate(context.context_features(scan, candidates, sites)):
            progress(0.4 + 0.6 * done / context.COUNT, "Describing voxels")
            features[:, _CURRENT.stop + done] = column
    return Descriptors(features, neighbours, heights)


def current_appearance(enhanced: Enhancement, slices: Array, sites: FlatIndices) -> Array:
    """Each site's log likelihoods under the LCDG of its own slice (Eq. 5), and their difference."""
    q = nearest_grey(enhanced.greys.ravel()[sites])
    brain = np.log(enhanced.p_brain[slices, q])
    vessel = np.log(enhanced.p_vessel[slices, q])
    return np.column_stack([brain, vessel, vessel - brain])


def _quantise(scan: Prepared, enhanced: Enhancement) -> Image:
    """The scan in the prior's levels, which are finest where the faint vessels are."""
    contrast = (np.arange(GREYS) * enhanced.per_grey - scan.background) / scan.vessel_contrast
    low, high = (np.arcsinh(_LEVEL_GAIN * end) for end in _LEVEL_RANGE)
    bin_edges = np.sinh(np.linspace(low, high, appearance.LEVELS - 1)) / _LEVEL_GAIN
    return np.searchsorted(bin_edges, contrast).astype(np.uint8)[nearest_grey(enhanced.greys)]
