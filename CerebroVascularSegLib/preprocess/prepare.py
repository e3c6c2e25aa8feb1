"""From a scan as it was stored to one that every method can take."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..compute.regrid import Resampled, resize_mask, shape_for
from ..compute.statistics import lattice, robust_sigma, sample
from ..core.errors import InputError
from ..core.progress import Progress
from ..core.settings import PreparationParams
from ..core.threads import flat_indices
from ..core.volume import Array, Box, Volume, bounding_box, crop
from .examine import Findings, WorkingGrid, examine
from .resample import resized
from .survey import Content, Survey

_MARGIN_MM = 3.0  # Around the region, for the filters' reach.
_LEAST_CLIPPED = 1e-4  # Of the region. Fewer voxels share the top value by chance.
_BRIGHT_SHARE_OF_TISSUE = 2e-3  # Of a brain: about what its trunks fill.
_BRIGHT_SHARE_OF_BLANK = 5e-4  # The same, of a whole field of view.


@dataclass(frozen=True)
class Prepared:
    """A scan in LPS order, cropped to the brain, normalised and corrected.

    Attributes:
        image: Float32, with no signal at 0 and the background of the vessels at `background`.
        region: Where to search.
        cranium: The automatic brain mask, even if `region` is another; None with no skull.
        tissue: Where noise may be measured.
        clutter: How much fat and marrow lies close by, or None where there is no skull.
        clipped: Voxels at the top of a range that cut the vessels off, or None.
        everywhere: Corrected values from the whole field of view, air and scalp included.
        noise: Spread of the background.
        vessel_contrast: How far the bright vessels rise above the background.
        floor, unit: The scan's own values are about `floor + unit * image`.
    """

    image: Volume
    region: Array
    cranium: Array | None
    tissue: Array
    clutter: Resampled | None
    clipped: Array | None
    everywhere: Array
    background: float
    noise: float
    vessel_contrast: float
    floor: float
    unit: float
    content: Content
    modality: str
    frame: WorkingGrid
    warnings: tuple[str, ...]

    def own_units(self, level: float) -> float:
        """A level of `image` as an intensity of the scan."""
        return float(self.floor + self.unit * level)

    @property
    def estimates(self) -> dict[str, Any]:
        """What preparation measured, as plain data in the scan's own units."""
        return {
            "content": self.content.value,
            "modality": self.modality,
            "background": self.own_units(self.background),
            "noise": self.unit * self.noise,
            "vessel_contrast": self.unit * self.vessel_contrast,
        }


def prepare(
    scan: Volume, params: PreparationParams, mask: Array | None, progress: Progress
) -> Prepared:
    """Normalise, mask and correct a scan. `mask`, on the scan's grid, replaces the brain mask."""
    found = examine(scan, params if mask is None else replace(params, strip_skull=False), progress)
    return prepared_from(found, params, mask)


def prepared_from(found: Findings, params: PreparationParams, mask: Array | None) -> Prepared:
    """As `prepare`, for a scan that has been examined."""
    data, seen, brain, plain = found.frame, found.seen, found.brain, found.plain
    if mask is not None and not data.take(mask).any():
        raise InputError("The brain mask is empty where the scan has data.")
    whole = seen.image.array
    cranium = resize_mask(brain.region, whole.shape) if brain else np.ones(whole.shape, bool)
    region = cranium if params.strip_skull else np.ones(whole.shape, bool)
    region = region if mask is None else data.take(mask)
    box = bounding_box(region, [int(_MARGIN_MM / step) + 1 for step in seen.image.spacing_kji])
    region = np.ascontiguousarray(region[box])

    ceiling = _ceiling(seen, box, region)
    image = found.shading.removed(whole, box, ceiling)
    tissue = region if plain is None else resize_mask(plain, whole.shape, box)
    background = 0.0 if seen.content is Content.VESSELS else 1.0
    noise = robust_sigma(sample(image, tissue))
    return Prepared(
        image=crop(seen.image, box).with_array(image),
        region=region,
        cranium=cranium[box] if brain and cranium[box].any() else None,
        tissue=tissue,
        clutter=Resampled(brain.clutter, whole.shape, box) if brain else None,
        clipped=None if ceiling is None else whole[box] > 0.97 * ceiling,
        everywhere=found.shading.removed(whole, lattice(whole.shape), ceiling).ravel(),
        background=background,
        noise=noise,
        vessel_contrast=_vessel_contrast(image, cranium[box], background, noise),
        floor=seen.floor,
        unit=seen.unit,
        content=seen.content,
        modality=found.modality,
        frame=replace(data, box=_within(data.box, box)),
        warnings=found.warnings,
    )


def coarsen(scan: Prepared, spacing: Array) -> Prepared:
    """As if the scan had voxels no smaller than `spacing`. Its `frame` no longer fits."""
    shape = shape_for(scan.region.shape, scan.image.spacing_kji, spacing)
    image = resized(scan.image, shape)
    region, tissue = (resize_mask(mask, shape) for mask in (scan.region, scan.tissue))
    noise = robust_sigma(sample(image.array, tissue))
    return replace(
        scan,
        image=image,
        region=region,
        cranium=None,
        tissue=tissue,
        clutter=None if scan.clutter is None else Resampled(scan.clutter.whole(), shape),
        clipped=None,
        noise=noise,
        vessel_contrast=_vessel_contrast(image.array, region, scan.background, noise),
    )


def _ceiling(seen: Survey, box: Box, region: Array) -> float | None:
    """The top of the scan's range, if noisy vessels pile up against it."""
    values = sample(seen.image.array[box], region)
    top = float(np.percentile(values, 100 * (1 - _LEAST_CLIPPED), method="higher"))
    piled = np.count_nonzero(np.abs(values - top) < 1e-4 * top)
    if (
        seen.content is Content.VESSELS
        or top < 1.2
        or piled < max(2 * _LEAST_CLIPPED * len(values), 10)
    ):
        return None
    # In a drawn image every lumen has the top value, but then the tissue has one value too.
    return top if robust_sigma(values) > 0 else None


def _vessel_contrast(image: Array, region: Array, background: float, noise: float) -> float:
    """A high percentile of what clearly stands out, however much background there is."""
    least = background + max(4 * noise, 0.02)
    sites = flat_indices(lambda values, inside: (values > least) & inside, image, region)
    contrast = image.ravel()[sites] - np.float32(background)
    if not len(contrast):
        return max(4 * noise, 0.02)
    # Bone or a window's remnants may be most of what stands out, so rank within the region too.
    share = _BRIGHT_SHARE_OF_TISSUE if background else _BRIGHT_SHARE_OF_BLANK
    return float(
        np.quantile(contrast, max(0.9, 1 - share * np.count_nonzero(region) / len(contrast)))
    )


def _within(outer: Box, inner: Box) -> Box:
    pairs = zip(outer, inner, strict=True)
    return tuple(slice(a.start + b.start, a.start + b.stop) for a, b in pairs)
