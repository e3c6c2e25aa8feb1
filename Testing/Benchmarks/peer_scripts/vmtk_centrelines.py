"""VMTK's centrelines of a surface, between the ends of given lines.

The arguments are the surface, the lines and the file to write.
"""

import sys
import time

import numpy as np
from vmtk import vmtkscripts
from vtk.util.numpy_support import vtk_to_numpy


def _read(path):
    reader = vmtkscripts.vmtkSurfaceReader()
    reader.InputFileName, reader.LogOn = path, 0
    reader.Execute()
    return reader.Surface


def _balls(lines):
    """A row of x, y, z and radius for each point."""
    radii = vtk_to_numpy(lines.GetPointData().GetArray("MaximumInscribedSphereRadius"))
    return np.column_stack([vtk_to_numpy(lines.GetPoints().GetData()), radii])


def main(surface, published, output):
    surface, published = _read(surface), _read(published)
    cells = (
        published.GetCell(number).GetPoints() for number in range(published.GetNumberOfCells())
    )
    ends = np.array([vtk_to_numpy(points.GetData())[[0, -1]] for points in cells], float)
    start = time.perf_counter()
    capper = vmtkscripts.vmtkSurfaceCapper()
    capper.Surface, capper.Method, capper.Interactive, capper.LogOn = surface, "centerpoint", 0, 0
    capper.Execute()
    script = vmtkscripts.vmtkCenterlines()
    script.Surface, script.SeedSelectorName, script.LogOn = capper.Surface, "pointlist", 0
    script.SourcePoints, script.TargetPoints = ends[0, 0].tolist(), ends[:, 1].ravel().tolist()
    script.Execute()
    seconds = time.perf_counter() - start
    np.savez(output, found=_balls(script.Centerlines), published=_balls(published), seconds=seconds)


if __name__ == "__main__":
    main(*sys.argv[1:])
