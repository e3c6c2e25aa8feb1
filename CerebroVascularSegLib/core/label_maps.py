"""What makes a volume a label map, the grid that it is edited on, and where it came from."""

import base64
import zlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np

from .errors import InputError
from .label_values import to_labels
from .orientation import SKEW_DIRECTION, Reorientation, index_transform
from .results import Segmentation, Separation
from .terms import ARTERY, VEIN, VESSEL, Term, terms_by_label
from .volume import Array, Labels, Volume, same_grid, triple

_MOST_VOXELS = 2**30  # Of a padded map: 1 GB of bytes.
_TIE = 0.002  # Of a voxel; more than a header's rounding moves one.
_VOLUMES = ("volume_mm3", "artery_mm3", "vein_mm3")  # In a record; together, all the labels.


@dataclass(frozen=True, eq=False)
class NamedLabels:
    """A label map with what is known of it.

    Attributes:
        provenance: How it was made. Empty for labels from another tool.
        terms: The name, colour, code and `label` of each segment. Empty if nothing names them.
    """

    labels: Volume
    provenance: Mapping[str, Any] = field(default_factory=dict)
    terms: tuple[Term, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "terms", tuple(terms_by_label(self.terms).values()))

    @property
    def lineage(self) -> dict[str, Any]:
        """`status` (automatic, corrected or unknown), `began_as`, and the count of `edits`."""
        return lineage(self.provenance)


AnyLabels = Volume | Segmentation | Separation | NamedLabels


def to_label_map(labels: AnyLabels, name: str = "The label image") -> NamedLabels:
    """Any kind of labels as a label map with its names. `to_labels` decides what the values are.

    Args:
        labels: A result, what `read_labels` returns, or a bare volume.
        name: What a message calls them.
    """
    if isinstance(labels, Segmentation | Separation):
        whole = isinstance(labels, Segmentation) and labels.venous is None
        labels = NamedLabels(
            labels.labels, labels.provenance, (VESSEL,) if whole else (ARTERY, VEIN)
        )
    elif not isinstance(labels, NamedLabels):
        labels = NamedLabels(labels)
    return replace(labels, labels=to_labels(labels.labels, name, declared=bool(labels.terms)))


def label_mask(
    labels: AnyLabels, label: int | None = None, name: str = "The label image"
) -> Volume:
    """Booleans on the labels' grid: the voxels with one label, or by default with any."""
    volume = to_label_map(labels, name).labels
    return volume.with_array(volume.array != 0 if label is None else volume.array == label)


def cover(grid: Volume, other: Volume, *, apart: bool = False) -> tuple[Array, Array]:
    """How many voxels `grid` needs before it and after it, along each axis, to hold `other`.

    Raises:
        InputError: They do not overlap, unless they may lie `apart`.
    """
    corners = list(product(*((0, size - 1) for size in other.array.shape)))
    index = grid.to_index(other.to_point(corners))
    low, high, last = index.min(axis=0), index.max(axis=0), np.subtract(grid.array.shape, 1)
    if not apart and ((high < -0.5).any() or (low > last + 0.5).any()):
        raise InputError("The images do not overlap in space, so register them first.")
    before, after = (np.floor(each + 0.01).clip(0).astype(int) for each in (-low, high - last))
    if np.prod(before + after + last, dtype=float) > _MOST_VOXELS:
        raise InputError("The labels' voxels are far smaller than the scan's; resample them first.")
    return before, after


def pad_to_cover(labels: Volume, other: Volume, *, apart: bool = False) -> Volume:
    """The labels, padded to the field of view of `other`. No voxel moves."""
    before, after = cover(labels, other, apart=apart)
    if not before.any() and not after.any():
        return labels
    array = np.pad(labels.array, list(zip(before, after, strict=True)))
    return replace(labels, array=array, origin=triple(labels.to_point(-before)))


def sample_labels(labels: Volume, grid: Volume) -> Labels:
    """The nearest label at each voxel of `grid`, by position, and 0 beyond the map.

    A voxel halfway between two takes the same one however the labels are cropped or stored.
    """
    turned = Reorientation.nearest(labels, grid.direction).apply(labels)
    if same_grid(turned, grid):
        return np.ascontiguousarray(turned.array)
    matrix, offset = index_transform(grid, turned)
    offset += 0.5 + _TIE * np.sign(SKEW_DIRECTION @ turned.direction)[::-1]
    source, shape = np.pad(turned.array, 1), grid.array.shape
    drift = np.abs(matrix - np.diag(np.diag(matrix))) @ shape
    if drift.max() < _TIE:  # The axes are parallel, so each is looked up on its own.
        for axis, size in enumerate(shape):
            index = np.floor(offset[axis] + matrix[axis, axis] * np.arange(size)).astype(int)
            source = source.take(index + 1, axis, mode="clip")
        return source
    in_plane = np.tensordot(matrix[:, 1:], np.indices(shape[1:]), 1)
    result = np.empty(shape, source.dtype)
    for k in range(shape[0]):
        index = np.floor(in_plane + (offset + k * matrix[:, 0])[:, None, None]).astype(int) + 1
        result[k] = source.ravel()[np.ravel_multi_index(tuple(index), source.shape, "clip")]
    return result


def lineage(record: Mapping[str, Any], edits: Mapping[str, int] | None = None) -> dict[str, Any]:
    """Whether labels are automatic or corrected, and by which method they began.

    Args:
        record: The provenance that came with them. Labels from another tool have none.
        edits: How many edits of each kind were made since.
    """
    method = record.get("method")
    known = record.get("lineage") or {
        "status": "automatic" if method else "unknown",
        "began_as": method or "unknown",
        "edits": {},
    }
    every = Counter(known["edits"]) + Counter(edits)
    return {**known, "status": "corrected" if every else known["status"], "edits": dict(every)}


def record_painting(record: Mapping[str, Any], labels: Volume) -> Mapping[str, Any]:
    """The record, marked as corrected if the labels no longer have the volume that it states.

    Slicer keeps a result's record unchanged after painting.
    """
    then = sum(record.get(key, 0) for key in _VOLUMES) / labels.voxel_mm3
    if then and not lineage(record)["edits"] and abs(then - np.count_nonzero(labels.array)) > 0.5:
        return {**record, "lineage": lineage(record, {"paint": 1})}
    return record


def pack(values: Array, dtype: str) -> str:
    """Whole numbers as compressed text."""
    return base64.b64encode(zlib.compress(values.astype(dtype).tobytes(), 1)).decode()


def unpack(text: str, dtype: str, most: int = _MOST_VOXELS) -> Array:
    """What `pack` was given. Raises `zlib.error` if it is cut short or has over `most` numbers."""
    stream = zlib.decompressobj()
    content = stream.decompress(base64.b64decode(text), (most + 1) * np.dtype(dtype).itemsize)
    if not stream.eof:
        raise zlib.error("The data does not end where it should.")
    return np.frombuffer(content, dtype)
