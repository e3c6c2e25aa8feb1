"""What a reader is asked for, and what it gives back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.volume import Volume
from .memory import require_memory

if TYPE_CHECKING:
    from .dicom.layout import Layout

Spacing = float | Sequence[float] | None
"""A voxel size in millimetres: one length, or three along i, j and k."""
Claim = Callable[[Path, float], None]
"""Asks for bytes of memory on behalf of a file. It may wait for them, or refuse."""


@dataclass(frozen=True, kw_only=True)
class Request:
    """Which image of a file or a folder to read, and what will be done with it.

    Attributes:
        series: The number, description or UID of a DICOM series.
        files: The DICOM files of a folder to choose among. By default all are.
        seek: What to pick among several series: "angiogram" or "T1".
        spacing: The voxel size, in place of the header's.
        on_top: The label that keeps all its voxels where segments overlap.
        bytes_per_voxel, overhead: The memory that the work on the image takes, reading included.
        claim: Is asked for that memory once the header is read.
    """

    series: str | None = None
    files: tuple[Path, ...] = ()
    seek: str = "angiogram"
    spacing: Spacing = None
    on_top: int | None = None
    bytes_per_voxel: float = 0
    overhead: float = 0
    claim: Claim = require_memory

    def admit(self, path: Path, size: tuple[int, ...], bytes_to_read: float) -> None:
        """Make sure of the memory for an image that takes `bytes_to_read` a voxel to read."""
        self.claim(path, self.overhead + prod(size) * max(self.bytes_per_voxel, bytes_to_read))


@dataclass(frozen=True)
class Loaded:
    """All that is kept of a file, so that nothing is read twice.

    Attributes:
        fields: The text fields of its header, as a NRRD file would name them.
        layout: The slices, if it was a DICOM series.
    """

    volume: Volume
    fields: Mapping[str, str] = field(default_factory=dict)
    layout: "Layout | None" = None
