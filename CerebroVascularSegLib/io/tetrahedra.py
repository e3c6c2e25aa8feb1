"""A closed surface filled with tetrahedra by Netgen, as a file for other solvers."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..core.mesh import Mesh
from ..core.volume import Array, Points
from .outputs import atomically

VOLUME_MESHES = (".vtu", ".msh")
_LUMEN = "lumen"


def require_mesher() -> None:
    """Refuse, before any work, if the extra is not installed."""
    if not (find_spec("netgen") and find_spec("meshio")):
        raise InputError(
            'A .vtu or .msh mesh needs Netgen and meshio. Install them: pip install ".[mesh]"'
        )


def tetrahedra_in(surface: Mesh) -> tuple[Points, Array]:
    """Points, of which the surface's come first and unmoved, and rows of four of them."""
    from netgen import meshing

    mesh = meshing.Mesh(dim=3)
    mesh.Add(meshing.FaceDescriptor(surfnr=1, domin=1, domout=0, bc=1))
    mesh.AddPoints(surface.points)
    mesh.AddElements(dim=2, index=1, data=surface.triangles.astype(np.int32), base=0)
    mesh.GenerateVolumeMesh(grading=0.3, optsteps3d=2)
    points, cells = np.array(mesh.Coordinates()), mesh.Elements3D().NumPy()["nodes"][:, :4] - 1
    volumes = np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]]) / 6
    if not np.isclose(np.abs(volumes).sum(), surface.volume_mm3, rtol=1e-3):
        raise RuntimeError("Netgen could not fill the surface. Try a shorter edge length")
    return points, np.where(volumes[:, None] < 0, cells[:, [0, 2, 1, 3]], cells)


def write_tetrahedra(surface: Mesh, points: Points, cells: Array, path: Path) -> None:
    """In LPS millimetres, with the faces as Gmsh's physical groups or as VMTK's CellEntityIds."""
    import meshio

    names, faces = (*surface.face_names, _LUMEN), np.asarray(surface.face_ids)
    blocks = [("triangle", surface.triangles), ("tetra", cells)]
    with atomically(path) as scratch:
        if path.suffix.lower() == ".vtu":
            ids = {"CellEntityIds": [faces, np.zeros(len(cells), int)]}
            meshio.Mesh(points, blocks, cell_data=ids).write(scratch, "vtu")
            return
        tags = dict.fromkeys(
            ("gmsh:physical", "gmsh:geometrical"), (faces, np.full(len(cells), len(names)))
        )
        groups = {name: np.array([n, 2 + (name == _LUMEN)]) for n, name in enumerate(names, 1)}
        data = {key: list(each) for key, each in tags.items()}
        mesh = meshio.Mesh(points, blocks, cell_data=data, field_data=groups)
        mesh.write(scratch, "gmsh22", binary=False)
