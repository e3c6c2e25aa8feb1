"""Recognising a rotational angiogram that still has its bone, in any units, and taking that out.

Such a scan has cubic voxels, an even tissue, a skull far above that, and long vessels that outshine
the skull. In a CT they do not, and in MR the skull is dark.
"""

from dataclasses import dataclass

import numpy as np

from ..compute.filters import gaussian
from ..compute.morphology import connected_to, dilate
from ..compute.regrid import resize, shape_for
from ..compute.statistics import sample
from ..core.volume import Array, Volume
from .hounsfield import find_mode
from .peaks import measure_surround
from .resample import resized

_CUBIC = 1.02  # The longest side of a voxel over the shortest.
_LARGEST_VOXEL_MM = 1.0  # Also what a header says that has lost its spacing.
_GRID_MM = 1.0  # Averages the noise away, and keeps an artery's level.
_LEAST_BACKGROUND = 0.2  # Of the voxels. A subtracted or windowed scan is blank instead.
_LEAST_BODY = 0.3  # Of the voxels: more than a skull, so that what lies below them is air.
_FAINT_BONE_SIGMAS = 5.0  # Of the tissue's spread, shading included: what is beyond is no tissue.
_DENSE_BONE_SIGMAS = 15.0  # The fat of most MR scans stays under it.
_LEAST_BONE = 0.03  # Of the voxels.
_SCALP_MM = 3.0  # In MR, the bright fat lies this close to air or to the dark skull.
_MOST_BY_DARK = 0.5  # Of what is bright. That is true of 0.3 of a skull, and 0.7 of such fat.
_BONE_PERCENTILE = 98  # Dense bone. The rest are teeth, and arteries that touch bone.
_ARTERY = 1.4  # Times its contrast, so about 2200 HU. Only enamel and metal rival that.
_SURROUND_MM = 5.0  # Beyond the wall of any artery.
_DARKEST_SURROUND = 0.15  # Of a voxel's own contrast. Bone has more bone around it.
_SITES = 20_000  # Enough for a percentile.
_CELL_MM = 5.0  # The length of the vessels is counted in cells of this size...
_LEAST_CELLS = 30  # ...of which a clip or a coil fills fewer.
_LEAST_SPREAD = 0.8  # Cells, across their main axis. A drain is as long, but is one straight line.
_BULK_SIGMA_MM = 2.0  # Under this blur...
_LEAST_BULK = 0.25  # ...a plate 1.3 mm thick fills this share, and a tube only if 3 mm wide.
_BLUR_MM = 2.0  # Of bone.
_WALL_MM = 1.0  # Of an artery, beyond the part that outshines bone.


@dataclass(frozen=True)
class Levels:
    """In the scan's units: soft tissue, its spread, dense bone, and what only arteries reach."""

    tissue: float
    spread: float
    dense_bone: float
    artery: float


def recognise_rotational(scan: Volume, modality: str) -> Levels | None:
    """The levels of an unsubtracted 3DRA; None for any other scan.

    Args:
        scan: Any scan, free of NaNs.
        modality: The user's choice, or "auto" for the header's and then the values'.
    """
    modality = scan.modality if modality == "auto" else modality
    is_cubic = max(scan.spacing) <= min(_CUBIC * min(scan.spacing), _LARGEST_VOXEL_MM)
    if modality != "3dra" and not (modality == "auto" and is_cubic):
        return None
    small = _shrink(scan)
    every = sample(small.array)
    values = every[every > every.min()]  # Leaves out what lies beyond the reconstruction.
    if len(values) <= _LEAST_BACKGROUND * len(every):
        return None
    tissue, spread = _find_tissue(values)

    def split_by_surround(level: float) -> tuple[Array, Array]:
        """Some of the voxels above a level: those that stand alone, and the others."""
        flat = np.flatnonzero(small.array > level)
        flat = flat[:: len(flat) // _SITES + 1]
        sites = np.column_stack(np.unravel_index(flat, small.array.shape))
        surround = measure_surround(small, sites, _SURROUND_MM) - tissue
        alone = surround < _DARKEST_SURROUND * (small.array.ravel()[flat] - tissue)
        return sites[alone], sites[~alone]

    faint_bone = tissue + _FAINT_BONE_SIGMAS * spread
    bright = np.mean(values > faint_bone)
    if not spread or bright < _LEAST_BONE:
        return None
    vessels, bone = split_by_surround(faint_bone)
    if bright * len(bone) <= _LEAST_BONE * (len(vessels) + len(bone)):
        return None
    dense = float(np.percentile(small.array[tuple(bone.T)], _BONE_PERCENTILE))
    if dense < tissue + _DENSE_BONE_SIGMAS * spread:
        return None
    dark = dilate(small.array < tissue - _FAINT_BONE_SIGMAS * spread, _SCALP_MM, small.spacing_kji)
    if dark[tuple(bone.T)].mean() > _MOST_BY_DARK:
        return None
    artery = tissue + _ARTERY * (dense - tissue)
    cells = np.unique(split_by_surround(artery)[0] * small.spacing_kji // _CELL_MM, axis=0)
    if len(cells) < _LEAST_CELLS or np.linalg.eigvalsh(np.cov(cells.T))[1] < _LEAST_SPREAD**2:
        return None
    return Levels(tissue, spread, dense, artery)


def remove_bone(scan: Volume, levels: Levels) -> Volume:
    """The scan with soft tissue in place of bone and air. Arteries brighter than bone stay."""
    small = _shrink(scan)
    spacing, reach = small.spacing_kji, _FAINT_BONE_SIGMAS * levels.spread
    cores = connected_to(small.array > levels.dense_bone, small.array > levels.artery)
    arteries = dilate(cores, _WALL_MM, spacing)
    foreign = (np.abs(small.array - levels.tissue) > reach) & ~dilate(arteries, _WALL_MM, spacing)
    bulk = dilate(gaussian(foreign, _BULK_SIGMA_MM, spacing) > _LEAST_BULK, _BLUR_MM, spacing)
    kept = resize(~bulk | arteries, scan.array.shape)
    kept *= scan.array - np.float32(levels.tissue)
    return scan.with_array(kept + np.float32(levels.tissue))


def _shrink(scan: Volume) -> Volume:
    return resized(scan, shape_for(scan.array.shape, scan.spacing_kji, _GRID_MM))


def _find_tissue(values: Array) -> tuple[float, float]:
    """The commonest level above air, and the spread of the 40% of the values that are nearest."""
    low, high = np.percentile(values, [1, 97])
    upper = values[values > low + 0.15 * (high - low)]
    body = upper if len(upper) > _LEAST_BODY * len(values) else values
    level = find_mode(body)
    return level, float(np.percentile(np.abs(body - level), 40) / 0.7)
