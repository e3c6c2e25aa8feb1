"""Whether a header's geometry can be true: the voxel size of a scan, and the grid of its labels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..orientation import Reorientation
from ..volume import Volume, triple

GIVE_SPACING = "every length and volume would then be wrong. Give the true size with --spacing."
FINEST_MM = 0.07  # A voxel's longest side. Cone-beam CT reaches 0.1.

_SPACING_MM = (0.01, 20.0)  # What a user may give
_HEAD_MM = (30.0, 600.0)  # A head in centimetres is smaller, and an adult's shoulders are too.
_FEWEST_ACROSS = 64  # Voxels. A head has more, and the section of one vessel fewer.
_BODY_SHARE = (0.25, 0.9)  # Of a slice, that a head fills with room around it
_MOST_AT_EDGE = 0.15  # Of the slice's rim, where the nose or the ears may reach it
_MOST_OFFSET = 0.5  # Voxels, by which two headers of one grid may disagree unnoticed


def check_spacing(spacing: float | Sequence[float]) -> tuple[float, float, float]:
    """A voxel size that a user gave: one length, or three along i, j and k."""
    try:
        sides = triple(np.broadcast_to(np.asarray(spacing, float), 3))
    except (TypeError, ValueError):
        sides = (np.nan,) * 3
    if not all(_SPACING_MM[0] <= side <= _SPACING_MM[1] for side in sides):
        raise InputError(
            f"The spacing must be one length or three, from {_SPACING_MM[0]:g} to "
            f"{_SPACING_MM[1]:g} mm, but it is {spacing!r}."
        )
    return sides


def with_spacing(volume: Volume, spacing: float | Sequence[float] | None) -> Volume:
    """The same voxels with another size, from the same first voxel. None keeps the header's."""
    return volume if spacing is None else replace(volume, spacing=check_spacing(spacing))


def doubt_voxel_size(scan: Volume) -> list[str]:
    """A warning if no head could have been scanned with these voxels."""
    width_mm = _measure_head(scan)
    if width_mm is not None and not _HEAD_MM[0] < width_mm < _HEAD_MM[1]:
        sign = f"The head in the scan is {width_mm:.0f} mm across"
    elif max(scan.spacing) < FINEST_MM:
        sign = f"The scan's voxels are only {max(scan.spacing):.2g} mm long"
    else:
        return []
    return [f"{sign}, so its voxel size is likely not in millimetres; {GIVE_SPACING}"]


def doubt_placement(labels: Volume, other: Volume, whose: str | None = None) -> list[str]:
    """A warning if labels have another image's shape but lie elsewhere.

    A program that saves only the array leaves that, and the labels are then placed off the vessels.

    Args:
        labels: A label map or a mask.
        other: Their scan, or another label map.
        whose: What a message calls another label map, which may be cropped to any origin.
    """
    if labels.array.shape != other.array.shape:
        return []
    turned = Reorientation.nearest(labels, other.direction).apply(labels)
    corners = np.vstack([np.zeros(3), np.diag(other.array.shape)])
    offsets = other.to_index(turned.to_point(corners)) - corners
    is_apart = (np.abs(offsets).min(axis=0) >= other.array.shape).any()  # That is refused.
    is_cropped = (
        whose and np.ptp(offsets, axis=0).max() < 0.01 and any(labels.origin) and any(other.origin)
    )
    if is_apart or is_cropped or np.abs(offsets).max() <= _MOST_OFFSET:
        return []
    differences = {
        "voxel size": not np.allclose(labels.spacing, other.spacing, rtol=1e-3),
        "orientation": not np.allclose(labels.direction, other.direction, atol=1e-3),
        "origin": not np.allclose(labels.origin, other.origin, atol=0.01),
    }
    what = " and ".join(name for name, differs in differences.items() if differs) or "geometry"
    return [
        f"The labels have the shape of {whose or 'their scan'} but another {what}, so they may "
        "lie off the vessels. If they were drawn on that grid, save them again with its header."
    ]


def _measure_head(scan: Volume) -> float | None:
    """The length of the head in the middle slice; None unless that shows all of its outline."""
    axis = int(np.argmin(np.multiply(scan.array.shape, scan.spacing_kji).round(1)))
    plane = np.moveaxis(scan.array, axis, 0)[scan.array.shape[axis] // 2].astype(float)
    low, high = np.percentile(plane, [5, 75])
    body = plane > (low + high) / 2
    rim = np.concatenate([body[0], body[-1], body[:, 0], body[:, -1]])
    if not _BODY_SHARE[0] < body.mean() < _BODY_SHARE[1] or rim.mean() > _MOST_AT_EDGE:
        return None
    across = np.array([np.count_nonzero(body.mean(axis=each) > 0.1) for each in (1, 0)])
    if across.min() < _FEWEST_ACROSS:
        return None
    return float(np.max(across * np.delete(scan.spacing_kji, axis)))
