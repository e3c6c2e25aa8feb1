"""One sac at two visits, under one neck, judged against the healthy wall beside it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, stats
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from ..core.mesh import Mesh, area_vectors, centroids, lengths
from ..core.volume import Array, Mask, Points
from ..meshing.alignment import moved
from ..meshing.probes import Surface
from .registration import fit_walls
from .visit import Visit

_REACH_MM = 2.5  # Beyond the larger sac, within which the other visit's lumen is of the sac too
_NEARBY_MM = 18.0  # From the sac, within which the wall tells the noise
_HEALTHY_POINTS = 4000
_HEALTHY_RADIUS_MM = 0.7  # Thinner vessels come and go with the noise.
_LOST_MM = 1.0  # A wall that is farther from the other is of a vessel that one visit lacks.
_SEEN_SHARE = 0.5
_FEWEST_PATCHES, _PATCH_POINTS = 4, 25
_OFF_WALL_MM = 0.1  # The part of a closed sac that lies deeper in the lumen is its neck.
_COLLAR_MM = 0.7  # From the neck, within which the wall flares into the parent
_SAMPLES = 44  # Across the sac and its reach
# A sac is dimmer and rounder than its vessels, so it follows their bias only so closely.
_OF_BIAS, _OF_VOXEL = 0.5, 0.06
_SMOOTHED = 12  # Triangles, over which a displacement is averaged


@dataclass(frozen=True)
class Noise:
    """How far the healthy wall seems to have moved, in millimetres, outwards in the other visit.

    Attributes:
        bias: Its median.
        scatter: The SD of single places about that.
        error: The SD of the mean over a patch as large as the sac, with what bias leaves unknown.
        patches: How many such patches it was taken from.
    """

    bias: float
    scatter: float
    error: float
    patches: int

    def half_width(self, confidence: float) -> float:
        """Of the interval around a sac's mean displacement."""
        return float(stats.t.ppf((1 + confidence) / 2, self.patches - 1) * self.error)


@dataclass(frozen=True)
class Sizes:
    """Of a sac at one visit.

    Attributes:
        protrusion_mm: How far it stands out of the other visit's lumen, at most.
    """

    volume_mm3: float
    diameter_mm: float
    protrusion_mm: float


