"""What `auto` measures at each voxel that may be vessel. docs/auto.md has the symbols.

Contrast is in sigmas of the noise. Only the candidates, a tenth of the brain, are measured.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...compute.filters import gaussian, repeat_edges, weighted_dilation
from ...compute.max_tree import voxel_indices, with_margin
from ...compute.regrid import nearest_values, resize, shape_for, spacing_for
from ...compute.statistics import robust_sigma
from ...core.progress import Progress
from ...core.threads import flat_indices, voxelwise
from ...core.volume import Array, FlatIndices, Image
from ...features.hessian import Hessian, spread_sites
from ...features.lines import LineFilter
from ...features.tubes import tube_strength
from ...preprocess.prepare import Prepared
from ..noise import finest_scale_mm, noise_floor, working_noise
from .surroundings import measure_glare, measure_texture
from .tracks import track_lines

_CLIPPED_PEAK = 1.9  # A clipped voxel's true contrast, over its own.
_LUMEN_SHARE = 0.35  # Of the bright vessels' contrast: above it a voxel needs no tube shape.
_LUMEN_LEAST = 5.0  # Sigmas. Noise never reaches it.
_LUMEN_MOST = 13.0  # Sigmas. A crop of the carotids must not ask for more than a whole head does.
_MARROW_NOISE = 8.0  # Sigmas. Nor may a crop of thin vessels ask for less than marrow shows,
_MARROW_TISSUE = 0.7  # or than this share of the tissue's level, if that is lower.
_DARKEST = -1.0  # Sigmas. With the dark side cut off, tissue between fluid and bone is no ridge.
_SCALE = 1.6  # Times the finest scale: the blur under the Hessian, and under the detail.
_WIDE_SCALES = (3.2, 6.0)  # Times the finest: trunks and sinuses.
_TUBE_NOISE = 0.14  # The spread of a curvature in MR noise of 1 sigma.
_DETAIL_NOISE = 0.3  # The median size of the detail in the same.
_DETAIL_RANGE = (-7.0, 9.0)  # Times its usual size. A line that crosses a trunk gains little.
_DENOISE_MM = 0.2  # A blur for voxels so fine that a line's samples would skip most of them.
_HALF_LINE_MM = 2.6  # At a finest scale of 0.5 mm. A vessel's bends leave a longer line.
_SIDE = 2.0  # Times the finest scale, from a line to those beside it: just outside the vessel.
_BRIGHT = 2.0  # Sigmas. A voxel this bright is a candidate.
_DIM = 0.8  # Sigmas. So is one this bright, if it is on a ridge:
_RIDGE = 1.5  # its detail is this many times the usual size.
_PEAK_SIGMA_MM = 1.5  # Reaches from the wall of a trunk to its full brightness.
_PLAIN_SITES = 50_000  # Enough for a spread to within 1%.


@dataclass(frozen=True)
class Measures:
    """The candidate voxels of a scan. Each array but `coarse` has one value for each.

    Attributes:
        sites: Their ascending flat indices.
        noise: The measured noise, in the sigmas of the contrast: under 1 where those are a floor.
        lumen_level: The contrast above which a voxel needs no tube shape.
        fat_level: The same next to fat, which may be brighter than a thin artery.
        contrast: Brightness above the tissue.
        peak: The highest contrast close by.
        along, across: The curvature along a tube, and the weaker one across it, over their noise.
        wide: The tube strength at the scales of trunks and sinuses, in the same units.
        line: The response of the tracked line filter.
        texture, glare: See `measure_texture` and `measure_glare`.
        clutter: How much fat and marrow lies close by.
        coarse: The contrast as an image, in voxels of twice the finest scale.
    """

    sites: FlatIndices
    noise: float
    lumen_level: float
    fat_level: float
    contrast: Array
    peak: Array
    along: Array
    across: Array
    wide: Array
    line: Array
    texture: Array
    glare: Array
    clutter: Array
    coarse: Image


def measure_candidates(scan: Prepared, progress: Progress) -> Measures:
    """Choose the voxels that are bright or lie on a ridge, and measure them."""
    spacing, shape, finest_mm = scan.image.spacing_kji, scan.region.shape, finest_scale_mm(scan)
    sigma = working_noise(scan)
    floor = noise_floor(scan) / sigma
    progress(0, "Finding tubes")
    # New memory costs more than a pass over the voxels, so each volume is used more than once.
    contrast = _fill_contrast(np.empty(shape, np.float32), scan)
    fat_level = _lumen_level(scan, contrast)
    level = min(fat_level, _LUMEN_MOST)
    limited = voxelwise(lambda x: x.clip(_DARKEST, level), np.float32, contrast, out=contrast)
    hessian = Hessian(limited, _SCALE * finest_mm, spacing)
    smooth = hessian.blurred[1:-1, 1:-1, 1:-1]
    plain = spread_sites(scan.tissue, _PLAIN_SITES)
    spread = np.float32(max(robust_sigma(hessian.eigenvalues(plain)[:, 1]), _TUBE_NOISE * floor))

    lines = _line_filter(finest_mm, spacing)
    padded = np.zeros(np.add(shape, 2 * lines.margin), np.float32)
    detail = padded[(slice(lines.margin, -lines.margin),) * 3]
    is_fine = min(spacing) < 2 * _DENOISE_MM
    sharp = gaussian(limited, _DENOISE_MM, spacing) if is_fine else limited
    _fill_detail(detail, sharp, smooth, plain, floor)
    del sharp
    repeat_edges(padded, lines.margin)

    contrast = _fill_contrast(limited, scan)
    sites = flat_indices(_is_candidate, detail, contrast, scan.region)
    indices = voxel_indices(sites, shape)
    along, across, _ = hessian.eigenvalues(indices).T / spread
    texture = measure_texture(scan, detail, smooth) if floor < 1 else np.ones((1, 1, 1), np.float32)
    spare = hessian.blurred.ravel()[: contrast.size].reshape(shape)
    peak = weighted_dilation(contrast, _PEAK_SIGMA_MM, spacing, out=spare).ravel()[sites]
    del hessian, smooth, spare
    coarse = resize(contrast, shape_for(shape, spacing, 2 * finest_mm))
    contrast = contrast.ravel()[sites]
    del limited

    progress(0.5, "Following lines")
    grid = spacing_for(shape, spacing, coarse.shape)
    scales_mm = [finest_mm * scale for scale in _WIDE_SCALES]
    wide = tube_strength(coarse.clip(_DARKEST), scales_mm, grid, np.ones(coarse.shape, bool))
    return Measures(
        sites=sites,
        noise=scan.noise / sigma,
        lumen_level=level,
        fat_level=fat_level,
        contrast=contrast,
        peak=peak,
        along=np.abs(along),
        across=across,
        wide=nearest_values(wide, shape, indices) / spread,
        line=track_lines(padded, with_margin(sites, shape, lines.margin), lines),
        texture=nearest_values(texture, shape, indices),
        glare=nearest_values(measure_glare(coarse, grid), shape, indices),
        clutter=np.zeros_like(along) if scan.clutter is None else scan.clutter.at(sites),
        coarse=coarse,
    )


def _fill_contrast(memory: Image, scan: Prepared) -> Image:
    background, gain = np.float32(scan.background), np.float32(1 / working_noise(scan))
    voxelwise(lambda values: (values - background) * gain, np.float32, scan.image.array, out=memory)
    if scan.clipped is not None:
        memory[scan.clipped] *= _CLIPPED_PEAK
    return memory


def _fill_detail(detail: Image, image: Image, smooth: Image, plain: Array, floor: float) -> None:
    """The image less its blur, in units of the usual size of that at the `plain` sites."""
    at = tuple(plain.T)
    usual = float(np.median(np.abs(image[at] - smooth[at]))) if len(plain) else 0
    gain = np.float32(1 / max(usual, _DETAIL_NOISE * floor))
    voxelwise(
        lambda a, b: ((a - b) * gain).clip(*_DETAIL_RANGE), np.float32, image, smooth, out=detail
    )


def _is_candidate(detail: Array, contrast: Array, region: Array) -> Array:
    return ((detail > _RIDGE) & (contrast > _DIM) | (contrast > _BRIGHT)) & region


def _lumen_level(scan: Prepared, contrast: Image) -> float:
    sigma = working_noise(scan)
    bright = scan.vessel_contrast / sigma
    if scan.clipped is not None:
        bright = min(_CLIPPED_PEAK * bright, float(np.median(contrast[scan.clipped & scan.region])))
    marrow = min(_MARROW_NOISE * scan.noise, _MARROW_TISSUE * scan.background) / sigma
    return max(_LUMEN_SHARE * bright, _LUMEN_LEAST, marrow)


def _line_filter(finest_mm: float, spacing: Sequence[float]) -> LineFilter:
    """In coarser voxels the lines are longer, and those beside them stay a whole voxel away."""
    side_mm = max(_SIDE * finest_mm, 1.1 * min(spacing))
    return LineFilter(_HALF_LINE_MM * np.sqrt(finest_mm / 0.5), side_mm, spacing)
