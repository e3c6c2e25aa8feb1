"""NIfTI, Analyze and MGH through nibabel, which sees the truncation and NaNs that ITK hides."""

import gzip
import logging
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
from nibabel.freesurfer.mghformat import MGHError
from nibabel.spatialimages import HeaderDataError

from ..core.orientation import RAS_LPS, ijk_to_ras
from ..core.volume import MOST_SHEAR, Array, NiftiSpace, Volume, shear_of, triple
from .formats import (
    MGH,
    NO_ORIENTATION,
    PAIR,
    damage_error,
    pair_files,
    require_one_volume,
    suffix_of,
)
from .request import Loaded, Request
from .segments import PROVENANCE_FIELD

_MM_PER_UNIT = {1: 1000.0, 3: 0.001}  # NIfTI's codes for metres and microns.
_SCANNER = 1  # NIfTI's code for the scanner's own frame.
_COMMENT = 6  # NIfTI's code for an extension of plain text.
_SAME_PLACE_MM = 0.01  # The qform's quaternion in float32 is about this exact.
_MOST_GZIP_RATIO = 1100  # Deflate cannot pack tighter than 1032 to 1.
_NO_SIDES = (
    "{} is an Analyze 7.5 file, which does not say where left and right are. It was read as "
    "radiological, with the patient's right first, so check the sides."
)


def read_nifti(path: Path, request: Request) -> Loaded:
    """Read NIfTI-1 or -2, a header and image pair, or MGH; compressed or not, whatever the name."""
    files = pair_files(path) if suffix_of(path) in PAIR else {"image": path}
    with _word_nibabel_errors(path), ExitStack() as stack:
        streams = {role: stack.enter_context(_open(file)) for role, file in files.items()}
        image = _load_image(path, streams)
        ratio = _MOST_GZIP_RATIO if isinstance(streams["image"], gzip.GzipFile) else 1
        array = _read_voxels(path, image, files["image"].stat().st_size * ratio, request)
        streams["image"].read()  # gzip verifies its checksum only at the end.
    header = image.header
    if not isinstance(header, nibabel.Nifti1Header):
        sideless = isinstance(header, nibabel.AnalyzeHeader) and "mat" not in files
        notes = (_NO_SIDES.format(path),) if sideless else ()
        return Loaded(_volume(path, array, RAS_LPS @ image.affine, None, notes))
    comments = (each.get_content() for each in header.extensions if each.get_code() == _COMMENT)
    fields = {PROVENANCE_FIELD: next(comments, b"").decode(errors="replace")}
    return Loaded(_volume(path, array, *_placement(path, header)), fields)


def write_nifti(volume: Volume, path: Path, provenance: str) -> None:
    """Write NIfTI-1 in the frames of the file that the grid came from, or else the scanner's."""
    affine, space = ijk_to_ras(volume), volume.space or NiftiSpace(_SCANNER, _SCANNER)
    if not space.qform_code and not np.allclose(RAS_LPS @ affine, np.diag([*volume.spacing, 1])):
        space = NiftiSpace(_SCANNER, _SCANNER)  # It was moved, which only a form can record.
    image = nibabel.Nifti1Image(volume.array.T, None, dtype=volume.array.dtype)
    image.set_qform(space.to_qform @ affine, space.qform_code)
    image.set_sform(space.to_sform @ affine, space.sform_code)
    if not space.qform_code:
        image.header.set_zooms(volume.spacing)
    image.header.set_xyzt_units("mm")
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", provenance.encode()))
    nibabel.save(image, path)


@contextmanager
def _word_nibabel_errors(path: Path) -> Iterator[None]:
    """Silence nibabel's log of the headers that it mends, and word its errors."""
    logger = logging.getLogger("nibabel.global")
    logger.disabled, was_disabled = True, logger.disabled
    try:
        yield
    except PermissionError:
        raise
    except (OSError, EOFError, zlib.error):
        raise damage_error(path, "its voxels are incomplete or corrupt") from None
    except (HeaderDataError, nibabel.wrapstruct.WrapStructError, MGHError, KeyError, TypeError):
        kind = "MGH" if suffix_of(path) in MGH else "NIfTI"
        raise damage_error(path, f"its {kind} header is not valid") from None
    finally:
        logger.disabled = was_disabled


def _open(path: Path) -> Any:
    with path.open("rb") as file:
        compressed = file.read(2) == b"\x1f\x8b"
    return gzip.open(path) if compressed else path.open("rb")


