"""Aneurysms that slow flow has dimmed: plateaus with a sharp, round edge, on the wall of a trunk.

Such a sac is no tube, and is far dimmer than the artery beside it, so it fails the other tests.
Rays from its middle find its edge, and a radius that is quadratic in the direction is fitted to it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...compute.filters import gaussian, squared_distance
from ...compute.max_tree import voxel_indices
from ...compute.morphology import erode
from ...core.mesh import lengths, unit
from ...core.volume import Array, FlatIndices, Image, Mask, triple
from ...meshing.sweep import directions
from .measures import Measures

_RAYS, _STEP_MM = directions(64), 0.4
_FALL = 2  # Steps to either side of an edge, over which the contrast must fall
_TRUNK = 1.5  # Times the lumen level
_TRUNK_MM = 1.0  # In radius, at least
_LEVELS = (1.2, 2.5, 4.5)  # In sigmas. The middles of plateaus are sought above each.
_SEED_MM = (1.7, 7.0)  # How deep such a middle lies
_RADII_MM = (2.2, 12.0)  # Smaller bodies abound at bends and forks, and a smaller sac is bright.
_LEAST_VOXELS = 1.8  # In a radius
_FAINTEST = 2.0  # In sigmas, over the tissue
_LEAST_FALL = 0.45  # Of the plateau's contrast
_LEAST_WALL = 0.75  # Of the rays that miss the artery: those whose edge lies on the fitted surface
_MOST_NECK = 0.4  # Of the rays
_MOST_OVAL = 1.8  # The longest radius over the shortest
_MOST_LABELLED = 0.8  # A body that is vessel already needs no help.
_RIM_MM = 0.6  # Beyond the fitted surface, where the image places the wall


@dataclass(frozen=True)
class _Body:
    """A plateau of contrast `level`. Places are millimetres from the grid's corner.

    Attributes:
        weights: Of the `_terms` of a direction, whose sum is the radius.
        neck: The share of the rays that end in an artery.
        wall: The share of the others that end on the fitted surface.
        labelled: The share of its inside that is vessel.
    """

    centre: Array
    level: float
    weights: Array
    neck: float
    wall: float
    labelled: float

    def radii(self, ways: Array = _RAYS) -> Array:
        return _terms(ways) @ self.weights


def dim_sacs(
    found: Measures, vessels: FlatIndices, shape: Sequence[int], spacing: Sequence[float]
) -> Iterator[FlatIndices]:
    """The voxels of each sac on the `vessels`, in an image of this shape and spacing."""
    contrast, steps = found.coarse, np.array(spacing)
    grid = np.multiply(shape, steps) / contrast.shape
    cells = ((voxel_indices(vessels, shape) + 0.5) * steps / grid).astype(int)
    shares = np.zeros(contrast.shape, np.float32)
    np.add.at(shares, tuple(cells.T), np.float32(np.prod(steps / grid)))
    seeds = _seeds(contrast, shares > 0.3, found.lumen_level, grid)
    while len(seeds):
        centre, radius = seeds[0, :3], seeds[0, 3]
        body = _settled(contrast, shares, grid, centre, radius)
        if body and _is_sac(body, steps):
            yield _voxels(body, contrast, grid, shape, steps)
            seeds = seeds[lengths(seeds[:, :3] - body.centre) > body.radii().mean()]
        seeds = seeds[(lengths(seeds[:, :3] - centre) > radius) | (seeds[:, 3] < 0.7 * radius)]


def _seeds(contrast: Image, vessel: Mask, lumen_level: float, grid: Array) -> Array:
    """Rows of a place and its depth in a bright body that reaches a trunk, the deepest first."""
    bright = vessel & (contrast > _TRUNK * lumen_level)
    spacing = triple(grid)
    trunks = np.argwhere(erode(vessel, max(_TRUNK_MM, min(spacing)), spacing) & bright)
    halved = np.zeros([(size + 1) // 2 for size in contrast.shape], bool)
    halved[tuple(trunks.T // 2)] = True
    to_trunk = np.sqrt(squared_distance(halved, _SEED_MM[1] + 4, triple(2 * grid)))
    smooth = gaussian(contrast.clip(-1, lumen_level), 0.6, spacing)
    smooth[bright] = 0
    rows = []
    for level in _LEVELS:
        squared = squared_distance(smooth < level, _SEED_MM[1], spacing)
        sites = np.flatnonzero(squared > max(_SEED_MM[0], 1.01 * grid.min()) ** 2)
        index = voxel_indices(sites, contrast.shape)
        depths = np.sqrt(squared.ravel()[sites]).clip(max=_SEED_MM[1])
        is_near = to_trunk[tuple(index.T // 2)] < depths + 3.5
        rows.append(np.column_stack([(index + 0.5) * grid, depths])[is_near])
    seeds = np.vstack(rows)
    return seeds[np.argsort(-seeds[:, 3], kind="stable")]


def _settled(
    contrast: Image, shares: Image, grid: Array, centre: Array, radius: float
) -> _Body | None:
    """Cast the rays again from the middle of what they have found."""
    for _ in range(3):
        if not _SEED_MM[0] <= radius < _RADII_MM[1]:
            return None
        if not (body := _cast(contrast, shares, grid, centre, radius)):
            return None
        centre, radius = centre + body.weights[:3], float(body.weights[3:6].mean())
    return body


def _cast(
    contrast: Image, shares: Image, grid: Array, centre: Array, radius: float
) -> _Body | None:
    along = np.arange(0, 1.6 * radius + 2.5, _STEP_MM)
    places, inner = centre + along[:, None] * _RAYS[:, None], np.abs(along / radius - 0.6) < 0.2
    values = _sample(contrast, grid, places)
    if (level := float(np.median(values[:, inner]))) < _FAINTEST:
        return None
    labelled = _sample(shares, grid, places)
    edges, falls = _edges(values / level, along, radius)
    in_artery = (values > 1.3 * level + 1.5) & (labelled > 0.5)
    neck = (in_artery & (along < np.minimum(edges, 1.2 * radius)[:, None] + 1.2)).any(axis=1)
    kept = clear = ~neck & (falls > _LEAST_FALL)
    terms = _terms(_RAYS)
    for is_last in (False, False, True):  # A trimmed least-squares fit
        if kept.mean() < 0.4:
            return None
        weights = np.linalg.lstsq(terms[kept], edges[kept], rcond=None)[0]
        off, allowed = np.abs(terms @ weights - edges), 0.25 + 0.04 * radius
        kept = clear & (off < (allowed if is_last else max(allowed, np.quantile(off[clear], 0.6))))
    wall = kept.sum() / (~neck).sum()
    return _Body(centre, level, weights, neck.mean(), wall, float(labelled[:, inner].mean()))


def _edges(values: Array, along: Array, radius: float) -> tuple[Array, Array]:
    """For each ray: the middle of its steepest fall before it turns dark, and that fall."""
    falls = values[:, : -2 * _FALL].clip(max=1.3) - values[:, 2 * _FALL :].clip(0)
    middles = along[_FALL:-_FALL]
    is_past = np.logical_or.accumulate((values < 0.3) & (along > radius / 2), axis=1)
    falls[is_past[:, : -2 * _FALL] | (middles < radius / 2)] = 0
    is_close = np.abs(np.arange(len(middles)) - falls.argmax(axis=1)[:, None]) <= _FALL
    weights = falls.clip(0) ** 2 * is_close + 1e-9
    return weights @ middles / weights.sum(axis=1), falls.max(axis=1)


def _is_sac(body: _Body, spacing: Array) -> bool:
    radii = body.radii()
    return bool(
        np.median(radii) > max(_RADII_MM[0], _LEAST_VOXELS * spacing.max())
        and radii.max() < _MOST_OVAL * radii.min()
        and 0 < body.neck <= _MOST_NECK
        and body.wall >= _LEAST_WALL
        and body.labelled < _MOST_LABELLED
    )


def _voxels(
    body: _Body, contrast: Image, grid: Array, shape: Sequence[int], spacing: Array
) -> FlatIndices:
    reach = (body.radii().max() + _RIM_MM) * np.array([[-1], [1]])
    low, high = ((body.centre + reach) / spacing + [[0], [1]]).astype(int).clip(0, shape)
    index = np.indices(high - low).reshape(3, -1).T + low
    offsets = (index + 0.5) * spacing - body.centre
    beyond = lengths(offsets) - body.radii(unit(offsets + 1e-9))
    is_bright = _sample(contrast, grid, offsets + body.centre) > body.level / 2
    return np.ravel_multi_index(
        tuple(index[beyond < np.where(is_bright, 1, -1) * _RIM_MM].T), shape
    )


def _terms(ways: Array) -> Array:
    x, y, z = ways.T
    return np.column_stack([x, y, z, x * x, y * y, z * z, x * y, x * z, y * z])


def _sample(image: Image, grid: Array, places: Array) -> Array:
    index = np.moveaxis(places / grid - 0.5, -1, 0)
    return ndimage.map_coordinates(image, index, order=1, mode="nearest")
