"""What goes through SimpleITK: MetaImage, the reading of NRRD, and JPEG in DICOM."""

import ctypes
import locale
import os
import re
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import SimpleITK as sitk

from ..core.errors import InputError
from ..core.volume import Array, Volume, triple
from .formats import METAIMAGE, NO_ORIENTATION, damage_error, require_one_volume, suffix_of
from .nrrd import warnings_in
from .request import Loaded, Request
from .segments import flatten_segments, layered_masks

_LONGEST_HEADER = 1 << 20  # Bytes that are searched for the fields below
_ORIENTED = re.compile(
    r"^(space: *(left|right|LPS|RAS|LAS)|(TransformMatrix|Orientation|Rotation) *=)", re.M | re.I
)
_UNITS = re.compile(r"^(?:(?:space ?)?units:|DistanceUnits *=)(.*)", re.M | re.I)
_MM_PER_UNIT = {
    short + ending: mm
    for names, mm in (
        ("m meter metre", 1000.0),
        ("cm centimeter centimetre", 10.0),
        ("mm millimeter millimetre", 1.0),
        ("um µm μm micron micrometer micrometre", 0.001),
    )
    for short in names.split()
    for ending in ("", "s" * (len(short) > 2))
}
_STDERR = threading.Lock()
_LOCALE_PER_THREAD = 1  # _ENABLE_PER_THREAD_LOCALE of the Windows C runtime


def read_itk(path: Path, request: Request) -> Loaded:
    """Read a NRRD or MetaImage file."""
    reader = sitk.ImageFileReader()
    reader.SetImageIO("MetaImageIO" if suffix_of(path) in METAIMAGE else "NrrdImageIO")
    reader.SetFileName(str(path))
    with _utf8_paths(), _capture_stderr() as complaints:
        try:
            reader.ReadImageInformation()
        except RuntimeError:
            raise damage_error(
                path, "its header is not valid or its data file is missing"
            ) from None
        channels = reader.GetNumberOfComponents()
        layered = channels > 1 and reader.HasMetaDataKey("Segment0_ID")
        size = reader.GetSize()
        if reader.HasMetaDataKey("Segment0_ID") and len(size) == 3:  # Cropped, it may be one slice.
            size = tuple(max(side, 2) for side in size)
        require_one_volume(path, size, 1 if layered else channels)
        voxel = sitk.GetArrayFromImage(sitk.Image([1, 1, 1], reader.GetPixelID(), channels))
        request.admit(path, reader.GetSize(), 2 * voxel.nbytes)
        if reader.GetDimension() > 3:
            reader.SetExtractSize([*reader.GetSize()[:3], *[0] * (reader.GetDimension() - 3)])
        try:
            image = reader.Execute()
        except RuntimeError:
            raise damage_error(path, "its voxels are incomplete or missing") from None
    if any("Uncompress failed" in line for line in complaints):  # MetaIO only prints this.
        raise damage_error(path, "its compressed voxels are corrupt")
    array = sitk.GetArrayFromImage(image)
    notes: tuple[str, ...] = ()
    fields = {key: image.GetMetaData(key) for key in image.GetMetaDataKeys()}
    if layered:
        try:
            masks = layered_masks(array, fields)
            array, notes = flatten_segments(path, masks, array.shape[:3], request.on_top)
        except (IndexError, ValueError):
            raise damage_error(path, "its segments do not fit its layers") from None
    direction = np.array(image.GetDirection())
    try:
        notes += warnings_in(fields)
    except (ValueError, TypeError, RecursionError):
        raise damage_error(path, "its header is not valid") from None
    header = _header_text(path)
    if not _ORIENTED.search(header):
        notes += (NO_ORIENTATION.format(path),)
    unit_mm = _millimetres_per_unit(path, header)
    spacing, origin = (
        np.multiply(each, unit_mm) for each in (image.GetSpacing(), image.GetOrigin())
    )
    return Loaded(Volume(array, triple(spacing), triple(origin), direction, warnings=notes), fields)


