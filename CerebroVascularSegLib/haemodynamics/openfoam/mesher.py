"""The input of blockMesh and snappyHexMesh: the surface in metres, and how finely to fill it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.mesh import Mesh
from ...core.settings.flow import CaseParams
from ...core.volume import Array
from ...io.meshes import write_mesh
from ..surface.model import CfdModel
from .boundaries import Boundary
from .dictionaries import Entries, write_dictionary

METRES = 1e-3
_LEVEL = 2  # The box around the vessels has cells that are this many times halved inside them.
_THIN = 0.3  # Of the widest inlet. Vessels under this width get cells of half the size.
_MOST_CELLS = 2e7
_OFF_GRID = np.array([0.0113, 0.0171, 0.0137])  # Of a cell, so that a point lies on no face
# Stricter than checkMesh, and scaled to cells of a tenth of a millimetre
_QUALITY = {
    "maxNonOrtho": 65,
    "maxBoundarySkewness": 3.5,
    "maxInternalSkewness": 3.5,
    "maxConcave": 80,
    "minVol": 1e-20,
    "minTetQuality": 1e-30,
    "minArea": -1,
    "minTwist": 0.02,
    "minDeterminant": 0.001,
    "minFaceWeight": 0.05,
    "minVolRatio": 0.01,
    "minTriangleTwist": -1,
    "nSmoothScale": 4,
    "errorReduction": 0.75,
}
_SNAPPING = {
    "nSmoothPatch": 3,
    "tolerance": 2.0,
    "nSolveIter": 30,
    "nRelaxIter": 5,
    "nFeatureSnapIter": 5,
    "implicitFeatureSnap": True,
    "explicitFeatureSnap": False,
    "multiRegionFeatureSnap": False,
}
_LAYERING = {
    "relativeSizes": True,
    "expansionRatio": 1.3,
    "finalLayerThickness": 0.4,
    "minThickness": 0.05,
    "nGrow": 0,
    "featureAngle": 130,
    "slipFeatureAngle": 30,
    "nRelaxIter": 5,
    "nSmoothSurfaceNormals": 1,
    "nSmoothNormals": 3,
    "nSmoothThickness": 10,
    "maxFaceThicknessRatio": 0.5,
    "maxThicknessToMedialRatio": 0.4,
    "minMedialAxisAngle": 90,
    "nBufferCellsNoExtrude": 0,
    "nLayerIter": 20,
}


def wall_names(model: CfdModel) -> list[str]:
    """The wall, and any sac and neck."""
    openings = {each.name for each in model.openings}
    return [name for name in model.mesh.face_names if name not in openings]


def write_mesher(
    case: Path, model: CfdModel, boundaries: Sequence[Boundary], params: CaseParams
) -> float:
    """Write the surfaces and both dictionaries. Returns the size of a cell, in millimetres."""
    widest = 2 * (max(b.opening.area_mm2 for b in boundaries if b.is_inlet) / np.pi) ** 0.5
    cell_mm, mesh = widest / params.cells_across, model.mesh
    if (count := mesh.volume_mm3 / cell_mm**3) > _MOST_CELLS:
        raise InputError(f"That mesh would have over {count / 1e6:.0f} million cells.")
    surfaces = case / "constant" / "triSurface"
    write_mesh(replace(mesh, points=mesh.points * METRES), surfaces / "vessels.stl")
    names = {name: {"name": name} for name in mesh.face_names}
    geometry = {"vessels.stl": {"type": "triSurfaceMesh", "name": "vessels", "regions": names}}
    regions = {"vessels": {"mode": "inside", "levels": [(1, _LEVEL)]}}
    if model.radii is not None:
        thin = mesh.triangles[(2 * model.radii[mesh.triangles] < _THIN * widest).all(axis=1)]
        if len(thin):
            write_mesh(Mesh(mesh.points * METRES, thin), surfaces / "thin.stl")
            geometry["thin.stl"] = {"type": "triSurfaceMesh", "name": "thin"}
            regions["thin"] = {"mode": "distance", "levels": [(cell_mm * METRES, _LEVEL + 1)]}
    write_dictionary(case / "system/blockMeshDict", _box(mesh.points, cell_mm * 2**_LEVEL))
    levels = {"level": (_LEVEL, _LEVEL)}
    patches = {b.opening.name: levels | {"patchInfo": {"type": "patch"}} for b in boundaries}
    inner = {b.piece: _inside(b, cell_mm) for b in boundaries if b.is_inlet}
    castellating = {
        "maxLocalCells": int(2 * _MOST_CELLS),
        "maxGlobalCells": int(2 * _MOST_CELLS),
        "minRefinementCells": 0,
        "nCellsBetweenLevels": 1,
        "resolveFeatureAngle": 45,
        "allowFreeStandingZoneFaces": True,
        "features": [],
        "refinementSurfaces": {"vessels": levels | {"regions": patches}},
        "refinementRegions": regions,
        "locationsInMesh": [(point, "none") for point in inner.values()],
    }
    layers = {name: {"nSurfaceLayers": params.layers} for name in wall_names(model)}
    steps = {"castellatedMesh": True, "snap": True, "addLayers": params.layers > 0}
    controls = {
        "geometry": geometry,
        "castellatedMeshControls": castellating,
        "snapControls": _SNAPPING,
        "addLayersControls": {"layers": layers, **_LAYERING},
        "meshQualityControls": _QUALITY,
        "mergeTolerance": 1e-6,
    }
    write_dictionary(case / "system/snappyHexMeshDict", steps | controls)
    return float(cell_mm)


def _box(points: Array, cell_mm: float) -> Entries:
    counts = np.ceil(np.ptp(points, axis=0) / cell_mm + 2).astype(int)
    low = points.min(axis=0) - 1.13 * cell_mm
    corners = [(x, y, z) for z, (x, y) in product((0, 1), ((0, 0), (1, 0), (1, 1), (0, 1)))]
    return {
        "scale": METRES,
        "vertices": low + corners * counts * cell_mm,
        "blocks": ["hex", list(range(8)), counts, "simpleGrading", (1, 1, 1)],
        "edges": [],
        "boundary": [],
    }


def _inside(inlet: Boundary, cell_mm: float) -> Array:
    opening = inlet.opening
    depth = (opening.area_mm2 / np.pi) ** 0.5
    return METRES * (opening.centre - depth * np.array(opening.normal) + cell_mm * _OFF_GRID)
