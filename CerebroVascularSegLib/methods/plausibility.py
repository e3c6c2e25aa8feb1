"""Doubts about a result, for the user who will not look at every slice."""

import numpy as np

from ..compute.pieces import Pieces
from ..core.results import mask_at
from ..core.volume import Array
from ..preprocess.prepare import Prepared
from ..preprocess.survey import Content

_MOST_VESSEL = 0.06
_LEAST_VESSEL = 0.001
_MOST_VESSEL_ML = 150
_WHOLE_BRAIN_ML = 300
_THICKEST_MM = 2.0
_LEAST_CONTRAST = 6.5
_TREE_MM = 30.0


def doubts(scan: Prepared, score: Array, sensitivity: float) -> list[str]:
    """One sentence for each way in which the result does not look like a brain's vessels."""
    mask = mask_at(score, sensitivity)
    count = np.count_nonzero(mask)
    if count == 0:
        return ["No vessels were found; check that the scan is an angiogram with bright vessels."]
    notes = []
    if max(scan.image.spacing) > _THICKEST_MM:
        notes.append(
            f"Voxels of {max(scan.image.spacing):.1f} mm are too coarse for most brain vessels."
        )
    if scan.vessel_contrast < _LEAST_CONTRAST * scan.noise:
        notes.append("Little stands out from the background; check that the scan is an angiogram.")
    searched = np.count_nonzero(scan.region)
    searched_ml, share = searched * scan.image.voxel_mm3 / 1000, count / searched
    if searched_ml < _WHOLE_BRAIN_ML:  # A crop can hold any share of vessel, in any pieces.
        return notes
    if share > _MOST_VESSEL or share * searched_ml > _MOST_VESSEL_ML:
        notes.append(
            f"{share * searched_ml:.0f} mL of vessels is too much; fat, bone or noise got in."
        )
    if share < _LEAST_VESSEL and scan.content is Content.HEAD:
        notes.append(f"Vessels fill only {share:.2%} of the brain, so many are likely missing.")
    pieces = Pieces(mask)
    in_trees = np.count_nonzero(pieces.capped(pieces.length_mm(scan.image.steps) >= _TREE_MM))
    if in_trees < 0.5 * count:
        notes.append(
            f"Only {in_trees / count:.0%} of the result forms trees; the rest is scattered."
        )
    return notes