def _header_text(path: Path) -> str:
    """The fields of a NRRD or MetaImage file. ITK keeps no word of which ones it had to assume."""
    with path.open("rb") as file:
        start = file.read(_LONGEST_HEADER)
    end = rb"^ElementDataFile" if suffix_of(path) in METAIMAGE else rb"^\r?$"
    return re.split(end, start, maxsplit=1, flags=re.M)[0].decode(errors="replace")


def _millimetres_per_unit(path: Path, header: str) -> float:
    """ITK ignores the units that a header states."""
    field = _UNITS.search(header)
    units = {word.lower() for word in re.findall(r"[^\W\d]+", field[1] if field else "")}
    scales = {_MM_PER_UNIT[unit] for unit in units & _MM_PER_UNIT.keys()}
    if len(scales) > 1:
        raise InputError(f"{path} has other units along each axis ({', '.join(sorted(units))}).")
    return scales.pop() if scales else 1.0


def decode_dicom(image: Any) -> Array:
    """The compressed pixels of a pydicom data set, from ITK's own codecs, or a RuntimeError."""
    with tempfile.TemporaryDirectory() as folder, _utf8_paths(), _capture_stderr():
        path = Path(folder, "pixels.dcm")
        image.save_as(path, enforce_file_format=True)
        return sitk.GetArrayFromImage(sitk.ReadImage(str(path), imageIO="GDCMImageIO"))


def write_metaimage(volume: Volume, path: Path, fields: Mapping[str, str], compress: bool) -> None:
    """Write a MetaImage file with extra header fields."""
    image = sitk.GetImageFromArray(volume.array)
    image.SetSpacing(volume.spacing)
    image.SetOrigin(volume.origin)
    image.SetDirection(volume.direction.ravel().tolist())
    for key, value in fields.items():
        image.SetMetaData(key, value)
    with _utf8_paths(), _capture_stderr():
        try:
            sitk.WriteImage(image, str(path), useCompression=compress, compressionLevel=1)
        except RuntimeError as error:
            raise OSError(f"{path.name} could not be written; the disk may be full") from error


def data_file(header: Path) -> Path | None:
    """The file that holds the voxels of a detached header."""
    if suffix_of(header) not in (".mhd", ".nhdr") or not header.is_file():
        return None
    with header.open(encoding="utf-8", errors="replace") as file:
        found = re.search(r"^(?:ElementDataFile *=|data ?file:) *(.+)$", file.read(1 << 20), re.M)
    return header.parent / found[1].strip() if found else None


@contextmanager
def _utf8_paths() -> Iterator[None]:
    """Make the C runtime of Windows read paths as UTF-8, on this thread and for this block only.

    SimpleITK passes paths as UTF-8, but NrrdIO and MetaIO open them with the narrow `fopen`, which
    takes the ANSI code page unless the locale says otherwise.
    """
    if sys.platform != "win32":
        yield
        return
    configure = ctypes.CDLL("ucrtbase")._configthreadlocale
    mode, before = configure(_LOCALE_PER_THREAD), locale.setlocale(locale.LC_CTYPE)
    try:
        with suppress(locale.Error):  # Before Windows 10 1803, only ASCII paths work.
            locale.setlocale(locale.LC_CTYPE, ".UTF-8")
        yield
    finally:
        locale.setlocale(locale.LC_CTYPE, before)
        configure(mode)


@contextmanager
def _capture_stderr() -> Iterator[list[str]]:
    """Collect what the C++ readers print, which would otherwise come before our own message."""
    lines: list[str] = []
    if sys.stderr is None:  # A windowed program has no descriptor to redirect.
        yield lines
        return
    with _STDERR, tempfile.TemporaryFile() as log:
        sys.stderr.flush()
        saved = os.dup(2)
        os.dup2(log.fileno(), 2)
        try:
            yield lines
        finally:
            os.dup2(saved, 2)
            os.close(saved)
        log.seek(0)
        lines += log.read().decode(errors="replace").splitlines()
