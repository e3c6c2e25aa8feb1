"""What is needed of one study, to compare it with another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..anatomy.naming.frame import Frame
from ..core.label_maps import NamedLabels
from ..core.mesh import Mesh, centroids
from ..core.volume import Array, Mask, Points
from ..geometry import curves
from ..geometry.names import vessel_names
from ..meshing.probes import Surface

Row = Mapping[str, Any]
NEW, GROWN, STABLE, SMALLER, GONE = "new", "grown", "stable", "smaller", "gone"
NOT_COMPARABLE = "not comparable"
_STEP_MM = 0.5


@dataclass(frozen=True)
class Lines:
    """Points along the arteries, with their directions, radii and vessels' numbers (or 0)."""

    points: Points
    tangents: Array
    radii: Array
    numbers: Array

    @cached_property
    def tree(self) -> KDTree:
        """Of the points."""
        return KDTree(self.points)


@dataclass(frozen=True, eq=False, kw_only=True)
class Visit:
    """One study, without its scan.

    Attributes:
        labels: Its vessels. Their grid tells what the scan covers.
        wall: Their surface.
        branches: Each centreline, as rows of x, y, z and radius.
        sacs: Each candidate that was not rejected: its row, and its closed mesh.
        stenoses, occlusions: The rows of those that were not rejected.
    """

    labels: NamedLabels
    wall: Mesh
    branches: Sequence[Array] = field(repr=False)
    sacs: Sequence[tuple[Row, Mesh]] = ()
    stenoses: Sequence[Row] = ()
    occlusions: Sequence[Row] = ()

    @cached_property
    def surface(self) -> Surface:
        """The wall, prepared for queries."""
        return Surface(self.wall)

    @cached_property
    def places(self) -> Points:
        """The middle of each triangle of the wall."""
        return centroids(self.wall)

    @cached_property
    def lines(self) -> Lines:
        """Without the veins, which one modality shows and another does not."""
        parts = []
        for branch in self.branches:
            points = curves.resample(branch[:, :3], _STEP_MM)
            radii = curves.at(branch[:, :3], curves.arc(points), branch[:, 3:])
            parts.append(np.hstack([points, curves.tangents(points), radii]))
        rows, names = np.vstack(parts), vessel_names(None, self.labels)
        rows = rows[~names.in_veins(rows[:, :3])] if names else rows
        numbers = names.numbers_at(rows[:, :3]) if names else np.zeros(len(rows), int)
        return Lines(rows[:, :3], rows[:, 3:6], rows[:, 6], numbers)

    @property
    def frame(self) -> Frame | None:
        """Where the head lies, if its arteries were named."""
        record = (self.labels.provenance.get("estimates") or {}).get("frame")
        return Frame.from_record(record) if record else None

    @property
    def voxel_mm(self) -> float:
        """The side of a cube as large as a voxel."""
        return float(self.labels.labels.voxel_mm3 ** (1 / 3))

    def covers(self, points: Points, margin_mm: float = 0) -> Mask:
        """Which points lie at least this far inside the scan."""
        grid = self.labels.labels
        index, margin = grid.to_index(points) + 0.5, margin_mm / np.array(grid.spacing_kji)
        return ((index > margin) & (index < grid.array.shape - margin)).all(axis=-1)
