"""Writing NRRD. Importing SimpleITK, which reads it, takes three times as long as the writing."""

import json
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from ..core.checks import Notice
from ..core.volume import Volume

_FLOAT_TYPES = {"float32": "float", "float64": "double"}  # NRRD knows numpy's names of the others.
_WARNINGS = "CerebroVascularSeg.Warnings"
_GZIP = 31  # zlib's number for a gzip wrapper with the largest window.


def write_nrrd(volume: Volume, path: Path, fields: Mapping[str, str], compress: bool) -> None:
    """Write a volume in LPS, as ITK and Slicer do.

    Args:
        volume: Integers, float32 or float64.
        path: The file.
        fields: Further keys of the header, with their text.
        compress: Pack runs of equal bytes, which suits labels.
    """
    dtype = volume.array.dtype.newbyteorder("<")
    axes = (volume.direction * volume.spacing).T
    lines = [
        "NRRD0004",
        f"type: {_FLOAT_TYPES.get(dtype.name, dtype.name)}",
        "dimension: 3",
        "space: left-posterior-superior",
        f"sizes: {' '.join(map(str, volume.array.shape[::-1]))}",
        f"space directions: {' '.join(map(_vector, axes))}",
        "kinds: domain domain domain",
        "endian: little",
        f"encoding: {'gzip' if compress else 'raw'}",
        f"space origin: {_vector(volume.origin)}",
        *(f"{key}:={_escape(text)}" for key, text in sorted(fields.items())),
    ]
    strategy = zlib.Z_RLE if dtype.itemsize == 1 else zlib.Z_DEFAULT_STRATEGY
    packer = zlib.compressobj(1, wbits=_GZIP, strategy=strategy)
    with path.open("wb") as file:
        file.write("\n".join([*lines, "", ""]).encode("utf-8", errors="replace"))
        for plane in volume.array:
            voxels = np.ascontiguousarray(plane, dtype).data
            file.write(packer.compress(voxels) if compress else voxels)
        file.write(packer.flush() if compress else b"")


def warnings_field(volume: Volume) -> dict[str, str]:
    """The header field by which Slicer tells the worker what it had to do to a scan."""
    listed = [[isinstance(each, Notice), each] for each in volume.warnings]
    return {_WARNINGS: json.dumps(listed)} if listed else {}


def warnings_in(fields: Mapping[str, str]) -> tuple[str, ...]:
    """The reverse of `warnings_field`. Raises a ValueError or a TypeError if it is damaged."""
    listed = json.loads(fields.get(_WARNINGS, "[]"))
    return tuple((Notice if is_notice else str)(text) for is_notice, text in listed)


def _vector(values: Iterable[float]) -> str:
    return f"({','.join(repr(float(value)) for value in values)})"


def _escape(text: str) -> str:
    return text.replace("\\", "\\\\").replace("\n", "\\n").replace("\r", " ")
