"""The Aneurisk trees, with the project's own necks, centrelines and measurements."""

import csv
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

from CerebroVascularSegLib import read_mesh
from CerebroVascularSegLib.core.mesh import RADIUS

from .scans import ANEURISK


@dataclass(frozen=True, eq=False)
class Tree:
    """One case. `published` is its row of published.csv."""

    published: dict

    @property
    def name(self):
        return self.published["ID"]

    @property
    def dome(self):
        return np.array([float(self.published[f"dome_{axis}"]) for axis in "xyz"])

    @cached_property
    def mesh(self):
        return read_mesh(ANEURISK / f"{self.name}_model.vtp")

    @property
    def neck(self):
        """The published plane, as arguments of `measure_aneurysm`."""
        rim = vtk_to_numpy(self._read("neck").GetPoints().GetData())
        centre = rim.mean(axis=0)
        normal = np.linalg.svd(rim - centre, full_matrices=False)[2][2]
        return {"neck_point": centre, "neck_normal": normal}

    @property
    def centrelines(self):
        """The published points and their radii."""
        data = self._read("centerlines")
        arrays = data.GetPoints().GetData(), data.GetPointData().GetArray(RADIUS)
        return tuple(vtk_to_numpy(each).astype(float) for each in arrays)

    def _read(self, kind):
        reader = vtkXMLPolyDataReader()
        reader.SetFileName(str(ANEURISK / f"{self.name}_{kind}.vtp"))
        reader.Update()
        return reader.GetOutput()


@cache
def trees():
    with (ANEURISK / "published.csv").open() as file:
        return [Tree(row) for row in csv.DictReader(file)]
