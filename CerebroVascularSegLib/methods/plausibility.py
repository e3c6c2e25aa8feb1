"""Doubts about a result, for the user who will not look at every slice."""

from collections.abc import Iterator

import numpy as np

from ..compute.max_tree import MaxTree
from ..compute.morphology import dilate, erode
from ..compute.statistics import lattice, sample
from ..core.results import DEFAULT_SENSITIVITY, mask_at
from ..core.screening.grids import GIVE_SPACING
from ..core.volume import Image, Mask, bounding_box
from ..preprocess.ct.prepared import PreparedCt
from ..preprocess.peaks import measure_surround
from ..preprocess.prepare import Prepared
from ..preprocess.survey import Content

_THICKEST_MM = 2.0  # Thicker voxels blur away all but the trunks.
_LEAST_CONTRAST = 6.5  # Of the bright vessels over the noise. Pure noise reaches 5.
_WHOLE_BRAIN_ML = 300  # Less is a crop, which can hold any share of vessel, in any pieces.
_MOST_VESSEL = 0.06  # Of the brain. Its whole blood volume is less.
_MOST_VESSEL_ML = 150  # Likewise, where more than the brain was searched.
_LEAST_VESSEL = 0.004  # Of the brain's tissue in TOF. Healthy heads have twice that or more.
_MOST_COVER = 0.78  # Of its outline. The projection of a tree leaves about half of it open.
_LEAST_SHADOW = 0.2  # Of the view. A few straight vessels fill their outline too.
_TREE_MM = 30.0  # A piece this long is no speck.
_LEAST_IN_TREES = 0.5  # Of the result.

_BRIGHTEST_SHARE = 5e-4  # Of the brain, which in any angiogram is all vessel.
_SURROUND_MM = 5.0  # Beyond the wall of any artery.
_LEAST_ALONE = 0.82  # Of their contrast lies above their surround: 0.9 in TOF, under 0.8 in T2.
_LEAST_LIFT = 4.0  # That part, over the spread of the brain's tissue: over 5 in TOF, under 3 in T1.

_OUTLIER_SIGMAS = 5.0  # Noise alone leaves no voxel of a sample this far out.
_MOST_DARK = 0.1  # Of the bright outliers. A harmless shift, of a third of a voxel, gives 0.03.
_FEWEST_DARK = 20  # Samples
_PAIRED_MM, _LEAST_PAIRED = 4.0, 0.8  # Of them lie by a bright one. In fluid or bone, fewer do.

_WIDEST_ARTERY_MM = 8.0  # A carotid has 5. A sac may be wider, but...
_MOST_TOO_WIDE = 0.01  # ...seldom so wide that its core holds this share of the result.


def check_plausibility(scan: Prepared, score: Image, sensitivity: float) -> list[str]:
    """One sentence for each way in which the result does not look like a brain's vessels."""
    if isinstance(scan, PreparedCt) and scan.lumen is None:  # Its preparation has said why.
        return []
    mask = mask_at(score, sensitivity)
    if not mask.any():
        return ["No vessels were found; check that the scan is an angiogram with bright vessels."]
    notes = list(_doubt_scan(scan, mask))
    searched_ml = np.count_nonzero(scan.region) * scan.image.voxel_mm3 / 1000
    if searched_ml >= _WHOLE_BRAIN_ML:
        notes += _doubt_amount(scan, mask, searched_ml)
        if scan.content is Content.HEAD and scan.modality == "tof":
            notes += _doubt_tof(scan, mask_at(score, max(sensitivity, DEFAULT_SENSITIVITY)))
    return notes


