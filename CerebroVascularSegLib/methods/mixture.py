"""Intensity alone: a mixture for the whole head, and the MAP rule (Hassouna et al. 2003)."""

from ..compute.pieces import Pieces
from ..core.progress import Progress
from ..core.settings import MixtureParams
from ..core.volume import Array
from ..mixtures.histogram import histogram
from ..mixtures.models import crossing, fit_hassouna, vessel_odds
from ..preprocess.prepare import Prepared
from .outcome import Outcome, level_score

_CORE_SHARE = 0.75  # Of the bright vessels' contrast: where the automatic seeds are.
_LONG_MM = 20.0


def segment_mixture(scan: Prepared, params: MixtureParams, progress: Progress) -> Outcome:
    """Label the voxels that are more likely vessel than not, and that join a bright vessel."""
    progress(0, "Fitting the mixture")
    data = histogram(scan.everywhere)
    mixture = fit_hassouna(data)
    level = crossing(data, vessel_odds(mixture, data, prior=True))
    score = level_score(scan, scan.image.array, level)
    if params.connectivity:
        progress(0.5, "Following connections")
        score = _connected(scan, score, level)
    estimates = {
        "mixture": mixture.described(scan.floor, scan.unit),
        "sad": mixture.sad(data),
        "threshold": scan.own_units(level),
    }
    return Outcome(score, estimates, (data, mixture))


def _connected(scan: Prepared, score: Array, level: float) -> Array:
    """Region growing from automatic seeds: the brightest lumens, which fat does not match.

    Inside a mask no fat is left, so a dimmer piece may also stay for being long, as a sinus is.
    """
    core = max(scan.background + _CORE_SHARE * scan.vessel_contrast, level)
    pieces = Pieces(score)
    keep = pieces.peak(scan.image.array) >= core
    if not scan.region.all():
        keep |= pieces.length_mm(scan.image.steps) >= _LONG_MM
    return pieces.capped(keep)
