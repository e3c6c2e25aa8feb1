"""The vessels as a mask, a closed surface and a graph of centrelines, each made on first use."""

from __future__ import annotations

from copy import copy
from dataclasses import replace
from functools import cached_property

from ..core.checks import emit, repair_values, warn_unused
from ..core.errors import InputError
from ..core.label_maps import AnyLabels, NamedLabels, to_label_map
from ..core.mesh import Mesh, mesh_hash
from ..core.screening.grids import doubt_placement
from ..core.screening.masks import require_vessels
from ..core.settings.shapes import LumenParams
from ..core.volume import Array, Volume, bounding_box, crop, voxel_hash
from ..meshing.probes import Surface
from .centrelines.graph import Centrelines
from .centrelines.tracing import trace_centrelines
from .masks import fill_cavities, mask_of
from .surfaces.repair import voxelise
from .surfaces.walls import Wall, mask_wall, mesh_wall
from .tree.network import Network, build_network

_MARGIN_VOXELS = (4, 4, 4)  # The image is read this far beyond the wall.


class Lumen:
    """The inside of the vessels. Pass one to several functions, and they share their work.

    Args:
        vessels: A label map, a result, or a mesh, open or closed.
        image: The scan of a label map, which places the wall between voxels.
        label: Only this value of a label map. By default every non-zero voxel is vessel.
        smoothness: Of the wall, from 0, the voxels' own faces, to 1.
        min_branch_mm: A side branch must stand out this far from its parent.

    Attributes:
        source: The label map or the mesh, as given.
        labels: A label map's `source` with the names of its segments. None for a mesh.
        voxels: A label map's `mask`. None for a mesh, whose wall came first.

    Raises:
        InputError: The label map is empty, inverted, noise or a grey image, or the mesh is broken.
    """

    def __init__(
        self,
        vessels: AnyLabels | Mesh,
        image: Volume | None = None,
        *,
        label: int | None = None,
        smoothness: float = LumenParams.smoothness,
        min_branch_mm: float = LumenParams.min_branch_mm,
    ) -> None:
        self.params = LumenParams(smoothness=smoothness, min_branch_mm=min_branch_mm)
        self.image, self.label = image, label
        self.voxels: Volume | None = None
        self.labels: NamedLabels | None = None
        self.source: Volume | Mesh
        if isinstance(vessels, AnyLabels):
            self.labels = to_label_map(vessels)
            self.source, mask = self.labels.labels, mask_of(self.labels, label)
            require_vessels(mask)
            emit(doubt_placement(self.source, image) if image else [])
            self.voxels = fill_cavities(crop(mask, bounding_box(mask.array, _MARGIN_VOXELS)))
        elif not isinstance(vessels, Mesh):
            raise InputError(f"A label map or a mesh is needed, not a {type(vessels).__name__}.")
        elif image is not None or label is not None:
            raise InputError("An image and a label go with a label map, but this is a mesh.")
        else:
            self.source = vessels

    @cached_property
    def source_sha256(self) -> str:
        """Of the label map's voxels, or of the mesh."""
        return mesh_hash(self.source) if isinstance(self.source, Mesh) else voxel_hash(self.source)

    @cached_property
    def mask(self) -> Volume:
        """The lumen in voxels, without cavities, in a box around it."""
        return self.voxels or fill_cavities(voxelise(self.surface.mesh))

    @cached_property
    def wall(self) -> Wall:
        """The closed surface, and where it is no real wall."""
        if isinstance(self.source, Mesh) and not self.voxels:
            return mesh_wall(self.source)
        return mask_wall(
            self.mask, self.image and repair_values(self.image), self.params.smoothness
        )

    @property
    def surface(self) -> Surface:
        """The wall, closed, and prepared for queries."""
        return self.wall.surface

    @property
    def cut(self) -> Array:
        """For each triangle, whether it is where the scan or the mesh ends."""
        return self.wall.cut

    @cached_property
    def centrelines(self) -> Centrelines:
        """The graph of the branches. A label map's is made without its surface."""
        wall = None if self.voxels else self.wall
        return trace_centrelines(self.mask, self.params.min_branch_mm, wall)

    @cached_property
    def network(self) -> Network:
        """The centrelines as evenly spaced nodes, on which arteries are named and followed.

        Contacts stay junctions, as a short communicating artery looks like one.
        """
        graph = self.centrelines.touching or self.centrelines
        return build_network(graph.branches, self.centrelines.sacs)

    def with_wall(self, wall: Wall) -> Lumen:
        """The same vessels inside a wall that has been edited."""
        other = copy(self)
        other.wall = wall
        if not self.voxels and wall.surface is not self.surface:
            other._forget("mask", "centrelines")
        return other

    def with_mask(self, mask: Volume) -> Lumen:
        """A part of the vessels, which is not empty and has no cavities."""
        other = copy(self)
        other._forget("mask", "wall", "centrelines")
        other.voxels = crop(mask, bounding_box(mask.array, _MARGIN_VOXELS))
        return other

    def with_params(self, smoothness: float | None, min_branch_mm: float | None) -> Lumen:
        """This lumen, or one that shares what the other values leave the same. None keeps one."""
        given = {"smoothness": smoothness, "min_branch_mm": min_branch_mm}
        params = replace(self.params, **{k: v for k, v in given.items() if v is not None})
        if params == self.params:
            return self
        other = copy(self)
        other.params = params
        if params.smoothness != self.params.smoothness and self.voxels:
            other._forget("wall")
        if params.min_branch_mm != self.params.min_branch_mm:
            other._forget("centrelines")
        return other

    def _forget(self, *names: str) -> None:
        for name in (*names, *["network"] * ("centrelines" in names)):
            vars(self).pop(name, None)


Vessels = AnyLabels | Mesh | Lumen


def lumen_of(
    vessels: Vessels,
    image: Volume | None = None,
    label: int | None = None,
    smoothness: float | None = None,
    min_branch_mm: float | None = None,
) -> Lumen:
    """The `Lumen` of a public function's arguments. One that was passed in is used as it is."""
    if not isinstance(vessels, Lumen):
        vessels = Lumen(vessels, image, label=label)
    elif label not in (None, vessels.label) or image not in (None, vessels.image):
        raise InputError("A Lumen has its own image and label. Give them when it is made.")
    is_smoothed = smoothness not in (None, LumenParams.smoothness)
    warn_unused({"smoothness": is_smoothed and not vessels.voxels}, "on a mesh")
    return vessels.with_params(smoothness, min_branch_mm)
