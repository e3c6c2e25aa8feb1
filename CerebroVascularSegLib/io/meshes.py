"""Reading and writing surfaces. Files are in LPS millimetres, and say so as Slicer does."""

import json
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..core.mesh import UNITS_MM, Mesh, area_vectors, unit
from ..core.results import provenance_header
from ..core.volume import Array
from .outputs import atomically, check_output

MESHES = (".stl", ".obj", ".ply", ".vtp")
READABLE_MESHES = (*MESHES, ".vtk", ".vtu")
_SPACE = "SPACE=LPS"


def is_mesh(path: Path) -> bool:
    """Whether a file's name is that of a surface."""
    return path.suffix.lower() in READABLE_MESHES and not path.is_dir()


def read_mesh(path: str | os.PathLike[str], *, units: str | float = "mm") -> Mesh:
    """Read an STL, OBJ, PLY, VTP, VTU or VTK surface. It is LPS unless it is marked `SPACE=RAS`.

    Of a volume mesh, the outer surface is taken.

    Args:
        path: The file.
        units: Those of its coordinates, which no such file records: "mm", "cm", "m", "um", or the
            millimetres in one unit, such as 0.1 for a model that is ten times too large.

    Returns:
        Its polygons as triangles, in LPS millimetres.

    Raises:
        InputError: The file is missing or damaged, or holds no triangles.
    """
    scale = _millimetres_in(units)
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path} does not exist.")
    if not is_mesh(path):
        raise InputError(f"{path} is no surface; those end in {', '.join(READABLE_MESHES)}.")
    if not os.access(path, os.R_OK):
        raise InputError(f"{path} cannot be read: permission denied.")
    from .polydata import read_surface

    mesh = read_surface(path)
    return replace(mesh, points=scale * mesh.points)


def write_mesh(mesh: Mesh, path: str | os.PathLike[str]) -> None:
    """Write a surface in LPS millimetres. The file appears only when it is whole.

    Args:
        mesh: Such as `surface` returns.
        path: Its suffix picks the format: .stl, .obj, .ply or .vtp.
    """
    path = Path(path)
    check_output(path, suffixes=MESHES)
    record = json.dumps(provenance_header() | dict(mesh.provenance))
    with atomically(path) as scratch:
        if path.suffix.lower() == ".vtp":
            from .polydata import write_surface

            write_surface(mesh, scratch, record)
        else:
            scratch.write_bytes(_ENCODERS[path.suffix.lower()](mesh, record))


def _millimetres_in(units: str | float) -> float:
    try:
        scale = UNITS_MM.get(str(units).lower()) or float(units)
    except (TypeError, ValueError):
        scale = 0
    if not 0 < scale < np.inf:
        raise InputError(
            f"units must be one of {', '.join(UNITS_MM)}, or the millimetres in one unit, "
            f"but it is {units!r}."
        )
    return scale


def _stl(mesh: Mesh, record: str) -> bytes:
    """Binary, unless there are faces, which only the text form can name.

    That form has no mark of its space, since Gmsh would take it for a part of the name.
    """
    rows = np.hstack([unit(area_vectors(mesh)), mesh.points[mesh.triangles].reshape(-1, 9)])
    if mesh.face_ids is None:
        facets = np.zeros(len(rows), [("numbers", "<f4", 12), ("attribute", "<u2")])
        facets["numbers"] = rows
        header = f"CerebroVascularSeg {provenance_header()['version']}, mm. {_SPACE}".encode()
        return header.ljust(80) + len(rows).to_bytes(4, "little") + facets.tobytes()
    vertex = "vertex %.9g %.9g %.9g\n"
    facet = f"facet normal %.4f %.4f %.4f\nouter loop\n{vertex * 3}endloop\nendfacet\n"
    return "".join(
        f"solid {name}\n{_lines(facet, rows[chosen].astype('f4'))}endsolid {name}\n"
        for name, chosen in _faces(mesh)
    ).encode()


def _obj(mesh: Mesh, record: str) -> bytes:
    points = _lines("v %.9g %.9g %.9g\n", mesh.points.astype("f4"))
    groups = (
        f"g {name}\n" + _lines("f %d %d %d\n", mesh.triangles[chosen] + 1)
        for name, chosen in _faces(mesh)
    )
    return f"# Millimetres. {_SPACE}\n# {record}\n{points}{''.join(groups)}".encode()


def _ply(mesh: Mesh, record: str) -> bytes:
    named = mesh.face_ids is not None
    faces = np.zeros(len(mesh.triangles), [("n", "u1"), ("v", "<i4", 3), *[("id", "<i4")] * named])
    faces["n"], faces["v"] = 3, mesh.triangles
    if named:
        faces["id"] = mesh.face_ids
    header = [
        "ply",
        "format binary_little_endian 1.0",
        f"comment {_SPACE}",
        f"comment {record}",
        f"element vertex {len(mesh.points)}",
        *(f"property float {axis}" for axis in "xyz"),
        f"element face {len(faces)}",
        "property list uchar int vertex_indices",
        *["property int face_id"] * named,
        "end_header\n",
    ]
    return "\n".join(header).encode() + mesh.points.astype("<f4").tobytes() + faces.tobytes()


def _faces(mesh: Mesh) -> list[tuple[str, Array | slice]]:
    if mesh.face_ids is None:
        return [("vessels", slice(None))]
    return [(name, mesh.face_ids == number) for number, name in enumerate(mesh.face_names, 1)]


def _lines(pattern: str, rows: Array) -> str:
    return pattern * len(rows) % tuple(rows.ravel().tolist())


_ENCODERS: dict[str, Callable[[Mesh, str], bytes]] = {".stl": _stl, ".obj": _obj, ".ply": _ply}
