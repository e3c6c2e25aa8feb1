"""The record of how a surface or a measurement was made."""

from collections.abc import Mapping
from typing import Any

from ..core.mesh import Mesh, mesh_hash
from ..core.results import provenance_header
from ..core.volume import Volume, voxel_hash
from .lumen import Lumen, Vessels


def shape_provenance(
    stage: str, vessels: Vessels, image: Volume | None, parameters: Mapping[str, Any]
) -> dict[str, Any]:
    """Plain data with no file name and no patient detail."""
    if isinstance(vessels, Lumen):
        image = vessels.image
    return provenance_header() | {
        "stage": stage,
        "parameters": dict(parameters) | {"sub_voxel": image is not None},
        "input_sha256": input_hash(vessels),
    }


def input_hash(vessels: Vessels) -> str:
    """The SHA-256 of the voxels, or of the points and triangles."""
    if isinstance(vessels, Lumen):
        return vessels.source_sha256
    if isinstance(vessels, Mesh):
        return mesh_hash(vessels)
    return voxel_hash(vessels if isinstance(vessels, Volume) else vessels.labels)
