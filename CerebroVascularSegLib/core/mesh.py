"""A surface of triangles and its place in the patient."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .errors import InputError
from .volume import Array

RADIUS, DISTANCE = "MaximumInscribedSphereRadius", "Distance_mm"
"""The names of the values on a centreline, as VMTK has it, and on a distance map."""
UNITS_MM = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "um": 0.001}
"""The units that a mesh file may be in, in millimetres."""
_IN_CACHE = 2**14  # Rows that are worked on at once


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles in LPS millimetres, anticlockwise as seen from outside.

    Attributes:
        points: One position in each row.
        triangles: Three rows of `points` in each row.
        face_ids: For each triangle, the face that it belongs to, from 1. None if there are none.
        face_names: The name of each face, in the order of the ids.
        values: Named arrays with a number for each point.
        provenance: How the surface was made, as plain data.
    """

    points: Array = field(repr=False)
    triangles: Array = field(repr=False)
    face_ids: Array | None = field(default=None, repr=False, kw_only=True)
    face_names: tuple[str, ...] = field(default=(), kw_only=True)
    values: Mapping[str, Array] = field(default_factory=dict, repr=False, kw_only=True)
    provenance: Mapping[str, Any] = field(default_factory=dict, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        points, triangles = np.asarray(self.points), np.asarray(self.triangles)
        if points.shape[1:] != (3,) or triangles.shape[1:] != (3,) or not len(triangles):
            raise InputError("A mesh needs rows of three coordinates and rows of three indices.")
        if points.dtype.kind not in "iuf" or not np.isfinite(points).all():
            raise InputError("The mesh has points whose coordinates are not finite numbers.")
        if (
            triangles.dtype.kind not in "iu"
            or triangles.min() < 0
            or triangles.max() >= len(points)
        ):
            raise InputError("The mesh has triangles that refer to points which it lacks.")
        object.__setattr__(self, "points", np.require(points, float, ["C", "W"]))
        object.__setattr__(self, "triangles", np.require(triangles, np.int64, ["C", "W"]))

    @property
    def area_mm2(self) -> float:
        """Total area."""
        return float(lengths(area_vectors(self)).sum())

    @property
    def volume_mm3(self) -> float:
        """The volume that a closed surface encloses."""
        return float(cone_volumes(self).sum())


def area_vectors(mesh: Mesh, chosen: Array | slice = slice(None)) -> Array:
    """The outward normal of each `chosen` triangle, as long as the triangle is large."""
    triangles = mesh.triangles[chosen]
    areas = np.empty(triangles.shape)
    for start in range(0, len(areas), _IN_CACHE):
        some = slice(start, start + _IN_CACHE)
        first, second, third = (mesh.points.take(column, axis=0) for column in triangles[some].T)
        areas[some] = np.cross(second - first, third - first) / 2
    return areas


def cone_volumes(mesh: Mesh) -> Array:
    """Each triangle's signed share of the enclosed volume."""
    reach = mesh.points.take(mesh.triangles[:, 0], axis=0) - mesh.points.mean(axis=0)
    return np.einsum("ij,ij->i", area_vectors(mesh), reach) / 3


def centroids(mesh: Mesh) -> Array:
    """The middle of each triangle."""
    first, second, third = (mesh.points.take(column, axis=0) for column in mesh.triangles.T)
    first += second
    first += third
    return np.divide(first, 3, out=first)


def distances(points: Array, first: Array, second: Array) -> Array:
    """Between the points of each pair of row numbers."""
    found = np.empty(len(first))
    for start in range(0, len(found), _IN_CACHE):
        some = slice(start, start + _IN_CACHE)
        found[some] = lengths(points.take(first[some], axis=0) - points.take(second[some], axis=0))
    return found


def lengths(vectors: Array) -> Array:
    """The length of one vector, or of each row."""
    return np.sqrt(np.einsum("...i,...i", vectors, vectors))


def unit(vectors: Array) -> Array:
    """One vector or each row at length 1. A zero vector stays zero."""
    return vectors / np.maximum(lengths(vectors), 1e-30)[..., None]


def axes_across(normals: Array) -> tuple[Array, Array]:
    """Two unit vectors that make a right-handed frame with each unit normal."""
    first = unit(np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=-1)]))
    return first, np.cross(normals, first)


def mesh_hash(mesh: Mesh) -> str:
    """SHA-256 of the points and the triangles."""
    return hashlib.sha256(mesh.points.tobytes() + mesh.triangles.tobytes()).hexdigest()