def _load_image(path: Path, streams: dict[str, Any]) -> Any:
    """The image of the first kind whose header fits. No voxel is read yet."""
    if suffix_of(path) in MGH:
        return nibabel.MGHImage.from_file_map(nibabel.MGHImage.make_file_map(streams), mmap=False)
    first = streams.get("header", streams["image"])
    start = first.read(nibabel.Nifti2Header.sizeof_hdr)
    first.seek(0)
    kinds: tuple[Any, ...] = (nibabel.Nifti1Image, nibabel.Nifti2Image)
    if "header" in streams:  # SPM's Analyze adds a scale, an origin and a .mat file to the plain.
        kinds = (nibabel.Nifti1Pair, nibabel.Nifti2Pair, nibabel.Spm99AnalyzeImage)
    for kind in kinds:
        if kind.header_class.may_contain_header(start):
            return kind.from_file_map(kind.make_file_map({"mat": BytesIO()} | streams), mmap=False)
    raise damage_error(path, "it does not start with a NIfTI header")


def _read_voxels(path: Path, image: Any, room: int, request: Request) -> Array:
    """The scaled voxels. `room` is the most bytes that the file can hold."""
    stored, shape = image.get_data_dtype(), tuple(map(int, image.shape))
    channels = 2 if stored.kind == "c" else len(stored.names or "x")
    if len(shape) == 5 and shape[3] == 1:
        channels *= shape[4]
    require_one_volume(path, shape, channels)
    if np.prod(shape, dtype=float) * stored.itemsize > room:
        raise damage_error(path, "it holds fewer voxels than its header promises")
    request.admit(path, shape, 2 * max(stored.itemsize, 4))
    scaled = (image.dataobj.slope, image.dataobj.inter) != (1, 0)
    array = np.asarray(image.dataobj, np.float32 if scaled else stored.newbyteorder("="))
    return array.reshape(shape[:3], order="F").T


def _volume(
    path: Path, array: Array, affine: Array, space: NiftiSpace | None, notes: tuple[str, ...]
) -> Volume:
    """The voxels under an index-to-LPS matrix. A shear is kept, unless it is only rounding."""
    spacing = np.linalg.norm(affine[:3, :3], axis=0)
    if not (np.isfinite(affine).all() and spacing.all()):
        raise damage_error(path, "its header gives no valid voxel size or position")
    direction = affine[:3, :3] / spacing
    if shear_of(direction) <= MOST_SHEAR:
        left, _, right = np.linalg.svd(direction)
        direction = left @ right
    origin = triple(affine[:3, 3])
    return Volume(array, triple(spacing), origin, direction, warnings=notes, space=space)


def _placement(path: Path, header: Any) -> tuple[Array, NiftiSpace, tuple[str, ...]]:
    """The index-to-LPS matrix in millimetres, the file's frames, and any warning.

    The choice between qform and sform is ITK's and so Slicer's, except that ITK drops a shear.
    """
    unit_mm = _MM_PER_UNIT.get(int(header["xyzt_units"]) & 7, 1.0)
    to_mm = np.diag([unit_mm, unit_mm, unit_mm, 1.0])
    sform, sform_code = header.get_sform(coded=True)
    try:
        qform, qform_code = header.get_qform(coded=True)
    except ValueError:
        qform, qform_code = None, 0
    space = NiftiSpace(int(qform_code or sform_code), int(sform_code or qform_code))
    if qform is None and sform is None:
        return (
            to_mm @ np.diag([*header.get_zooms()[:3], 1.0]),
            space,
            (NO_ORIENTATION.format(path),),
        )
    if qform is None or sform is None:
        return RAS_LPS @ to_mm @ (qform if sform is None else sform), space, ()
    qform, sform = to_mm @ qform, to_mm @ sform
    if np.allclose(qform, sform, atol=_SAME_PLACE_MM) or _is_sheared_twin(sform, qform):
        return RAS_LPS @ sform, space, ()
    name, chosen = ("sform", sform) if sform_code == _SCANNER else ("qform", qform)
    back = np.linalg.pinv(np.nan_to_num(chosen))
    if np.isfinite([qform, sform]).all() and np.linalg.det(qform @ sform):
        space = NiftiSpace(space.qform_code, space.sform_code, qform @ back, sform @ back)
    return (
        RAS_LPS @ chosen,
        space,
        (f"The qform and sform of {path} disagree; the {name} was used.",),
    )


def _is_sheared_twin(sform: Array, qform: Array) -> bool:
    """Whether the qform, which cannot hold a shear, is only a stand-in for a sheared sform."""
    same_origin = np.allclose(sform[:, 3], qform[:, 3], atol=_SAME_PLACE_MM)
    return same_origin and shear_of(sform[:3, :3]) > MOST_SHEAR
