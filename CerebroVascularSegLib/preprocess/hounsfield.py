"""Recognising a CT, and the scale of its values.

The brain is the one level that every CT of a head keeps. Each scale that would put the brain at its
density is tried in turn: the values as they are, then those that air or fat would give. A scale is
taken if the histogram fits, and the header or a second sign says that the scan is no MR.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..compute.morphology import dilate
from ..compute.regrid import shape_for
from ..core.threads import value_range
from ..core.volume import Array, Image, Volume
from .ct.blanks import find_blank, find_fill_values
from .peaks import measure_surround
from .resample import resized

_SAMPLES = 60_000  # Enough for the shares below.
_AIR_HU = -1000.0
_BRAIN_HU = 40.0  # Between white and grey matter, with some enhancement.
_FAT_HU = -100.0
_DENSEST_HU = 4100.0  # A flat region above this is padding, and no bone or metal that was clipped.
_BONE_HU = 600.0  # Above most enhanced blood.
_BODY_HU = -300.0  # Between lung and fat.
_SOFT_HU = (-40.0, 150.0)  # Between fat and contrast agent.
_TISSUE_HU = (10.0, 85.0)  # Where the commonest of that lies, at any tube voltage.
_PEAK_HU = 45.0  # Half the width of that peak: brain, fluid, muscle, and noise.
_LEAST_PEAK = 0.2  # Of the body. A head has 0.6, and fat shoulders take it down to 0.3.
_LEAST_BODY = 0.02  # Of the voxels.
_LEAST_AIR = 0.002  # Of the voxels: one paranasal sinus in a crop.
_AIR_WIDTH_HU = 150.0  # Noise, and a shift by the scanner's calibration.
_GAP_HU = (-650.0, -200.0)  # Between lung and fat, there is only partial volume.
_MOST_GAP = 0.6  # Of the soft tissue. A CT with its table has up to 0.4, and MR over 0.8.
_FLANK_HU = (100.0, 190.0)  # Above soft tissue, there are only marrow and partial volume.
_MOST_FLANK = 0.45  # Of the soft tissue. A CT has up to 0.3, and MR over 0.6.
_ABOVE_FAT = (0.08, 0.24)  # Of its height over air. Where fat is the commonest, here lies brain.
_SAME_SLOPE = 0.08  # A slope this near 1 is 1: the scan was only stored without its intercept.
_LEAST_NOISE_HU = 3.0  # A drawing has none.
_LEAST_BONE = 0.03  # Of the tissue, where only a skull tells a rescaled CT from a drawing.
_COARSE_MM = 2.0  # Keeps the skull, and averages the noise away.
_SCALP_MM = 4.1  # Two such voxels.
_PLATE_MM = 7.0  # Beyond the wall of any artery.
_LEAST_PLATES = (
    0.45  # Of what is as bright as bone. Crops of CT have over 0.5, and of MR under 0.4.
)
_DEPTH_MM = 1.5  # Beyond the ringing of an edge
_LEAST_BELOW_WATER = 1e-4  # Of a stripped brain. Real ones have up to 60 times as much.
_LEAST_SKULL = 0.25  # Of what surrounds the brain. In MR that is dark.
_LEAST_FAT = 0.04  # Of the soft tissue, in the scalp and the orbits
_LEAST_CLIPPED = 0.07  # Of all but air: a skull has 0.1. MR clips far less, in its fat.
_LEAST_CLIPPED_ML = 150.0  # More than any vessels that a window has clipped.


@dataclass(frozen=True)
class HounsfieldScale:
    """A stored value is `offset + slope * HU`.

    Attributes:
        blanks: Stored values that stand for no measurement where they fill a region.
        floor: The stored value at which a window has cut off everything darker, if one has.
        is_estimated: It is from brain and fat, and may be off by a fifth.
    """

    offset: float = 0.0
    slope: float = 1.0
    blanks: tuple[float, ...] = ()
    floor: float | None = None
    is_estimated: bool = False

    def to_hounsfield(self, array: Array, *, floor_as_air: bool = False) -> Image:
        """A float32 copy in Hounsfield units. Blanks, and padding below air, become air.

        Args:
            array: Stored values.
            floor_as_air: For the head's outline. What was cut off is also fat and some fluid.
        """
        image = np.subtract(array, self.offset, dtype=np.float32, order="C")
        if self.slope != 1:
            image /= np.float32(self.slope)
        for value in (*self.blanks, self.floor if floor_as_air else None):
            if value is not None:
                is_dense = value - self.offset > _DENSEST_HU * self.slope
                image[array == value if is_dense else find_blank(array, value)] = _AIR_HU
        return np.maximum(image, np.float32(_AIR_HU), out=image)


def recognise_ct(scan: Volume, modality: str) -> HounsfieldScale | None:
    """The scale of a CT that still has its tissue; None for any other scan.

    Args:
        scan: Any scan, free of NaNs.
        modality: The user's choice, or "auto" for the header's and then the values'.
    """
    modality = scan.modality if modality == "auto" else modality
    if modality not in ("auto", "cta") or min(scan.array.shape) < 2:
        return None
    every, fills = _sample_medians(scan.array), find_fill_values(scan.array)
    values = every[~np.isin(every, fills)]
    if len(values) < _LEAST_BODY * len(every):
        return None
    lowest = float(value_range(scan.array)[0])
    for guess in _guess_scales(every, values):
        scale = _with_fills(guess, fills, lowest, values.max())
        hu = (values - scale.offset) / scale.slope
        if _has_tissue_peak(hu) and _is_ct(scan, scale, every, hu, modality == "cta"):
            return scale
    return None


def _guess_scales(every: Array, values: Array) -> Iterator[HounsfieldScale]:
    """The likeliest first. `values` are `every` sample but the flat ones, which can be air."""
    has_air = _has_air(every)
    if has_air:
        yield HounsfieldScale()
    below_fill = every[every <= values.max()]
    for kept in (below_fill, values, values[values > values.min()]):  # The lowest may be padding.
        yield from _scale_by_air(kept)
    if not has_air:
        yield HounsfieldScale()  # Only now, as shifted air could pass for tissue.
        yield from _scale_by_fat(values)


def _with_fills(
    scale: HounsfieldScale, fills: tuple[float, ...], low: float, high: float
) -> HounsfieldScale:
    """Tell what each flat value is: air, the floor or the top of a window, or a blank."""
    blanks, floor = [], None
    for fill in fills:
        hu = (fill - scale.offset) / scale.slope
        if hu < _AIR_HU + _AIR_WIDTH_HU or (fill >= high and _SOFT_HU[1] < hu < _DENSEST_HU):
            continue
        if fill <= low:
            floor = fill
        else:
            blanks.append(fill)
    return replace(scale, blanks=tuple(blanks), floor=floor)


def _is_ct(scan: Volume, scale: HounsfieldScale, every: Array, hu: Array, is_said: bool) -> bool:
    """Whether the header or a second sign bears out a scale that puts the brain in its place."""
    is_stored = (scale.offset, scale.slope) == (0, 1)
    if is_stored and is_said:
        return True
    if not _is_unlike_mr(hu):
        return False
    if is_stored and (_has_air(every) or _is_airless_crop(hu) or _is_stripped(scan, scale)):
        return True
    if not _is_real_head(np.append(hu, _clipped_bone(every, scale))):
        return False
    if is_stored or scale.is_estimated:  # With no air to go by, the histogram says little.
        return scale.floor is not None and _is_brain_in_skull(_coarsen(scan, scale))
    if _is_fat_too_dark(hu):
        return False
    return is_said or _has_plates_of_bone(_coarsen(scan, scale))


def is_windowed_ct(scan: Volume) -> bool:
    """Whether a skull's worth of the scan is clipped at its top value, over a dimmer tissue."""
    values = _sample_medians(scan.array)
    lit = values[values > values.min()]
    clipped = np.count_nonzero(lit == values.max())
    clipped_ml = clipped / len(values) * scan.array.size * scan.voxel_mm3 / 1000
    return bool(
        _LEAST_CLIPPED * len(lit) < clipped < len(lit) / 2 and clipped_ml > _LEAST_CLIPPED_ML
    )


