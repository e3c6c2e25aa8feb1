"""An intensity mixture and a shape-aware Markov field (Li et al. 2020)."""

import numpy as np

from ..compute.regrid import resize
from ..core.progress import Progress, part
from ..core.settings import MrfParams
from ..features.jerman import jerman
from ..mixtures.models import crossing, vessel_odds
from ..preprocess.prepare import Prepared
from ..preprocess.resample import resample_isotropic
from .intensities import fit_brain
from .markov import Field
from .outcome import Outcome


def segment_mrf(scan: Prepared, params: MrfParams, progress: Progress) -> Outcome:
    """Label vessels by intensity, then let neighbours of like shape correct each other."""
    progress(0, "Fitting the mixture")
    data, mixture = fit_brain(scan)
    odds = vessel_odds(mixture, data, prior=False)  # Eq. 19 leaves the prior out.

    cubic = resample_isotropic(scan.image)
    image = cubic.array
    region = resize(scan.region, image.shape) > 0.5
    if not region.any():
        return Outcome(np.zeros(scan.region.shape, np.float32))
    shape = None
    if params.potential == "shape":
        shape = jerman(
            image, params.scales_mm, params.tau, cubic.steps, region, part(progress, 0.1, 0.5)
        )

    progress(0.5, "Estimating beta")
    sites = region & (image > scan.background)
    field = Field(np.interp(image[sites], data.levels, odds), sites, shape, params.neighbourhood)
    beta = field.estimate_beta() if params.beta is None else params.beta
    sweeps = field.relax(beta, params.iterations, part(progress, 0.7, 1))
    estimates = {
        "mixture": mixture.described(scan.floor, scan.unit),
        "sad": mixture.sad(data),
        "threshold": scan.own_units(crossing(data, odds)),
        "beta": beta,
        "sweeps": sweeps,
    }
    score = resize(field.score(beta), scan.region.shape).clip(0, 1) * scan.region
    return Outcome(score, estimates, (data, mixture))
