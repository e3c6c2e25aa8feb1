"""The wall and the flows of a solved case."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersCore import vtkTriangleFilter
from vtkmodules.vtkIOGeometry import vtkOpenFOAMReader

from ...core.mesh import Mesh, area_vectors, lengths
from ...core.settings.flow import OSCILLATION, PRESSURE, WALL_SHEAR, CaseParams
from ...core.volume import Array
from ..network.circuit import M3_S_PER_ML_MIN
from .mesher import METRES
from .solver import BEATS, FRAMES


def read_wall(case: Path, names: Sequence[str], params: CaseParams) -> Mesh:
    """The wall's faces in millimetres, with the means over the last beat if flow is pulsatile."""
    reader = vtkOpenFOAMReader()
    reader.SetFileName(str(case / "case.foam"))
    reader.CreateCellToPointOff()
    reader.UpdateInformation()
    reader.DisableAllPatchArrays()
    reader.DisableAllCellArrays()
    for name in names:
        reader.SetPatchArrayStatus(f"patch/{name}", 1)
    for name in ("wallShearStress", "p"):
        reader.SetCellArrayStatus(name, 1)
    times = vtk_to_numpy(reader.GetTimeValues())[-FRAMES if params.pulsatile else -1 :].tolist()
    frames = [_frame(reader, time, names) for time in times]
    corners, _, _, faces = frames[0]
    shear, pressure = (params.density * np.array([each[n] for each in frames]) for n in (1, 2))
    values = {WALL_SHEAR: lengths(shear).mean(axis=0), PRESSURE: pressure.mean(axis=0)}
    if params.pulsatile:
        values[OSCILLATION] = (1 - lengths(shear.mean(axis=0)) / values[WALL_SHEAR].clip(1e-12)) / 2
    points, triangles = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    wall = Mesh(points / METRES, triangles.reshape(-1, 3))
    rows, areas = triangles.ravel(), np.repeat(lengths(area_vectors(wall)) + 1e-12, 3)
    at_points = {
        name: np.bincount(rows, areas * np.repeat(each, 3)) / np.bincount(rows, areas)
        for name, each in values.items()
    }
    return Mesh(
        wall.points, wall.triangles, face_ids=faces, face_names=tuple(names), values=at_points
    )


def wall_means(wall: Mesh) -> dict[str, dict[str, float]]:
    """For each face, its area, the mean of each value over it, and its greatest wall shear."""
    areas, found = lengths(area_vectors(wall)), {}
    for number, face in enumerate(wall.face_names, 1):
        if (own := np.asarray(wall.face_ids == number)).any():
            values = {k: each[wall.triangles[own]].mean(axis=1) for k, each in wall.values.items()}
            found[face] = {k: float(np.average(v, weights=areas[own])) for k, v in values.items()}
            found[face] |= {f"Peak{WALL_SHEAR}": float(values[WALL_SHEAR].max())}
            found[face] |= {"area_mm2": float(areas[own].sum())}
    return found


def solved_flows(case: Path, openings: Sequence[str], pulsatile: bool) -> Array:
    """Out of each opening, in mL/min: at the last iteration, or over the last beat."""
    flows = []
    for name in openings:
        table = case / "postProcessing" / name / "0" / "surfaceFieldValue.dat"
        rates = np.loadtxt(table, ndmin=2)[:, 1]
        flows.append(rates[-len(rates) // BEATS if pulsatile else -1 :].mean())
    return np.array(flows) / M3_S_PER_ML_MIN


def _frame(reader: Any, time: float, names: Sequence[str]) -> list[Array]:
    """Each triangle's corners, shear, pressure and face id."""
    reader.UpdateTimeStep(time)
    blocks, parts = reader.GetOutput().NewTreeIterator(), []
    blocks.InitTraversal()
    while not blocks.IsDoneWithTraversal():
        name = blocks.GetCurrentMetaData().Get(reader.GetOutput().NAME())
        splitting = vtkTriangleFilter()
        splitting.SetInputData(blocks.GetCurrentDataObject())
        splitting.Update()
        data = splitting.GetOutput()
        rows = vtk_to_numpy(data.GetPolys().GetConnectivityArray()).reshape(-1, 3)
        fields = (vtk_to_numpy(data.GetCellData().GetArray(k)) for k in ("wallShearStress", "p"))
        corners = vtk_to_numpy(data.GetPoints().GetData())[rows]
        parts.append((corners, *map(np.array, fields), np.full(len(rows), names.index(name) + 1)))
        blocks.GoToNextItem()
    return [np.concatenate(column) for column in zip(*parts, strict=True)]
