"""Surfaces and lines to and from VTK."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray, vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkObject, vtkPoints, vtkStringArray
from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData
from vtkmodules.vtkFiltersCore import vtkTriangleFilter
from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter
from vtkmodules.vtkIOGeometry import vtkOBJReader, vtkSTLReader
from vtkmodules.vtkIOLegacy import vtkDataSetReader
from vtkmodules.vtkIOPLY import vtkPLYReader
from vtkmodules.vtkIOXML import (
    vtkXMLPolyDataReader,
    vtkXMLPolyDataWriter,
    vtkXMLUnstructuredGridReader,
)

from ..core.errors import InputError
from ..core.mesh import Mesh
from ..core.volume import Array, Points
from .formats import damage_error

_READERS: dict[str, Any] = {
    ".stl": vtkSTLReader,
    ".obj": vtkOBJReader,
    ".ply": vtkPLYReader,
    ".vtp": vtkXMLPolyDataReader,
    ".vtk": vtkDataSetReader,
    ".vtu": vtkXMLUnstructuredGridReader,
}
_FACE_IDS = ("CellEntityIds", "ModelFaceID")  # VMTK's name, and SimVascular's.
_PROVENANCE = "CerebroVascularSeg_Provenance"


def read_surface(path: Path) -> Mesh:
    """The polygons of a file as triangles."""
    with path.open("rb") as file:
        start = file.read(4096)
    _require_whole(path, start)
    reader = _READERS[path.suffix.lower()]()
    reader.SetFileName(str(path))
    with _errors_of(reader) as errors:
        reader.Update()
    data = reader.GetOutput()
    if errors or data is None:
        raise damage_error(path, f"it cannot be read as {path.suffix[1:].upper()}")
    space = data.GetFieldData().GetAbstractArray("SPACE")
    if not data.IsA("vtkPolyData"):
        data = _outer_surface(path, data)
    if not data.GetNumberOfPolys() + data.GetNumberOfStrips():
        raise InputError(f"{path} holds no triangles, so it is not a surface.")
    corners = vtk_to_numpy(data.GetPolys().GetConnectivityArray())
    if len(corners) and not 0 <= corners.min() <= corners.max() < data.GetNumberOfPoints():
        raise damage_error(path, "its faces refer to points that it lacks")
    ras = space.GetValue(0) == "RAS" if space else b"SPACE=RAS" in start
    triangles = vtkTriangleFilter()
    triangles.SetInputData(data)
    triangles.Update()
    points = vtk_to_numpy(data.GetPoints().GetData()) * ((-1, -1, 1) if ras else 1)
    corners = vtk_to_numpy(triangles.GetOutput().GetPolys().GetConnectivityArray())
    try:
        return Mesh(points, corners.reshape(-1, 3).copy())
    except InputError as error:
        raise InputError(f"{path} is broken. {error}") from None


def write_surface(mesh: Mesh, path: Path, record: str) -> None:
    """Write VTP, with the faces' ids and names and the points' values."""
    data = _polydata(mesh.points.astype(np.float32), mesh.values, record)
    data.SetPolys(_cells(np.full(len(mesh.triangles), 3), mesh.triangles.ravel()))
    if mesh.face_ids is not None:
        _attach(data.GetCellData(), dict.fromkeys(_FACE_IDS, mesh.face_ids.astype(np.int32)))
        data.GetFieldData().AddArray(_strings("FaceNames", mesh.face_names))
    _write(data, path)


def write_lines(
    points: Points,
    lines: Sequence[Array],
    point_values: Mapping[str, Array],
    line_values: Mapping[str, Array],
    path: Path,
    record: str,
) -> None:
    """Write VTP. Each line lists its rows of `points`. Points that coincide are written once."""
    points = points.astype(np.float32)
    _, first, joined = np.unique(points, axis=0, return_index=True, return_inverse=True)
    kept = np.sort(first)
    values = {name: column[kept] for name, column in point_values.items()}
    data = _polydata(points[kept], values, record)
    corners = np.searchsorted(kept, first[joined.ravel()])[np.concatenate(lines)]
    data.SetLines(_cells(np.array([len(line) for line in lines]), corners))
    _attach(data.GetCellData(), line_values)
    _write(data, path)


def _outer_surface(path: Path, grid: Any) -> Any:
    if not grid.IsA("vtkUnstructuredGrid"):
        raise InputError(f"{path} holds an image or a structured grid, and no surface.")
    corners = (
        vtk_to_numpy(grid.GetCells().GetConnectivityArray()) if grid.GetNumberOfCells() else []
    )
    if len(corners) and not 0 <= np.min(corners) <= np.max(corners) < grid.GetNumberOfPoints():
        raise damage_error(path, "its cells refer to points that it lacks")
    outside = vtkDataSetSurfaceFilter()
    outside.SetInputData(grid)
    outside.Update()
    return outside.GetOutput()


def _require_whole(path: Path, start: bytes) -> None:
    """VTK's readers accept a cut-off STL or PLY file, or crash on it."""
    size, suffix = path.stat().st_size, path.suffix.lower()
    if not size:
        raise InputError(f"{path} is empty.")
    if suffix == ".stl" and size < 84 + 50 * int.from_bytes(start[80:84], "little"):
        with path.open("rb") as file:
            file.seek(max(size - 1024, 0))
            if b"endsolid" not in file.read().lower():
                raise damage_error(path, "it ends before its last triangle")
    if suffix == ".ply":
        header, found, _ = start.partition(b"end_header")
        rows = [line.split() for line in header.splitlines()]
        counts = {r[1]: int(r[2]) for r in rows if r[:1] == [b"element"] and r[-1].isdigit()}
        least = 12 * counts.get(b"vertex", 0) + 13 * counts.get(b"face", 0)
        if b"format ascii" in header:
            whole = path.read_bytes().count(b"\n") >= len(rows) + sum(counts.values()) - 1
        else:
            whole = size >= len(header) + least
        if not (found and whole):
            raise damage_error(path, "it ends before its last triangle")


