"""Finding DICOM files, and choosing one series among them."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import pydicom

from ..core.errors import InputError
from ..core.progress import Progress
from .formats import damaged


@dataclass(frozen=True)
class DicomFile:
    """One image file and its header."""

    path: Path
    header: pydicom.Dataset


def find_series(path: Path, wanted: str | None, progress: Progress) -> list[DicomFile]:
    """The files of one series: that of the file `path`, or the only or `wanted` one in a folder."""
    if path.is_file():
        return _series_of_file(path, progress)
    groups = _grouped(sorted(file for file in path.rglob("*") if file.is_file()), progress)
    if not groups:
        raise InputError(f"{path} holds no DICOM images.")
    chosen = [files for files in groups if wanted is None or wanted in _names(files[0].header)]
    if len(chosen) == 1:
        return chosen[0]
    if not chosen:
        raise InputError(f"{path} has no series {wanted}; it holds {_listing(groups)}.")
    raise InputError(
        f"{path} holds {len(chosen)} series ({_listing(chosen)}), so choose one with --series."
    )


def _series_of_file(path: Path, progress: Progress) -> list[DicomFile]:
    header = _image_header(path)
    if header is None:
        raise InputError(f"{path} is not a NIfTI, NRRD, MetaImage or DICOM image.")
    if int(header.get("NumberOfFrames") or 1) > 1:
        return [DicomFile(path, header)]
    siblings = sorted(file for file in path.parent.iterdir() if file.is_file())
    return next(
        files for files in _grouped(siblings, progress) if _uid(files[0].header) == _uid(header)
    )


def _grouped(paths: list[Path], progress: Progress) -> list[list[DicomFile]]:
    groups = defaultdict(list)
    for done, path in enumerate(paths):
        progress(done / len(paths), "Reading DICOM headers")
        if (header := _image_header(path)) is not None:
            groups[_uid(header)].append(DicomFile(path, header))
    return list(groups.values())


def _image_header(path: Path) -> pydicom.Dataset | None:
    """The header of a DICOM image, or None for any other file."""
    with path.open("rb") as file:
        start = file.read(132)
    marked = start[128:] == b"DICM"
    if not marked and start[:2] not in (b"\x02\x00", b"\x08\x00"):  # Old files have no preamble.
        return None
    try:
        header = pydicom.dcmread(path, defer_size="4 KB", force=True)
        kind = header.get("SOPClassUID") or header.file_meta.get("MediaStorageSOPClassUID")
    except Exception:  # pydicom raises many kinds on a broken file.
        if marked:
            raise damaged(path, "its DICOM header cannot be read") from None
        return None
    if "PixelData" in header and "Rows" in header:
        return header
    if marked and (kind is None or "Image Storage" in kind.name):
        raise damaged(path, "it ends before its pixels")
    return None


def _uid(header: pydicom.Dataset) -> str:
    return str(header.get("SeriesInstanceUID", ""))


def _names(header: pydicom.Dataset) -> tuple[str, str, str]:
    return str(header.get("SeriesNumber", "")), header.get("SeriesDescription", ""), _uid(header)


def _listing(groups: list[list[DicomFile]]) -> str:
    """Name each series by its number, or by its UID where the number is missing or shared."""
    names = [_names(files[0].header) for files in groups]
    numbers = [number for number, _, _ in names]
    return "; ".join(
        f"{number if number and numbers.count(number) == 1 else uid}: "
        f"{description or 'no description'}, {len(files)} files"
        for (number, description, uid), files in zip(names, groups, strict=True)
    )
