"""The model file: a zip of one JSON header and `.npy` arrays. Nothing in it is ever executed."""

import json
import os
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.model import Model
from ..core.results import provenance_header
from ..core.settings import LEARNED
from .formats import damage_error, suffix_of
from .json_limits import LARGEST_BYTES, within_limits
from .memory import require_memory
from .outputs import atomically, check_output

_FORMAT = 1  # Rises when an array's meaning, or the features or their order, change.
_HEADER = "model.json"
_LARGEST_BYTES = 1e9  # Unpacked
_MOST_INFLATION = 20  # Trained weights pack to about a third of their size.


def check_model_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Any name will do, but that of an image: it is likelier a slip that would destroy one."""
    if suffix_of(path):
        raise InputError(f"{path} is named as an image; name a model like vessels.model.")
    check_output(path, inputs, ("",))


def write_model(model: Model, path: Path) -> None:
    """Write atomically. The same model gives the same bytes."""
    check_model_output(path)
    header = provenance_header() | {
        "format_version": _FORMAT,
        "method": model.method,
        "parameters": dict(model.parameters),
        "training": dict(model.training),
    }

    def entry(name: str) -> zipfile.ZipInfo:
        info = zipfile.ZipInfo(name)
        info.compress_type = zipfile.ZIP_DEFLATED
        return info

    with atomically(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        archive.writestr(entry(_HEADER), json.dumps(header, indent=2))
        for name, array in model.arrays.items():
            with archive.open(entry(f"{name}.npy"), "w") as file:
                np.lib.format.write_array(file, array, allow_pickle=False)


def read_model(path: str | os.PathLike[str]) -> Model:
    """Read what `write` or `cvseg train` wrote.

    Args:
        path: The model file.

    Returns:
        A model for `segment(scan, model=...)`.

    Raises:
        InputError: The file is missing, damaged, not a model, or from a later release.
    """
    path = Path(path)
    if not path.is_file():
        raise InputError(f"The model {path} does not exist, or is not a file.")
    try:
        with path.open("rb") as file:
            if file.read(2) != b"PK":
                raise _not_a_model(path)
        with zipfile.ZipFile(path) as archive:
            _require_small(path, archive)
            header = _read_header(path, archive)
            if archive.testzip():
                raise damage_error(path, "a checksum is wrong")
            arrays = {
                name.removesuffix(".npy"): np.lib.format.read_array(
                    archive.open(name), allow_pickle=False
                )
                for name in archive.namelist()
                if name.endswith(".npy")
            }
        parameters, training = dict(header["parameters"]), dict(header["training"])
        LEARNED[header["method"]](**parameters)
    except PermissionError:
        raise InputError(f"{path} cannot be read: permission denied.") from None
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        OSError,
        EOFError,
        ValueError,
        LookupError,
        TypeError,
        RuntimeError,
        MemoryError,  # An array's header promises far more than the file holds.
    ):
        raise damage_error(path, "it cannot be read as a model") from None
    return Model(method=header["method"], parameters=parameters, training=training, arrays=arrays)


def _require_small(path: Path, archive: zipfile.ZipFile) -> None:
    """By the sizes that the archive states, beyond which `zipfile` unpacks nothing."""
    size = sum(member.file_size for member in archive.infolist())
    limit = min(_LARGEST_BYTES, LARGEST_BYTES + _MOST_INFLATION * path.stat().st_size)
    if size > limit:
        raise InputError(
            f"{path} is too large for a model: it unpacks to {size / 1e6:.0f} MB, where the limit "
            f"for a file of its size is {limit / 1e6:.0f}."
        )
    require_memory(path, size)


def _read_header(path: Path, archive: zipfile.ZipFile) -> dict[str, Any]:
    if _HEADER not in archive.namelist():
        raise _not_a_model(path)
    with archive.open(_HEADER) as file:
        header = dict(json.loads(within_limits(file.read(LARGEST_BYTES + 1).decode(), path)))
    if header.get("software") != provenance_header()["software"]:
        raise _not_a_model(path)
    if header["format_version"] > _FORMAT or header["method"] not in LEARNED:
        raise InputError(
            f"{path} is from a newer CerebroVascularSeg ({header['version']}); update to use it."
        )
    return header


def _not_a_model(path: Path) -> InputError:
    return InputError(f"{path} is not a CerebroVascularSeg model; make one with cvseg train.")
