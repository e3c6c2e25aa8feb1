"""The faces of a sac and of its neck, on the wall of a CFD model."""

from dataclasses import replace

import numpy as np

from ...core.mesh import Mesh, centroids, lengths
from ...geometry import curves
from ...geometry.aneurysms.measures import Aneurysm
from ...geometry.tree.network import near
from ...meshing.probes import Surface

SAC, NECK = "sac", "neck"
_ON_WALL_MM = 0.6  # Between two surfaces of the same voxels
_NECK_MM = 0.5  # On each side of the neck's curve


def with_sac(mesh: Mesh, found: Aneurysm) -> Mesh:
    """The sac and a band around its neck become the last faces. A fusiform one has no neck."""
    assert mesh.face_ids is not None
    assert found.sac.face_ids is not None
    faces, names, middles = mesh.face_ids.copy(), [*mesh.face_names, SAC], centroids(mesh)
    close = np.flatnonzero((faces == 1) & near(middles, found.sac.points, 3 * _ON_WALL_MM))
    feet, under = Surface(found.sac).nearest(middles[close])
    on_sac = (lengths(feet - middles[close]) < _ON_WALL_MM) & (found.sac.face_ids[under] == 1)
    faces[close[on_sac]] = len(names)
    if len(found.neck_curve):
        names.append(NECK)
        rim = curves.resample(np.vstack([found.neck_curve, found.neck_curve[:1]]), 0.1)
        faces[close[near(middles[close], rim, _NECK_MM)]] = len(names)
    return replace(mesh, face_ids=faces, face_names=tuple(names))
