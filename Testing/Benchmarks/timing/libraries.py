"""Our own code beside the library that could take its place."""

import time
from collections.abc import Callable, Iterator

import numpy as np
import pydicom
from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray
from vtkmodules.vtkCommonCore import vtkDoubleArray, vtkPoints
from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPlane, vtkPolyData
from vtkmodules.vtkFiltersCore import vtkImplicitPolyDataDistance, vtkPolyDataPlaneCutter
from vtkmodules.vtkImagingStencil import vtkImageStencilToImage, vtkPolyDataToImageStencil

from CerebroVascularSegLib import Mesh, measure, read, segment
from CerebroVascularSegLib.io.dicom.headers import read_plain_header
from CerebroVascularSegLib.meshing.probes import Surface
from CerebroVascularSegLib.meshing.voxels import filled
from CerebroVascularSegLib.reports.plot import mixture_plot

from ...scans import PHILIPS
from ..tables import Row, print_table
from ..usage import measure as measure_process

_PLANES = 1000  # A study cuts six times as many.
_VOXEL_MM = 0.35
_TAGS = ["SeriesInstanceUID", "ImagePositionPatient", "ImageOrientationPatient", "PixelSpacing"]
_PLOT = "import io; from matplotlib.figure import Figure; f = Figure(); f.gca().plot([0, 1]); "


def run() -> None:
    """On the Philips scan and its vessels' wall. Each is timed on its second call."""
    print_table("Beside a library", ["Task", "Library", "Our seconds", "Times faster"], _rows())


def _rows() -> Iterator[Row]:
    result = segment(read(PHILIPS))
    found = measure(result)
    mesh, data, grid = found.surface, _polydata(found.surface), filled(found.surface, _VOXEL_MM)
    points = np.vstack([each.points for each in found.branches])
    centres = np.array([each.centre for each in found.sections[:_PLANES]])
    normals = np.array([each.normal for each in found.sections[:_PLANES]])

    def headers(ours: bool) -> None:
        for path in PHILIPS.iterdir():
            with path.open("rb") as file:
                header = (
                    read_plain_header(file)[0]
                    if ours
                    else pydicom.dcmread(file, stop_before_pixels=True, specific_tags=_TAGS)
                )
            assert all(header.get(tag) for tag in _TAGS)

    def depths() -> None:
        distance = vtkImplicitPolyDataDistance()
        distance.SetInput(data)
        distance.FunctionValue(numpy_to_vtk(points), vtkDoubleArray())

    def cuts() -> None:
        cutter = vtkPolyDataPlaneCutter()
        cutter.SetInputData(data)
        for centre, normal in zip(centres, normals, strict=True):
            plane = vtkPlane()
            plane.SetOrigin(centre)
            plane.SetNormal(normal)
            cutter.SetPlane(plane)
            cutter.Update()

    def voxels() -> None:
        stencil, image = vtkPolyDataToImageStencil(), vtkImageStencilToImage()
        stencil.SetInputData(data)
        stencil.SetOutputOrigin(grid.origin)
        stencil.SetOutputSpacing(grid.spacing)
        stencil.SetOutputWholeExtent([end for n in grid.array.shape[::-1] for end in (0, n - 1)])
        image.SetInputConnection(stencil.GetOutputPort())
        image.Update()

    for task, library, own, other in (
        ("DICOM headers", "pydicom, four tags", lambda: headers(True), lambda: headers(False)),
        ("Distance to the wall", "VTK", lambda: Surface(mesh).depth(points), depths),
        ("Plane cuts", "VTK", lambda: Surface(mesh).trace(centres, normals, 12), cuts),
        ("Voxelising", "VTK", lambda: filled(mesh, _VOXEL_MM), voxels),
    ):
        yield task, library, (seconds := _seconds(own)), _seconds(other) / seconds
    bare = measure_process(["-c", "import numpy"]).seconds
    drawn = measure_process(["-c", _PLOT + "f.savefig(io.BytesIO(), format='svg')"]).seconds
    seconds = _seconds(lambda: mixture_plot(result.histogram))
    yield "The histogram", "matplotlib, with its import", seconds, (drawn - bare) / seconds


def _polydata(mesh: Mesh) -> vtkPolyData:
    data, points, cells = vtkPolyData(), vtkPoints(), vtkCellArray()
    points.SetData(numpy_to_vtk(mesh.points, deep=True))
    cells.SetData(3, numpy_to_vtkIdTypeArray(mesh.triangles.ravel(), deep=True))
    data.SetPoints(points)
    data.SetPolys(cells)
    return data


def _seconds(task: Callable[[], object]) -> float:
    task()
    start = time.perf_counter()
    task()
    return time.perf_counter() - start


BENCHMARKS = {"libraries": run}
