"""What a point that the user gave picks out of a surface or a mask."""

from collections.abc import Sequence

import numpy as np

from ..core.checks import describe
from ..core.errors import InputError
from ..core.mesh import lengths
from ..core.volume import Array, Volume, crop
from ..meshing.probes import Surface

SNAP_MM = 3.0  # How far a click may miss its vessel.


def as_point(point: Sequence[float] | Array, name: str = "point") -> Array:
    """Three finite coordinates."""
    try:
        place = np.array(point, dtype=float).reshape(3)
    except (TypeError, ValueError):
        place = np.full(3, np.nan)
    if not np.isfinite(place).all():
        raise InputError(f"The {name} must be three numbers, but it is {point!r}.")
    return place


def triangle_at(surface: Surface, point: Array) -> int:
    """The triangle nearest to a point that lies in a vessel or close to one."""
    if (distance := -surface.depth(point[None])[0]) > SNAP_MM:
        raise far_from_vessels(point, distance)
    return int(surface.nearest(point[None])[1][0])


def far_from_vessels(point: Array, distance_mm: float) -> InputError:
    """The error for a point that misses."""
    return InputError(
        f"The point {describe(point)} is {distance_mm:.0f} mm from the nearest vessel. "
        "Points are LPS millimetres; from RAS, negate the first two."
    )


def within(mask: Volume, point: Array, radius_mm: float) -> Volume:
    """The mask inside a ball, on the same grid."""
    distances = lengths(voxel_points(mask) - point)
    if distances.min() > min(radius_mm, SNAP_MM + max(mask.spacing)):
        raise far_from_vessels(point, distances.min())
    return selected(mask, distances <= radius_mm)


def around(mask: Volume, point: Array, reach_mm: float) -> Volume:
    """The box that reaches this far from a point, which must be near the mask."""
    middle, half = mask.to_index(point), reach_mm / np.array(mask.spacing_kji)
    first, last = (
        np.clip(side, 0, mask.array.shape) for side in (middle - half, middle + half + 1)
    )
    box = tuple(slice(int(start), int(stop)) for start, stop in zip(first, last, strict=True))
    if not mask.array[box].any():
        raise far_from_vessels(point, lengths(voxel_points(mask) - point).min())
    return crop(mask, box)


def voxel_points(mask: Volume) -> Array:
    """The position of each voxel that is set, in memory order."""
    sites = np.unravel_index(np.flatnonzero(mask.array), mask.array.shape)
    return mask.to_point(np.column_stack(sites))


def selected(mask: Volume, chosen: Array) -> Volume:
    """The mask with only the `chosen` rows of `voxel_points`."""
    kept = np.zeros(mask.array.shape, bool)
    kept.ravel()[np.flatnonzero(mask.array)[chosen]] = True
    return mask.with_array(kept)