def find_mode(values: Array) -> float:
    """The middle of the shortest interval that holds a fifth of the values."""
    ordered, count = np.sort(values), len(values) // 5
    start = int(np.argmin(ordered[count:] - ordered[: len(ordered) - count]))
    return float(ordered[start + count // 2])


def _sample_medians(array: Array) -> Array:
    """Evenly spread medians of three nearby voxels, which tame a sharp kernel's noise."""
    stride = max(round((array.size / _SAMPLES) ** (1 / 3)), 1)
    reach = min(2, (min(array.shape) - 1) // 2)
    ends = np.subtract(array.shape, 2 * reach)
    starts = (0, reach, 2 * reach)
    picks = [array[tuple(slice(at, at + end, stride) for end in ends)] for at in starts]
    return np.sort(picks, axis=0)[1].astype(float).ravel()


def _has_tissue_peak(hu: Array) -> bool:
    body = np.count_nonzero(hu > _BODY_HU)
    soft = hu[(hu > _SOFT_HU[0]) & (hu < _SOFT_HU[1])]
    if body < _LEAST_BODY * len(hu) or not len(soft):
        return False
    level = find_mode(soft)
    share = np.count_nonzero(np.abs(soft - level) < _PEAK_HU) / body
    return bool(_TISSUE_HU[0] < level < _TISSUE_HU[1] and share > _LEAST_PEAK)


def _is_unlike_mr(hu: Array) -> bool:
    """Little in a head has the density of cork or is just above brain, while MR has every level."""
    tissue = np.count_nonzero(np.abs(hu - _BRAIN_HU) < _PEAK_HU)
    below, above = (
        np.count_nonzero((hu > low) & (hu < high)) for low, high in (_GAP_HU, _FLANK_HU)
    )
    return bool(below < _MOST_GAP * tissue and above < _MOST_FLANK * tissue)


def _has_air(values: Array) -> bool:
    return bool(np.mean(np.abs(values - _AIR_HU) < _AIR_WIDTH_HU) > _LEAST_AIR)


def _is_airless_crop(values: Array) -> bool:
    """Nearly all is brain or bone, and some is negative. An MR whose air is at 40 has neither."""
    between = np.mean((values > _BRAIN_HU + 2 * _PEAK_HU) & (values < _BONE_HU))
    return bool(values.min() < 0 and values.max() > _BONE_HU + 200 and between < 0.2)


def _is_stripped(scan: Volume, scale: HounsfieldScale) -> bool:
    """A brain among zeros, with fat at its rim or noise in its depth that reaches below them.

    MR is never negative, but for the faint ringing that resampling leaves around its edge.
    """
    if 0 not in scale.blanks:
        return False
    sparse = scan.array[tuple(np.s_[:: int(_DEPTH_MM / step) + 1] for step in scan.spacing_kji)]
    around = [np.roll(sparse, step, axis) > 0 for axis in range(3) for step in (1, -1)]
    deep = sparse[np.logical_and.reduce(around)]
    below = np.count_nonzero(deep < -1) + np.count_nonzero(sparse < _SOFT_HU[0])
    return bool(below > max(_LEAST_BELOW_WATER * len(deep), 3))


def _clipped_bone(every: Array, scale: HounsfieldScale) -> Array:
    """The Hounsfield units of the samples at the top value, unless that is a blank."""
    top = every[every == every.max()] if every.max() not in scale.blanks else every[:0]
    return (top - scale.offset) / scale.slope


def _scale_by_air(values: Array) -> Iterator[HounsfieldScale]:
    """For a CT that was shifted or scaled: put its two narrow peaks at air and at brain."""
    if len(values) < 1000:
        return
    low, high = np.percentile(values, [1, 99])
    upper = values[values > low + 0.2 * (high - low)]
    if not len(upper):
        return
    tissue = find_mode(upper)
    air = float(np.median(values[values <= low + 0.1 * (tissue - low)]))
    beyond = (upper - tissue) / (tissue - air)
    denser = upper[(beyond > _ABOVE_FAT[0]) & (beyond < _ABOVE_FAT[1])]
    if len(denser) > np.count_nonzero(np.abs(beyond) < _ABOVE_FAT[0]) / 3:
        tissue = find_mode(denser)
    slope = (tissue - air) / (_BRAIN_HU - _AIR_HU)
    slope = 1.0 if abs(slope - 1) < _SAME_SLOPE else slope
    yield HounsfieldScale(tissue - _BRAIN_HU * slope, slope)


def _scale_by_fat(values: Array) -> Iterator[HounsfieldScale]:
    """For a CT whose air a window has cut off: the second peak, below the brain's, is fat."""
    tissue = find_mode(values)
    darker = values[values < (values.min() + 2 * tissue) / 3]
    if len(darker) > max(_LEAST_FAT * len(values), 100):
        slope = (tissue - find_mode(darker)) / (_BRAIN_HU - _FAT_HU)
        yield HounsfieldScale(tissue - _BRAIN_HU * slope, slope, is_estimated=True)


def _is_fat_too_dark(hu: Array) -> bool:
    """Whether the flat floor of a window was taken for air, which stretches the whole scale."""
    darker = hu[hu < _SOFT_HU[0]]
    if _has_air(hu) or len(darker) < _LEAST_FAT * len(hu):
        return False
    return find_mode(darker) < _BODY_HU


def _coarsen(scan: Volume, scale: HounsfieldScale) -> Volume:
    coarse = resized(scan, shape_for(scan.array.shape, scan.spacing_kji, _COARSE_MM))
    return coarse.with_array(scale.to_hounsfield(coarse.array, floor_as_air=True))


def _is_brain_in_skull(coarse: Volume) -> bool:
    """Whether the tissue is one body between walls of bone, and no air around a bright head."""
    from .ct.cavity import find_cavity, measure_skull  # Few MR scans get this far.

    cavity = find_cavity(coarse.array, coarse.spacing_kji)
    if cavity is None or not cavity.any():
        return False
    centre = np.argwhere(cavity).mean(axis=0).astype(int)
    lines = [coarse.array[(*centre[:axis], np.s_[:], *centre[axis + 1 :])] for axis in range(3)]
    is_between = any(
        min(line[: at + 1].max(), line[at:].max()) > _BONE_HU
        for line, at in zip(lines, centre, strict=True)
    )
    bone, _blank = measure_skull(cavity, coarse.array, coarse.spacing_kji)
    return bool(cavity[tuple(centre)] and is_between and bone > _LEAST_SKULL)


def _has_plates_of_bone(coarse: Volume) -> bool:
    """An MR scan without its bias field can have a CT's histogram, but shows no skull.

    What is bright in it is vessel, which stands alone, or fat between the air and the dark skull.
    """
    sites = np.argwhere(coarse.array > _BONE_HU)
    by_dark = dilate(coarse.array < _BODY_HU, _SCALP_MM, coarse.spacing_kji)[tuple(sites.T)]
    in_plate = measure_surround(coarse, sites, _PLATE_MM) > _BONE_HU / 2
    return bool(np.count_nonzero(in_plate & ~by_dark) > _LEAST_PLATES * len(sites))


def _is_real_head(hu: Array) -> bool:
    """It has a skull and noise, which a drawing lacks."""
    soft = hu[np.abs(hu - _BRAIN_HU) < _PEAK_HU]
    has_skull = np.count_nonzero(hu > _BONE_HU) > _LEAST_BONE * len(soft)
    return bool(has_skull and soft.std() > _LEAST_NOISE_HU)