def _doubt_scan(scan: Prepared, mask: Mask) -> Iterator[str]:
    spacing = scan.image.spacing_kji
    if max(spacing) > _THICKEST_MM:
        yield f"Voxels of {max(spacing):.1f} mm are too coarse for most brain vessels."
    # Clipping hides the true contrast, and a CT's preparation has judged its own.
    is_measured = scan.clipped is None and not isinstance(scan, PreparedCt)
    if is_measured and scan.vessel_contrast < _LEAST_CONTRAST * scan.noise:
        yield "Little stands out from the background; check that the scan is an angiogram."
    if scan.content is Content.TISSUE and _is_misregistered(scan):
        yield (
            "The scan has dark edges as well as bright ones, as a subtraction has where the "
            "patient moved. The bright ones may be labelled; register the scans and subtract again."
        )
    if spacing == (1, 1, 1) and scan.content is not Content.HEAD:  # A head shows its own size.
        cores = erode(mask[bounding_box(mask, (1, 1, 1))], _WIDEST_ARTERY_MM / 2, spacing)
        if np.count_nonzero(cores) > _MOST_TOO_WIDE * np.count_nonzero(mask):
            yield (
                "The voxels are exactly 1 mm and the vessels are too wide for a brain, so the file "
                f"has likely lost its voxel size; {GIVE_SPACING}"
            )


def _is_misregistered(scan: Prepared) -> bool:
    """Vessels only add to an even background, while a shifted edge leaves both signs."""
    deviation, limit = scan.everywhere - scan.background, _OUTLIER_SIGMAS * scan.noise
    dark, bright = np.count_nonzero(deviation < -limit), np.count_nonzero(deviation > limit)
    if not limit or dark <= max(_MOST_DARK * bright, _FEWEST_DARK):
        return False
    image = scan.image.array
    by_bright = dilate(image > scan.background + limit, _PAIRED_MM, scan.image.spacing_kji)
    is_paired = by_bright[image < scan.background - limit]
    return bool(np.count_nonzero(is_paired) > _LEAST_PAIRED * len(is_paired))


def _doubt_amount(scan: Prepared, mask: Mask, searched_ml: float) -> Iterator[str]:
    count = np.count_nonzero(mask)
    found_ml = count * scan.image.voxel_mm3 / 1000
    if found_ml > min(_MOST_VESSEL * searched_ml, _MOST_VESSEL_ML):
        yield f"{found_ml:.0f} mL of vessels is too much; fat, bone or noise got in."
    elif np.median([_measure_cover(mask.max(axis=axis)) for axis in range(3)]) > _MOST_COVER:
        yield "The result is too dense to see through, so fat, bone or noise likely got in."
    pieces = MaxTree(mask)
    is_long = pieces.length_mm(scan.image.spacing_kji) >= _TREE_MM
    in_trees = np.count_nonzero(pieces.filter_levels(is_long)) / count
    if in_trees < _LEAST_IN_TREES:
        yield f"Only {in_trees:.0%} of the result forms trees; the rest is scattered."


def _doubt_tof(scan: Prepared, mask: Mask) -> Iterator[str]:
    """Whether an MR of the head is an angiogram at all."""
    share = np.count_nonzero(mask) / (np.count_nonzero(scan.tissue) or 1)
    if not _has_bright_vessels(scan):
        yield (
            "The brightest parts of the brain are not vessels, as in a T1 or a T2; check that the "
            "scan is an angiogram."
        )
    elif share < _LEAST_VESSEL:
        yield f"Vessels fill only {share:.2%} of the brain; check that the scan is an angiogram."


def _has_bright_vessels(scan: Prepared) -> bool:
    """Whether the brightest voxels stand alone, and far above the differences between tissues."""
    image, picked = scan.image.array, lattice(scan.tissue.shape)
    values = sample(image, scan.tissue)
    if not len(values):
        return True
    low, high, bright = np.quantile(values, [0.16, 0.84, 1 - _BRIGHTEST_SHARE])
    sites = np.argwhere(scan.tissue[picked] & (image[picked] >= bright)) * picked[0].step
    if not len(sites):
        return True
    own = image[tuple(sites.T)]
    lift = np.median(own - measure_surround(scan.image, sites, _SURROUND_MM))
    alone = lift / max(np.median(own) - scan.background, 1e-6)
    return bool(alone > _LEAST_ALONE and lift > _LEAST_LIFT * (high - low) / 2)


def _measure_cover(shadow: Mask) -> float:
    """How much of its own outline a projection fills."""
    if shadow.mean() < _LEAST_SHADOW:
        return 0.0
    outline = np.ones_like(shadow)
    for axis in range(2):
        outline &= np.maximum.accumulate(shadow, axis)
        outline &= np.flip(np.maximum.accumulate(np.flip(shadow, axis), axis), axis)
    return np.count_nonzero(shadow) / np.count_nonzero(outline)