@contextmanager
def _errors_of(algorithm: Any) -> Iterator[list[str]]:
    """Collect what VTK would otherwise print and carry on from."""
    errors: list[str] = []
    algorithm.AddObserver("ErrorEvent", lambda _, event: errors.append(event))
    shown = vtkObject.GetGlobalWarningDisplay()
    vtkObject.SetGlobalWarningDisplay(0)
    try:
        yield errors
    finally:
        vtkObject.SetGlobalWarningDisplay(shown)
    if algorithm.GetErrorCode():
        errors.append("ErrorCode")


def _polydata(points: Array, values: Mapping[str, Array], record: str) -> Any:
    data, places = vtkPolyData(), vtkPoints()
    places.SetData(numpy_to_vtk(points, deep=True))
    data.SetPoints(places)
    _attach(data.GetPointData(), values)
    data.GetFieldData().AddArray(_strings("SPACE", ["LPS"]))
    data.GetFieldData().AddArray(_strings(_PROVENANCE, [record]))
    return data


def _cells(sizes: Array, corners: Array) -> Any:
    cells = vtkCellArray()
    arrays = (np.concatenate([[0], sizes.cumsum()]), corners)
    cells.SetData(*(numpy_to_vtkIdTypeArray(each.astype(np.int64), deep=True) for each in arrays))
    return cells


def _attach(attributes: Any, values: Mapping[str, Array]) -> None:
    for name, column in values.items():
        array = numpy_to_vtk(np.ascontiguousarray(column), deep=True)
        array.SetName(name)
        attributes.AddArray(array)


def _strings(name: str, texts: Sequence[str]) -> Any:
    array = vtkStringArray()
    array.SetName(name)
    for text in texts:
        array.InsertNextValue(text)
    return array


def _write(data: Any, path: Path) -> None:
    writer = vtkXMLPolyDataWriter()
    writer.SetFileName(str(path))
    writer.SetInputData(data)
    writer.SetCompressionLevel(1)
    with _errors_of(writer) as errors:
        writer.Write()
    if errors:
        raise OSError(f"{path.name} could not be written")
