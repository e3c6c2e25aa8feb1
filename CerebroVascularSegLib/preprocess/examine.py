"""What preparation finds out about a scan before it changes a voxel."""

from dataclasses import dataclass

import numpy as np

from ..core.orientation import Reorientation
from ..core.progress import Progress
from ..core.settings import PreparationParams
from ..core.threads import voxelwise
from ..core.volume import Array, Box, Volume, crop
from .brain import Brain, find_brain, find_brain_in_ct, has_bright_skull
from .shading import BiasField, find_bias_field
from .survey import Content, Survey, data_box, survey

_LARGEST_BRAIN_ML = 2600  # More than any adult's, with its rim.
_MOST_CUT_OFF = 0.01  # Of the tissue. More zeros come from a window, not from noise.


@dataclass(frozen=True)
class WorkingGrid:
    """Where the prepared voxels lie in the scan."""

    scan: Volume
    turn: Reorientation
    box: Box

    def take(self, array: Array) -> Array:
        """The prepared part of an array on the scan's grid, as a view."""
        return self.turn.view(array)[self.box]

    def restore(self, array: Array) -> Volume:
        """Prepared voxels on the scan's exact grid, with zeros around them."""
        whole = np.zeros(self.scan.array.shape, array.dtype)
        voxelwise(np.asarray, array.dtype, array, out=self.take(whole))
        return Volume(whole, self.scan.spacing, self.scan.origin, self.scan.direction)


@dataclass(frozen=True)
class Findings:
    """A scan's data in LPS order, with its brain and shading. `plain` is its even background."""

    frame: WorkingGrid
    seen: Survey
    modality: str
    brain: Brain | None
    plain: Array | None
    shading: BiasField
    warnings: tuple[str, ...]


def examine(scan: Volume, params: PreparationParams, progress: Progress) -> Findings:
    """Survey a scan, find its brain and measure its shading."""
    turn = Reorientation.nearest(scan, np.eye(3))
    upright = turn.apply(scan)
    frame = WorkingGrid(scan, turn, data_box(upright))
    progress(0, "Surveying the scan")
    seen = survey(crop(upright, frame.box))
    modality = scan.modality if params.modality == "auto" else params.modality
    if modality == "auto" and seen.content is Content.HEAD:
        modality = "cta" if has_bright_skull(seen.coarse, seen.coarse_steps) else "tof"

    progress(0.3, "Masking the brain")
    brain, warnings = _brain(seen, modality, search_all=not params.strip_skull)
    progress(0.7, "Correcting shading")
    plain = brain.tissue if brain else _unblanked(seen)
    shading = BiasField() if plain is None else find_bias_field(seen, plain, modality, params)
    return Findings(frame, seen, modality, brain, plain, shading, warnings)


def _brain(seen: Survey, modality: str, search_all: bool) -> tuple[Brain | None, tuple[str, ...]]:
    """The brain, where there is a head around it. Its tissue is of use even if its mask is not."""
    if seen.content is not Content.HEAD or modality == "3dra":
        return None, ()
    brain = (find_brain_in_ct if modality == "cta" else find_brain)(seen.coarse, seen.coarse_steps)
    if search_all:
        return brain, ()
    if brain is None:
        return None, ("No brain was found, so the whole scan was searched.",)
    size_ml = np.count_nonzero(brain.region) * np.prod(seen.coarse_steps) / 1000
    if size_ml > _LARGEST_BRAIN_ML:
        return brain, (f"The brain mask is too large, at {size_ml:.0f} mL; check the voxel size.",)
    if seen.cut_off > _MOST_CUT_OFF:
        return brain, ("A display window has blanked some tissue, so check the brain mask.",)
    if modality == "cta":
        return brain, ("This CT still has its bone, so vessels that touch the skull may be cut.",)
    return brain, ()


def _unblanked(seen: Survey) -> Array | None:
    """Where there is no brain to go by: all the background that holds any signal."""
    return None if seen.content is Content.VESSELS else seen.coarse > 0.35
