"""Asking a closed surface for its nearest point, its outline in a plane, and what lies beyond."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..core.mesh import Mesh, area_vectors, centroids, lengths, unit
from ..core.threads import in_parallel, thread_count
from ..core.volume import Array, Points, Triple, triple
from . import _probes
from .outlines import Outline, Outlines
from .topology import point_normals, twins

__all__ = ["Cap", "Outline", "Surface"]

_NEAREST = 8  # Triangles, by their middles, among which the nearest place is sought.
_SEARCHES = (12, 200, 3000)  # Triangles near a plane's origin among which its outline must start.
_MOST_POINTS = 2000  # Of one outline.
_BATCH = 512  # Planes that are traced at once, which bounds the memory.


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

    def slide(self, points: Array, homes: Array) -> tuple[Array, Array]:
        """As `nearest`, but by a walk from a triangle close to each row.

        That is faster, and keeps to its own side where two walls nearly touch.
        """
        points, homes = np.ascontiguousarray(points, float), np.array(homes, np.int64)
        feet = np.empty_like(points)
        in_parallel(_probes.slide, len(points), *self._arrays, points, feet, homes)
        return feet, homes

    def depth(self, points: Array) -> Array:
        """Each row's distance from the surface: positive inside."""
        feet, found = self.nearest(points)
        own = unit(area_vectors(self.mesh, found))
        outward = self._point_normals[self.mesh.triangles[found]].sum(axis=1) + own
        inside = np.einsum("ij,ij->i", feet - points, outward) >= 0
        return np.where(inside, 1, -1) * lengths(feet - points)

    def outlines(
        self, origins: Array, normals: Array, reach_mm: Array | float
    ) -> list[Outline | None]:
        """For each plane, the outline around its origin. None if there is none within reach."""
        found: list[Outline | None] = [None] * len(origins)
        traced = self.trace(origins, normals, reach_mm)
        for plane, outline in zip(traced.planes, traced, strict=True):
            found[plane] = outline
        return found

    def trace(
        self, origins: Points, normals: Array, reach_mm: Array | float, seeds: Points | None = None
    ) -> Outlines:
        """The outlines around the origins of those planes that have one, in no particular order.

        Args:
            origins: A point of each plane, inside the surface.
            normals: Across each plane.
            reach_mm: How far from its origin an outline may go.
            seeds: A point of each plane near its wall, which speeds up the search.
        """
        origins, normals = np.ascontiguousarray(origins, float), np.ascontiguousarray(unit(normals))
        reach = np.broadcast_to(reach_mm, len(origins)).astype(float)
        places = np.empty((min(len(origins), _BATCH), _MOST_POINTS, 3))
        crossed = np.empty(places.shape[:2], np.int64)
        none = np.zeros(0, np.int64)
        parts = [(np.zeros((0, 3)), none, none, none)]
        for start in range(0, len(origins), _BATCH):
            rows = np.arange(start, min(start + _BATCH, len(origins)))
            near = origins if seeds is None else seeds
            for count in _SEARCHES:
                counts = np.zeros(len(rows), np.int64)
                planes = origins[rows], normals[rows], self._around(near[rows], count), reach[rows]
                _probes.trace(*self._arrays, *planes, places, crossed, counts)
                used = np.nonzero(np.arange(counts.max()) < counts[:, None])
                parts.append((places[used], crossed[used], counts[counts > 0], rows[counts > 0]))
                if not len(rows := rows[counts == 0]):
                    break
                near = origins
        points, edges, counts, rows = map(np.concatenate, zip(*parts, strict=True))
        return Outlines(points, edges, counts, normals[rows], rows)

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
    def _tree(self) -> KDTree:
        return KDTree(centroids(self.mesh), balanced_tree=False, compact_nodes=False)

    @cached_property
    def _point_normals(self) -> Array:
        return unit(point_normals(self.mesh.points, self.mesh.triangles))

    @property
    def _arrays(self) -> tuple[Array, Array, Array]:
        return self.mesh.points, self.mesh.triangles.ravel(), self.twins

    def _around(self, points: Array, count: int) -> Array:
        workers = thread_count() if len(points) > 2000 else 1
        return self._tree.query(points, min(count, self._tree.n), workers=workers)[1].astype("i8")
