"""A surface or a CFD model, from file to file."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...core.errors import InputError
from ...core.mesh import Mesh
from ...core.progress import Progress, part
from ...core.settings.shapes import CfdParams, SurfaceParams, checked
from ...io.folders.ownership import hidden_record
from ...io.folders.results import claim_folder
from ...io.meshes import MESHES, write_mesh
from ...io.outputs import check_outputs
from ...io.tetrahedra import VOLUME_MESHES, require_mesher, tetrahedra_in, write_tetrahedra
from .shapes import Source, check_folder, write_table

if TYPE_CHECKING:
    from ...haemodynamics.surface.model import CfdModel

Point = Sequence[float]
_WAIT_SECONDS = 120  # Exports of several models may share a folder, and each holds it briefly.


@dataclass(frozen=True)
class Domain:
    """Where a CFD model lies, and where blood enters it."""

    point: Point | None = None
    inlets: Sequence[Point] = ()
    arteries: Sequence[str] = ()


def surface_file(
    source: Source, outputs: Sequence[Path], parameters: Mapping[str, Any], progress: Progress
) -> dict[str, Any]:
    """Write the surface, and return its report."""
    checked(SurfaceParams, parameters)
    check_outputs(outputs, source.files, MESHES)
    labels, image = source.read(progress)
    if isinstance(labels, Mesh):
        raise InputError(
            f"{source.vessels} is a surface already. Add --cfd to prepare it for flow."
        )

    from ...geometry.surfaces.export import surface  # Bad input is refused before numba is loaded.

    mesh = surface(
        labels, image, label=source.label, progress=part(progress, 0.1, 0.9), **parameters
    )
    progress(0.9, "Writing")
    for output in outputs:
        write_mesh(mesh, output)
    return _report(mesh)


def cfd_files(
    source: Source,
    outputs: Sequence[Path],
    domain: Domain,
    parameters: Mapping[str, Any],
    progress: Progress,
) -> dict[str, Any]:
    """Write the model and, beside it, the table of its openings. Returns the report."""
    checked(CfdParams, parameters)
    check_outputs(outputs, source.files, (*MESHES, *VOLUME_MESHES))
    if is_filled := any(output.suffix.lower() in VOLUME_MESHES for output in outputs):
        require_mesher()
    for output in outputs:
        check_folder(output.parent, [_openings_table(output).name], source.files)
    vessels, image = source.read(progress)
    chosen: dict[str, Any] = asdict(domain) | {"label": source.label}
    chosen["names"] = source.read_names()

    from ...haemodynamics.surface.model import cfd_model

    model = cfd_model(vessels, image, progress=part(progress, 0.05, 0.9), **chosen, **parameters)
    progress(0.8, "Filling it with tetrahedra" if is_filled else "Writing")
    filled = tetrahedra_in(model.mesh) if is_filled else None
    for output in outputs:
        with (  # The user named the mesh, which may replace any file, but not the table.
            claim_folder(output.parent, wait_seconds=_WAIT_SECONDS) as folder,
            folder.replacing(hidden_record("openings"), adding=True) as scratch,
        ):
            _write_openings(model, scratch / output.name)
            if filled and output.suffix.lower() in VOLUME_MESHES:
                write_tetrahedra(model.mesh, *filled, output)
            else:
                write_mesh(model.mesh, output)
    openings = [asdict(each) for each in model.openings]
    return _report(model.mesh) | {"openings": openings, "handles": model.handles}


def write_cfd_model(model: "CfdModel", path: Path) -> None:
    """Write the mesh, and beside it NAME_openings.csv."""
    write_mesh(model.mesh, path)
    _write_openings(model, path)


def _write_openings(model: "CfdModel", mesh_path: Path) -> None:
    write_table([asdict(each) for each in model.openings], _openings_table(mesh_path))


def _openings_table(mesh_path: Path) -> Path:
    return mesh_path.with_name(f"{mesh_path.stem}_openings.csv")


def _report(mesh: Mesh) -> dict[str, Any]:
    sizes = {"volume_mm3": mesh.volume_mm3, "area_mm2": mesh.area_mm2}
    return dict(mesh.provenance) | sizes | {"triangle_count": len(mesh.triangles)}
