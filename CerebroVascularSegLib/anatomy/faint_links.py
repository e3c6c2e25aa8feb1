"""Looking in an MR angiogram for a communicating artery that its mask lacks."""

import numpy as np
from scipy import ndimage

from ..core.arteries import NUMBERS, OTHER_ARTERY, VESSELS, daughters, parents
from ..core.volume import Array, Volume
from ..geometry import curves
from ..geometry.tree.trunks import ArteryTree
from .naming import atlas
from .naming.frame import Frame

LINKS = ("Acom", "R-Pcom", "L-Pcom")
_STEP_MM = 0.4
_CORRIDOR_MM = 5.0  # Around the usual course
_BLUR_MM = 0.6  # Of a trunk's wall, within which brightness is that trunk's
_SIGMAS = 4.0  # Above the tissue's noise, all along the way
_LEAST_CONTRAST = 0.2  # Of the trunks'. Partial volume leaves that much to a vessel of 0.5 mm.
_LEAST_APART_MM = 2.0  # Nearer walls are joined by their own blur.
_AIR_HU = -500  # A scan that reaches below this is a CT, in which bone and veins lie there too.


def is_in_scan(name: str, tree: ArteryTree, frame: Frame, scan: Volume) -> bool:
    """Whether an unbroken bright way runs along its usual course, between the two that it joins."""
    number, network = NUMBERS[name], tree.network
    ends = [tree.nodes_of(*each) for each in (parents(number), daughters(number))]
    if (
        not all(map(len, ends))
        or scan.modality == "cta"
        or scan.array[::4, ::4, ::4].min() < _AIR_HU
    ):
        return False
    course = curves.resample(frame.to_patient(atlas.usual_course(VESSELS[number]).points), 1)
    low, high = course.min(axis=0) - _CORRIDOR_MM, course.max(axis=0) + _CORRIDOR_MM
    points = np.moveaxis(np.mgrid[tuple(map(slice, low, high, [_STEP_MM] * 3))], 0, -1)
    index = np.moveaxis(scan.to_index(points), -1, 0)
    values = ndimage.map_coordinates(scan.array, index, np.float32, order=1, cval=np.nan)
    corridor = np.isfinite(values) & _within(points, course, np.full(len(course), _CORRIDOR_MM))

    def around(nodes: Array, margin_mm: float) -> Array:
        near = nodes[
            ((network.points[nodes] > low - 3) & (network.points[nodes] < high + 3)).all(1)
        ]
        return _within(points, network.points[near], network.radii[near] + margin_mm)

    one, other = (around(nodes, _BLUR_MM) for nodes in ends)
    cores = around(np.concatenate(ends), -0.2) & np.isfinite(values)
    named = np.flatnonzero(~np.isin(tree.labels, [0, OTHER_ARTERY]))
    tissue = corridor & ~around(named, _BLUR_MM)
    if not (cores.any() and tissue.any()) or (around(ends[0], _LEAST_APART_MM) & other).any():
        return False
    ground, lumen = np.median(values[tissue]), np.percentile(values[cores], 75)
    noise = 1.48 * np.median(np.abs(values[tissue] - ground))
    level = ground + max(_SIGMAS * noise, _LEAST_CONTRAST * (lumen - ground))
    pieces = ndimage.label(tissue & (values > level), np.ones((3, 3, 3)))[0]
    first, second = (np.unique(pieces[ndimage.binary_dilation(each)]) for each in (one, other))
    return bool(np.intersect1d(first, second).any())


def _within(points: Array, centres: Array, radii: Array) -> Array:
    inside = np.zeros(points.shape[:-1], bool)
    for centre, radius in zip(centres, radii, strict=True):
        first, last = (np.rint((centre + s * radius - points[0, 0, 0]) / _STEP_MM) for s in (-1, 1))
        box = tuple(map(slice, first.clip(0).astype(int), (last + 1).clip(0).astype(int)))
        inside[box] |= ((points[box] - centre) ** 2).sum(axis=-1) < radius**2
    return inside
