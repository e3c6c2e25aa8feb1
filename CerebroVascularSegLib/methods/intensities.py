"""The histogram and the mixture that are shown with a result."""

import numpy as np

from ..compute.statistics import sample
from ..core.errors import InputError
from ..core.volume import Array
from ..mixtures.em import Mixture
from ..mixtures.histogram import Histogram, histogram
from ..mixtures.models import fit_gaussians
from ..preprocess.prepare import Prepared


def fit_brain(scan: Prepared) -> tuple[Histogram, Mixture]:
    """Three Gaussians for the searched region (Li 2020)."""
    values = sample(scan.image.array, scan.region)
    data = histogram(values[values > 0.5 * scan.background])  # The mask's rim holds some skull.
    return data, fit_gaussians(data, count=3)


def histogram_columns(scan: Prepared, fit: tuple[Histogram, Mixture] | None) -> dict[str, Array]:
    """A method's own fit, or else that of the brain, as shares of the voxels in each bin."""
    try:
        data, mixture = fit or fit_brain(scan)
    except InputError:  # A drawn image has too few intensities, yet can be segmented.
        return {}
    *background, vessel = np.exp(mixture.log_joint(data.levels)) * data.width
    return {
        "intensity": scan.floor + scan.unit * data.levels,
        "observed": data.mass,
        **{f"background_{number}": mass for number, mass in enumerate(background, 1)},
        "vessel": vessel,
    }