class SacSite:
    """The space that belongs to a sac: its inside, and what is nearer to it than to any vessel.

    Args:
        visit: The one at which the sac is largest. Its neck serves for all.
        sac: Its closed mesh there.
    """

    def __init__(self, visit: Visit, sac: Mesh) -> None:
        self.visit, self.sac, self._surface = visit, sac, Surface(sac)
        low, high = sac.points.min(axis=0) - _REACH_MM, sac.points.max(axis=0) + _REACH_MM
        self.centre, self._radius = (low + high) / 2, float(lengths(high - low)) / 2
        self.size_mm = float((high - low).max()) - 2 * _REACH_MM
        self._step = float((high - low).max()) / _SAMPLES
        grid = np.moveaxis(np.mgrid[tuple(map(slice, low, high, [self._step] * 3))], 0, -1)
        self._own = self.holds(grid.reshape(-1, 3)).reshape(grid.shape[:3])
        self._points = grid[self._own]
        self._depths = self._surface.depth(self._points)
        on_wall = np.abs(visit.surface.depth(centroids(sac))) < 0.3
        self.area_mm2 = float(lengths(area_vectors(sac))[on_wall].sum()) or sac.area_mm2

    def holds(self, points: Points) -> Mask:
        """Which points are of the site."""
        depths = self._surface.depth(points)
        near = np.flatnonzero((depths <= 0) & (depths > -_REACH_MM))
        wall = self.visit.surface.depth(points[near])
        held = depths > 0
        held[near] = (wall < 0.05) & (np.abs(wall - depths[near]) < 0.2)
        return held

    def lay_onto(self, other: Visit, matrix: Array) -> tuple[Array, Noise | None]:
        """A move to another visit, refined on the healthy wall, and that wall's noise.

        There is none if the other visit shows too little of that wall.
        """
        visit = self.visit
        places = visit.places[lengths(visit.places - self.centre) < self.size_mm / 2 + _NEARBY_MM]
        places = places[:: len(places) // (3 * _HEALTHY_POINTS) + 1]
        away, nearest = visit.lines.tree.query(places)
        radii = visit.lines.radii[nearest]
        healthy = (
            (radii > _HEALTHY_RADIUS_MM) & (away < 1.5 * radii + 0.5) & visit.covers(places, 1)
        )
        for _, each in visit.sacs:
            healthy &= KDTree(each.points).query(places, distance_upper_bound=1.5)[0] > 1.5
        places = places[healthy & other.covers(moved(places, matrix), 1)]
        matrix = fit_walls(places, other.surface, matrix)
        shifts = other.surface.depth(moved(places, matrix)) if len(places) else np.zeros(0)
        seen = np.abs(shifts) < _LOST_MM
        cells = np.floor(places[seen] / np.clip(self.size_mm, 4, 8))
        patch = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
        counts = np.bincount(patch)
        means = (np.bincount(patch, shifts[seen]) / counts)[counts >= _PATCH_POINTS]
        if len(means) < _FEWEST_PATCHES or seen.mean() < _SEEN_SHARE:
            return matrix, None
        bias, voxel_mm = float(np.median(shifts[seen])), max(visit.voxel_mm, other.voxel_mm)
        error = np.sqrt(means.var(ddof=1) + (_OF_BIAS * bias) ** 2 + (_OF_VOXEL * voxel_mm) ** 2)
        return matrix, Noise(bias, float(shifts[seen].std()), float(error), len(means))

    def sizes(self, other: Visit, matrix: Array, bias: float) -> tuple[Sizes, Sizes]:
        """At the site's own visit, and at another, whose wall is first moved in by the bias."""
        visit, back = self.visit, np.linalg.inv(matrix)
        # A void of slow flow is part of the sac, where its mesh has filled one.
        void = (self._depths > _LOST_MM) & (visit.surface.depth(self._points) < 0)
        volumes = [
            self._volume(np.where(void, 1, each.surface.depth(moved(self._points, move)) - offset))
            for each, move, offset in ((visit, np.eye(4), 0), (other, matrix, bias))
        ]
        own, theirs = self._wall_of(visit, np.eye(4), 0), self._wall_of(other, back, bias)
        beyond = (
            _greatest(own, bias - other.surface.depth(moved(own, matrix))),
            _greatest(theirs, -visit.surface.depth(theirs)),
        )
        first, second = map(Sizes, volumes, map(self._diameter, (own, theirs)), beyond)
        return first, second

    def displacements(self, other: Visit, matrix: Array, bias: float) -> Mesh:
        """The sac, with how far outside each point the other visit's wall lies."""
        points = self.sac.points
        shifts = other.surface.depth(moved(points, matrix)) - bias
        on_wall = self.visit.surface.depth(points) < 0.3
        return replace(self.sac, values={"shift": shifts * on_wall}, face_ids=None, face_names=())

    def _diameter(self, wall: Points) -> float:
        """Of the dome alone: under a larger sac's neck, a smaller one has its parent's wall."""
        places = centroids(self.sac)
        is_lid = self.visit.surface.depth(places) > _OFF_WALL_MM  # A stored sac has no named faces.
        neck = KDTree(np.vstack([places[is_lid], *self.sac.points[self.sac.triangles[is_lid]]]))
        dome = wall[neck.query(wall)[0] > _COLLAR_MM] if len(wall) else wall
        return float(pdist(dome[:: len(dome) // 1500 + 1]).max(initial=0))

    def _volume(self, depths: Array) -> float:
        """Of the lumen that is joined to the sac's inside, with partial cells."""
        filled = np.zeros(self._own.shape)
        filled[self._own] = (0.5 + depths / self._step).clip(0, 1)
        pieces = ndimage.label(filled > 0)[0][self._own]
        joined = np.isin(pieces, pieces[self._depths > 0])
        return float(filled[self._own][joined].sum() * self._step**3)

    def _wall_of(self, visit: Visit, matrix: Array, bias: float) -> Points:
        """The places of a visit's wall that lie on the sac."""
        centre = moved(self.centre, np.linalg.inv(matrix))
        rows = np.flatnonzero(lengths(visit.places - centre) < self._radius)
        places = moved(visit.places[rows] - bias * visit.surface.normals[rows], matrix)
        return places[self.holds(places)] if len(places) else places


def _greatest(points: Points, values: Array) -> float:
    if len(points) < _SMOOTHED:
        return 0.0
    return float(values[KDTree(points).query(points, _SMOOTHED)[1]].mean(axis=1).max())
