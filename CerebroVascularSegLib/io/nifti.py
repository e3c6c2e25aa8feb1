"""NIfTI through nibabel, which sees the truncation and the NaNs that ITK's reader hides."""

import gzip
import logging
import zlib
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
from nibabel.spatialimages import HeaderDataError

from ..core.errors import InputError
from ..core.orientation import RAS_LPS, ijk_to_ras
from ..core.volume import Array, Volume, triple
from .formats import damaged, require_one_volume
from .request import Request

_MM_PER_UNIT = {1: 1000.0, 3: 0.001}  # NIfTI's codes for metres and microns
_SCANNER = 1
_MOST_SHEAR = 0.01
_MOST_GZIP_RATIO = 1100


def read_nifti(path: Path, request: Request) -> Volume:
    """Read NIfTI-1 or NIfTI-2, compressed or not, whatever the suffix claims."""
    with path.open("rb") as file:
        compressed = file.read(2) == b"\x1f\x8b"
    logger = logging.getLogger("nibabel.global")
    logger.disabled, was_disabled = True, logger.disabled
    try:
        with gzip.open(path) if compressed else path.open("rb") as stream:
            image = _open(path, stream)
            room = path.stat().st_size * (_MOST_GZIP_RATIO if compressed else 1)
            array = _voxels(path, image, room, request)
            stream.read()  # gzip verifies its checksum only at the end.
    except (OSError, EOFError, zlib.error):
        raise damaged(path, "its voxels are incomplete or corrupt") from None
    except (HeaderDataError, nibabel.wrapstruct.WrapStructError):
        raise damaged(path, "its NIfTI header is not valid") from None
    finally:
        logger.disabled = was_disabled
    return _placed(path, array, image.header)


def write_nifti(volume: Volume, path: Path, provenance: str) -> None:
    """Write NIfTI-1 with equal qform and sform, and the provenance as a comment extension."""
    affine = ijk_to_ras(volume)
    image = nibabel.Nifti1Image(volume.array.T, affine, dtype=volume.array.dtype)
    image.set_qform(affine, _SCANNER)
    image.set_sform(affine, _SCANNER)
    image.header.set_xyzt_units("mm")
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", provenance.encode()))
    nibabel.save(image, path)


def _open(path: Path, stream: Any) -> Any:
    start = stream.read(540)
    stream.seek(0)
    for kind in (nibabel.Nifti1Image, nibabel.Nifti2Image):
        if kind.header_class.may_contain_header(start):
            return kind.from_file_map(kind.make_file_map({"image": stream}), mmap=False)
    raise damaged(path, "it does not start with a NIfTI header")


def _voxels(path: Path, image: Any, room: int, request: Request) -> Array:
    stored = image.get_data_dtype()
    channels = 2 if stored.kind == "c" else len(stored.names or "x")
    if len(image.shape) == 5 and image.shape[3] == 1:
        channels *= image.shape[4]
    require_one_volume(path, image.shape, channels)
    if np.prod(image.shape, dtype=float) * stored.itemsize > room:
        raise damaged(path, "it holds fewer voxels than its header promises")
    request.admit(path, image.shape, 2 * max(stored.itemsize, 4))
    scaled = (image.dataobj.slope, image.dataobj.inter) != (1, 0)
    array = np.asarray(image.dataobj, np.float32 if scaled else stored.newbyteorder("="))
    return array.reshape(image.shape[:3], order="F").T


def _placed(path: Path, array: Array, header: Any) -> Volume:
    unit_mm = _MM_PER_UNIT.get(int(header["xyzt_units"]) & 7, 1.0)
    affine, notes = _affine(path, header, unit_mm)
    affine = affine[:3] * unit_mm
    spacing = np.linalg.norm(affine[:, :3], axis=0)
    if not (np.isfinite(affine).all() and spacing.all()):
        raise damaged(path, "its header gives no valid voxel size or position")
    if _shear(affine) > _MOST_SHEAR:
        raise InputError(f"{path} has a sheared grid, so resample it to right angles first.")
    left, _, right = np.linalg.svd(affine[:, :3] / spacing)
    return Volume(array, triple(spacing), triple(affine[:, 3]), left @ right, warnings=notes)


def _affine(path: Path, header: Any, unit_mm: float) -> tuple[Array, tuple[str, ...]]:
    """The index-to-LPS matrix, chosen between qform and sform as ITK and so Slicer choose."""
    sform, sform_code = header.get_sform(coded=True)
    try:
        qform, _ = header.get_qform(coded=True)
    except ValueError:
        qform = None
    if qform is None and sform is None:
        return np.diag([*header.get_zooms()[:3], 1.0]), ()
    if qform is None or sform is None or np.allclose(qform, sform, atol=0.01 / unit_mm):
        return RAS_LPS @ (qform if sform is None else sform), ()
    use_sform = sform_code == _SCANNER and _shear(sform) <= _MOST_SHEAR
    name, chosen = ("sform", sform) if use_sform else ("qform", qform)
    return RAS_LPS @ chosen, (f"The qform and sform of {path} disagree; the {name} was used.",)


def _shear(affine: Array) -> float:
    axes = affine[:3, :3] / np.maximum(np.linalg.norm(affine[:3, :3], axis=0), 1e-30)
    return float(np.abs(axes.T @ axes - np.eye(3)).max())
