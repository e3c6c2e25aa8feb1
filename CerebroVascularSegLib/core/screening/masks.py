"""Whether labels can be a head's vessels: by their size, their background and their texture."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ..errors import InputError
from ..volume import Array, Mask, Volume, bounding_box
from .grids import FINEST_MM, GIVE_SPACING

MOST_HOLES = 500  # Loops less pieces. The most ragged real head has under 100.

_FEWEST_VOXELS = 1000  # Fewer say nothing by their statistics.
_MOST_FILLED = 0.85  # Of a grid. A tube that is cropped to its wall fills 0.79.
_WIDEST_MM = 300.0  # The middle side of the box around the vessels. With the subclavians it is 250.
_THINNEST_MM = 0.22  # Their mean radius. That of a whole tree is about 1.2.
_SPREAD_VOXELS = 100  # That middle side, from which labels are of a real scan and no small drawing
_MOST_ON_SLOPES = 0.2  # Of named voxels. True names have under 0.02, and interpolated over 0.4.
_LEAST_DENSITY = 0.03  # Of the box. A head's vessels fill under 0.02, and need no closer look.
_LEAST_COHERENCE = 0.15  # The correlation of neighbouring voxels. Vessels have over 0.25.
_SAMPLE = 100_000  # Voxels
_INVERTED = (
    "The labels cover {:.0%} of their image, so the mask seems inverted, with its vessels at 0"
)


@dataclass(frozen=True)
class _Census:
    """The labelled voxels in their box.

    Attributes:
        values, around: Those of a sample of them, and six rows for their neighbours.
    """

    box: Array
    count: int
    values: Array
    around: Array

    @classmethod
    def of(cls, labels: Array) -> "_Census | None":
        count = int(np.count_nonzero(labels))
        if count < _FEWEST_VOXELS:
            return None
        box = labels[bounding_box(labels)]
        sites = np.flatnonzero(box != 0)[:: count // _SAMPLE + 1]
        index = np.array(np.unravel_index(sites, box.shape))
        last = np.subtract(box.shape, 1)[:, None]
        steps = np.vstack([np.eye(3, dtype=int), -np.eye(3, dtype=int)])[..., None]
        around = np.array([box[tuple((index + step).clip(0, last))] for step in steps])
        return cls(box, count, box[tuple(index)], around)


def doubt_labels(labels: Volume) -> list[str]:
    """A warning for each sign that a label map was saved or resampled wrongly."""
    census = _Census.of(labels.array)
    if census is None:
        return []
    if _is_inverted(labels.array, census):
        return [f"{_INVERTED.format(census.count / labels.array.size)}."]
    notes = []
    if sign := _wrong_size(labels, census):
        notes.append(f"{sign}, so their voxel size is likely wrong; {GIVE_SPACING}")
    lowest, highest = census.around.min(axis=0), census.around.max(axis=0)
    if np.mean((lowest < census.values) & (census.values < highest)) > _MOST_ON_SLOPES:
        notes.append(
            "The labels seem to have been interpolated, which gives the rim of each vessel the "
            "numbers of others, so their names are wrong. Resample them by nearest neighbour."
        )
    return notes


def require_vessels(labels: Volume) -> None:
    """Refuse, before any slow work, a mask that no centrelines can be traced in."""
    census = _Census.of(labels.array)
    if census is None:
        return
    if _is_inverted(labels.array, census):
        raise InputError(f"{_INVERTED.format(census.count / labels.array.size)}; invert it.")
    density, touching = census.count / census.box.size, np.mean(census.around != 0)
    if density > _LEAST_DENSITY:
        if touching - density < _LEAST_COHERENCE * (1 - density):
            raise InputError("The labels are noise, and no vessels: their voxels are scattered.")
        if (holes := -euler_number(census.box != 0)) > MOST_HOLES:
            raise InputError(
                f"The labels are noise, and no vessels: they have {holes} loops or more, where "
                f"the limit is {MOST_HOLES}."
            )


def euler_number(mask: Mask) -> int:
    """Pieces less loops plus cavities, where voxels that share a corner are joined."""
    padded, total = np.pad(mask, 1), 0
    for shared in product((False, True), repeat=3):  # Cubes, faces, edges and corners
        cells = padded
        for axis in np.flatnonzero(shared):
            cells = np.moveaxis(cells, axis, 0)
            cells = np.moveaxis(cells[1:] | cells[:-1], 0, axis)
        total -= (-1) ** sum(shared) * int(np.count_nonzero(cells))
    return total


def _is_inverted(labels: Array, census: _Census) -> bool:
    is_binary = census.values.min() == census.values.max()
    return bool(is_binary and _MOST_FILLED < census.count / labels.size < 1)


def _wrong_size(labels: Volume, census: _Census) -> str:
    spacing = np.array(labels.spacing_kji)
    width_mm = np.median(census.box.shape * spacing)
    # A smooth wall has two thirds of the area of its voxels' faces, and a tube's radius is 2 V / A.
    wall_per_mm = (census.around == 0).mean(axis=1) @ np.tile(1 / spacing, 2) * 2 / 3
    is_spread = np.median(census.box.shape) >= _SPREAD_VOXELS
    if width_mm > _WIDEST_MM:
        return f"The labels are {width_mm:.0f} mm across"
    if spacing.max() < FINEST_MM or wall_per_mm > 2 / _THINNEST_MM:
        return f"The labelled vessels are only {4 / max(wall_per_mm, 1):.2g} mm wide"
    if is_spread and (spacing == 1).all() and not any(labels.origin):
        return "The labels' header is a placeholder, with voxels of exactly 1 mm from the origin"
    return ""
