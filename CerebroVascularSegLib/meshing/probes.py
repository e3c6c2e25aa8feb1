"""Asking a closed surface for its nearest point, its outline in a plane, and what lies beyond."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..compute.jit import thread_count
from ..core.mesh import Mesh, area_vectors, centroids, lengths, unit
from ..core.volume import Array, Triple, triple
from . import _probes
from .topology import point_normals, twins
from .widths import widths

_NEAREST = 8
_SEARCHES = (12, 200, 3000)  # Triangles near a plane's origin among which its outline must start.
_MOST_POINTS, _BATCH = 2000, 512


@dataclass(frozen=True)
class Outline:
    """The closed line in which a plane cuts the surface, anticlockwise as seen from above.

    Attributes:
        points: Its corners.
        edges: The mesh's edge on which each corner lies, directed from above to below.
        normal: The plane's unit normal, which points up.
    """

    points: Array
    edges: Array
    normal: Array

    @cached_property
    def _fan(self) -> tuple[Array, Array]:
        """Area and centre of the triangles between the first corner and each side."""
        here, there = self.points[:-1] - self.points[0], self.points[1:] - self.points[0]
        areas = np.einsum("ij,ij->i", here @ self._quarter_turn, there) / 2
        return areas, self.points[0] + (here + there) / 3

    @property
    def _quarter_turn(self) -> Array:
        x, y, z = self.normal
        return np.array([[0, z, -y], [-z, 0, x], [y, -x, 0]])

    @property
    def area_mm2(self) -> float:
        """The area that it encloses."""
        return float(self._fan[0].sum())

    @property
    def centre(self) -> Array:
        """The centre of that area."""
        return self._fan[0] @ self._fan[1] / max(self.area_mm2, 1e-30)

    @property
    def diameter_mm(self) -> float:
        """That of a circle with the same area."""
        return 2 * (max(self.area_mm2, 0) / np.pi) ** 0.5

    @property
    def perimeter_mm(self) -> float:
        """Its length."""
        return float(lengths(np.diff(self.points, axis=0, append=self.points[:1])).sum())

    @cached_property
    def widths_mm(self) -> tuple[float, float]:
        """The longest chord, and the longest one at right angles to it."""
        offsets = self.points - self.centre
        first = unit(offsets[0])
        return widths(offsets @ (first + 1j * first @ self._quarter_turn))


@dataclass(frozen=True)
class Cap:
    """The part of the surface that an outline closes off. `triangles` are the uncut ones."""

    outline: Outline
    triangles: Array
    volume_mm3: float
    area_mm2: float
    depth_mm: float


class Surface:
    """A closed manifold, prepared for queries. Its triangles must be of similar size."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self._tree = KDTree(centroids(mesh), balanced_tree=False, compact_nodes=False)
        self._stamp = 0
        self._stamps, self._queue = np.zeros((2, len(mesh.triangles)), np.int64)

    @cached_property
    def twins(self) -> Array:
        """For each edge, the same edge in the neighbouring triangle."""
        return twins(self.mesh)

    @cached_property
    def normals(self) -> Array:
        """Each triangle's unit normal."""
        return unit(area_vectors(self.mesh))

    def nearest(self, points: Array) -> tuple[Array, Array]:
        """For each row, the nearest place on the surface and the triangle that holds it."""
        points = np.ascontiguousarray(points, float)
        feet, found = np.empty_like(points), np.empty(len(points), np.int64)
        candidates = self._around(points, _NEAREST)
        _probes.nearest(self.mesh.points, self.mesh.triangles, points, candidates, feet, found)
        return feet, found

    def depth(self, points: Array) -> Array:
        """Each row's distance from the surface: positive inside."""
        feet, found = self.nearest(points)
        outward = self._point_normals[self.mesh.triangles[found]].sum(axis=1) + self.normals[found]
        inside = np.einsum("ij,ij->i", feet - points, outward) >= 0
        return np.where(inside, 1, -1) * lengths(feet - points)

    def outlines(
        self, origins: Array, normals: Array, reach_mm: Array | float
    ) -> list[Outline | None]:
        """For each plane, the outline around its origin. None if there is none within reach."""
        origins, normals = np.ascontiguousarray(origins, float), np.ascontiguousarray(unit(normals))
        reach = np.broadcast_to(reach_mm, len(origins)).astype(float)
        found: list[Outline | None] = [None] * len(origins)
        places, crossed = (
            np.empty((_BATCH, _MOST_POINTS, 3)),
            np.empty((_BATCH, _MOST_POINTS), "i8"),
        )
        for start in range(0, len(origins), _BATCH):
            rows = np.arange(start, min(start + _BATCH, len(origins)))
            for count in _SEARCHES:
                counts = np.zeros(len(rows), np.int64)
                candidates = self._around(origins[rows], count)
                planes = origins[rows], normals[rows], candidates, reach[rows]
                _probes.trace(*self._arrays, *planes, places, crossed, counts)
                for n in np.flatnonzero(counts > 0):
                    line = places[n, : counts[n]].copy(), crossed[n, : counts[n]].copy()
                    found[rows[n]] = Outline(*line, normals[rows[n]])
                if not len(rows := rows[counts == 0]):
                    break
        return found

    def cap(self, outline: Outline, reach_mm: float, barred: Array) -> Cap | None:
        """What lies above an outline, if that is closed off within reach and not `barred`."""
        self._stamp += 1
        origin: Triple = triple(outline.centre)
        count, *sizes = _probes.flood(
            *self._arrays,
            barred,
            origin,
            float(reach_mm),
            outline.points,
            outline.edges,
            self._stamp,
            self._stamps,
            self._queue,
        )
        return Cap(outline, self._queue[:count].copy(), *sizes) if count > 0 else None

    @cached_property
    def _point_normals(self) -> Array:
        return unit(point_normals(self.mesh.points, self.mesh.triangles))

    @property
    def _arrays(self) -> tuple[Array, Array, Array]:
        return self.mesh.points, self.mesh.triangles.ravel(), self.twins

    def _around(self, points: Array, count: int) -> Array:
        workers = thread_count() if len(points) > 2000 else 1
        return self._tree.query(points, min(count, self._tree.n), workers=workers)[1].astype("i8")
