"""The walls that a model's vessels get in a scan much finer than those it learned from."""

import numpy as np

from ...compute.filters import gaussian, weighted_dilation
from ...compute.max_tree import MaxTree
from ...compute.regrid import resize, shape_for, spacing_for
from ...core.progress import Progress
from ...core.volume import Array, FlatIndices, Image
from ...features.hessian import Hessian
from ...preprocess.prepare import Prepared
from ..auto.bridges import bridged
from ..noise import finest_scale_mm, working_noise
from ..outcome import ramp
from .evidence import tube_evidence

_WALL_FRACTION = 0.45  # Of the peak contrast nearby.
_PEAK_SIGMA_MM = 1.5  # The reach of that peak.
_CLIPPED_PEAK = 1.8  # A clipped voxel's true contrast, over its own.
_LUMEN_SHARE = 0.35  # Of the bright vessels' contrast: above it a voxel needs no tube shape.
_LUMEN_NOISE = 5.0  # The least such level, in sigmas of the noise.
_SUREST_LUMEN = 1.5  # Times that level: a score of 1.
_FAT_WEIGHT = 15.0  # Raises that level, for each unit of clutter.
_MOST_FAT = 2.0  # The limit of that term.
_THRESHOLD = 0.9  # Of the tube evidence, far from any bright vessel.
_GLARE_WEIGHT = 4.0  # Raises it, for each unit of bright vessel nearby.
_GLARE_SIGMA_MM = 3.0  # The reach of streaks and ghosts.
_SEED = 1.4  # Evidence that a component must reach somewhere.
_FAINT = 0.6  # Evidence below which the score is 0, and no bridge may pass.
_BRIDGE_MM = 4.0  # The longest gap that is closed.
_LENGTH_MM = 6.0  # The shortest component that is kept.
_SCALE = 1.7  # Times the finest: where a component's shape is judged.
_LUMPIEST = 0.25  # Curvature along a component over that across it.
_FINE_MM = 0.6  # In larger voxels a vessel's own bends look like lumps, so more is allowed.
_SURE = 0.7  # A component that reaches this score may have any shape.


def score_walls(scan: Prepared, progress: Progress) -> Image:
    """A score whose 0.5 lies on the walls of the vessels that stand out voxel by voxel."""
    contrast = scan.image.array - np.float32(scan.background)
    sites = np.flatnonzero((contrast > working_noise(scan) / 2) & scan.region)
    evidence = tube_evidence(scan, contrast, sites, progress)
    evidence /= _THRESHOLD * (1 + _GLARE_WEIGHT * _glare(scan, contrast).ravel()[sites])
    lumen = _lumen(scan, contrast, sites)
    possible = (evidence > _FAINT) | (lumen > 0.8)
    sites, evidence, lumen = sites[possible], evidence[possible], lumen[possible]
    wall = _share_of_peak(scan, contrast, sites) / np.float32(_WALL_FRACTION)
    levels = np.minimum(_detected(evidence, lumen), ramp(wall, 0.6, 1, 1.25))
    tree = MaxTree(levels, sites, contrast.shape)
    score = tree.attribute_filter(tree.highest(_detected(evidence / _SEED, lumen)[tree.order]))
    score = bridged(score, sites, np.maximum(evidence, lumen), _BRIDGE_MM, scan.image.spacing_kji)
    return _remove_lumps(scan, score)


def _remove_lumps(scan: Prepared, score: Image) -> Image:
    spacing, tree = scan.image.spacing_kji, MaxTree(score)
    hessian = Hessian(scan.image.array, _SCALE * finest_scale_mm(scan), spacing)
    along, across, _ = hessian.eigenvalues(tree.sites).T
    allowed = _LUMPIEST * max(scan.image.voxel_mm3 ** (1 / 3) / _FINE_MM, 1)
    even = tree.total(allowed * across - np.abs(along)) > 0
    sure = tree.peak(score) >= _SURE
    return tree.attribute_filter((even | sure) & (tree.length_mm(spacing) >= _LENGTH_MM))


def _detected(evidence: Array, lumen: Array) -> Array:
    """A vessel is a clear tube, or so bright that its shape does not matter, as in an aneurysm."""
    return np.maximum(ramp(evidence, _FAINT, 1, 5), ramp(lumen, 0.8, 1, _SUREST_LUMEN))


def _glare(scan: Prepared, contrast: Image) -> Array:
    """How much bright vessel lies close by, from 0 to about 1. Streaks and ghosts grow with it."""
    shape, spacing = contrast.shape, scan.image.spacing_kji
    small = shape_for(shape, spacing, _GLARE_SIGMA_MM / 2)
    lit = resize(contrast.clip(0), small) / np.float32(scan.vessel_contrast)
    return resize(gaussian(lit, _GLARE_SIGMA_MM, spacing_for(shape, spacing, small)), shape)


def _lumen(scan: Prepared, contrast: Image, sites: FlatIndices) -> Array:
    """Brightness over the level that needs no tube shape. Near fat, that level is higher."""
    level = max(_LUMEN_SHARE * _bright_contrast(scan, contrast), _LUMEN_NOISE * working_noise(scan))
    lumen = contrast.ravel()[sites] / np.float32(level)
    if scan.clutter is None:
        return lumen
    doubt = (_FAT_WEIGHT * scan.clutter.at(sites)).clip(max=_MOST_FAT)
    return lumen - doubt * (_SUREST_LUMEN - lumen).clip(0)


def _bright_contrast(scan: Prepared, contrast: Image) -> float:
    if scan.clipped is None:
        return scan.vessel_contrast
    at_ceiling = float(np.median(contrast[scan.clipped & scan.region]))
    return _CLIPPED_PEAK * min(scan.vessel_contrast, at_ceiling)


def _share_of_peak(scan: Prepared, contrast: Image, sites: FlatIndices) -> Array:
    if scan.clipped is not None:
        contrast = np.where(scan.clipped, contrast * np.float32(_CLIPPED_PEAK), contrast)
    peaks = weighted_dilation(contrast, _PEAK_SIGMA_MM, scan.image.spacing_kji)
    return contrast.ravel()[sites] / peaks.ravel()[sites]
