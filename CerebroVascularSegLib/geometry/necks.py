"""The plane that parts a sac from its vessels.

Of the planes that close off a bounded part of the wall, the neck cuts off the most volume with the
shortest outline. A sweep over all directions proposes planes, and each is then refined.
"""

import numpy as np
from scipy import ndimage, optimize

from ..core.mesh import axes_across, lengths, unit
from ..core.volume import Array
from ..meshing.probes import Cap
from ..meshing.sweep import directions, sweep
from .lumen import Lumen

REACH_MM = 32.0
"""No part of a sac is farther than this from the point, or from the middle of its neck."""
_UPS = directions(200)
_DROPS = np.geomspace(0.4, REACH_MM, 64)
_TRIES = 8
_LEAST_ROUND = 0.42  # A ball has 1, a hemisphere 0.59, and a tube four diameters long 0.43.
_LEAST_HEIGHT = 0.36  # Of the neck's greater width. A slice off a bend is flatter.
_LEAST_MM = 1.0
_BULGING = 1.1  # Times the volume of a cylinder on the neck, as long as the sac is deep.
# A sac that does not bulge is short, and its round neck stands on something wider.
_MOST_OVAL, _MOST_SLENDER, _FLARING = 1.8, 2.2, 1.4
_MOST_GROWTH = 2.0  # Refining must not jump to a plane across the parent vessel.


def cap_above(lumen: Lumen, origin: Array, up: Array) -> Cap | None:
    """What the plane closes off above its outline around `origin`."""
    (outline,) = lumen.surface.outlines(origin[None], up[None], REACH_MM)
    return lumen.surface.cap(outline, REACH_MM, lumen.cut) if outline else None


def find_neck(lumen: Lumen, triangle: int) -> Cap | None:
    """The sac that holds a triangle of the wall, if there is one."""
    sacs: list[Cap] = []
    for origin, up in _proposals(lumen, triangle):
        cap = _refined(lumen, origin, up, triangle)
        if cap and _is_sac(lumen, cap):
            sacs.append(cap)
    if not sacs:
        return None
    # Below the roundest sac, a wider neck takes in more sac, but a narrower one is the parent.
    roundest = max(sacs, key=lambda cap: _merit(cap) * _roundness(cap) ** 3)
    least = roundest.outline.perimeter_mm
    return max((cap for cap in sacs if cap.outline.perimeter_mm >= least), key=_merit)


def _score(volume: Array | float, perimeter: Array | float) -> Array:
    return np.maximum(volume, 0) ** 1.5 / np.maximum(perimeter, 1e-9) ** 2


def _merit(cap: Cap) -> float:
    return float(_score(cap.volume_mm3, cap.outline.perimeter_mm))


def _roundness(cap: Cap) -> float:
    return 36 * np.pi * cap.volume_mm3**2 / (cap.area_mm2 + cap.outline.area_mm2) ** 3


def _proposals(lumen: Lumen, triangle: int) -> list[tuple[Array, Array]]:
    """Origins and normals of the best planes that are unlike each other."""
    mesh = lumen.surface.mesh
    seed = int(mesh.triangles[triangle, 0])
    barred = lengths(mesh.points - mesh.points[seed]) > REACH_MM
    barred[mesh.triangles[lumen.cut]] = True
    found = sweep(mesh, seed, _UPS, _DROPS, barred)
    score = _score(found.volume, found.perimeter)
    closed_area = found.area + found.perimeter**2 / (4 * np.pi)
    roundness = 36 * np.pi * found.volume**2 / np.maximum(closed_area, 1e-9) ** 3
    peaks = (score == ndimage.maximum_filter1d(score, 5)) & (roundness > _LEAST_ROUND / 2)
    peaks &= found.volume > _LEAST_MM**3 / 2
    order = np.argsort(-(score * roundness**3)[peaks], kind="stable")
    origins, ups = found.centre[peaks][order], _UPS[peaks.nonzero()[0]][order]
    radii = found.perimeter[peaks][order] / (2 * np.pi)
    left = np.ones(len(order), bool)
    chosen: list[tuple[Array, Array]] = []
    while left.any() and len(chosen) < _TRIES:
        n = left.argmax()
        chosen.append((origins[n], ups[n]))
        left &= (lengths(origins - origins[n]) > radii[n] / 2) | (ups @ ups[n] < 0.8)
    return chosen


def _refined(lumen: Lumen, origin: Array, up: Array, triangle: int) -> Cap | None:
    """The best plane nearby whose cap still holds the triangle."""
    first = cap_above(lumen, origin, up)
    if first is None:
        return None
    centre, radius, across = first.outline.centre, first.outline.diameter_mm / 2, axes_across(up)

    def cap_at(x: Array) -> Cap | None:
        normal = unit(up + x[0] * across[0] + x[1] * across[1])
        cap = cap_above(lumen, centre + x[2] * radius * up, normal)
        if cap is None or cap.volume_mm3 > _MOST_GROWTH * first.volume_mm3:
            return None
        return (
            cap if _roundness(cap) > 0.7 * _roundness(first) and triangle in cap.triangles else None
        )

    def cost(x: Array) -> float:
        cap = cap_at(x)
        return -_merit(cap) / _merit(first) if cap else 0.0

    simplex = np.vstack([np.zeros(3), np.diag([0.15, 0.15, -0.15])])
    options = {"initial_simplex": simplex, "xatol": 0.004, "fatol": 0.001, "maxfev": 120}
    return cap_at(optimize.minimize(cost, np.zeros(3), method="Nelder-Mead", options=options).x)


def _is_sac(lumen: Lumen, cap: Cap) -> bool:
    """Round and standing out; and wider than its neck, or else no bend and no vessel's end."""
    neck, mesh = cap.outline, lumen.surface.mesh
    height = ((mesh.points[mesh.triangles[cap.triangles, 0]] - neck.centre) @ neck.normal).max()
    longer, shorter = neck.widths_mm
    if _roundness(cap) < _LEAST_ROUND or height < max(_LEAST_HEIGHT * longer, _LEAST_MM):
        return False
    if cap.volume_mm3 > _BULGING * neck.area_mm2 * cap.depth_mm:
        return True
    if longer > _MOST_OVAL * shorter or cap.depth_mm > _MOST_SLENDER * neck.diameter_mm:
        return False
    origins = neck.centre - np.array([[0.25], [0.5], [0.75]]) * neck.diameter_mm * neck.normal
    origins = origins[np.logical_and.accumulate(lumen.surface.depth(origins) > 0)]
    lower = lumen.surface.outlines(origins, np.tile(neck.normal, (len(origins), 1)), REACH_MM)
    return any(each is None or each.perimeter_mm > _FLARING * neck.perimeter_mm for each in lower)
