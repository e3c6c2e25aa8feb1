"""Choosing one series among the DICOM files of an export."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...core.checks import Notice
from ...core.errors import InputError
from ...core.progress import Progress
from ..formats import damage_error, holds_series, is_dicomdir, suffix_of
from ..request import Request
from .choice import SeriesTraits, choose
from .files import DicomFile, Location, image_file, list_files, sop_class
from .foreign import describe_foreign
from .kinds import safe_description, side_image
from .layout import Layout, lay_out

_FILES_TO_NAME = 20  # How many of a folder without images are looked at to say what it holds.
_LEAST_IN_STACK = 0.8  # Of a series' files, for the others to be no part of its volume
_ACQUISITION = re.compile(r"(.+):(\d+)")  # In --series: a series and one of its acquisitions
_INSTANCE = ("SOPInstanceUID", "InstanceNumber", "ImagePositionPatient", "EchoTime")


@dataclass(frozen=True)
class Series:
    """The files of one scan, and what the user should know of how they were picked.

    `among_others` is set where its export holds more series.
    """

    files: list[DicomFile]
    notes: tuple[str, ...] = ()
    among_others: bool = False

    def text(self, *tags: str) -> str:
        """As `DicomFile.text`, for tags that all files share."""
        return self.files[0].text(*tags)

    def layout(self, path: Path) -> Layout:
        """Its grid. A refusal says which of the series of `path` it speaks of."""
        which = f"Series {_number(self)} ({_description(self)}) of " * self.among_others
        return lay_out(f"{which}{path}", self.files)


def find_series(path: Path, request: Request, progress: Progress) -> Series:
    """The series of a file; or in an export, the one that was asked for or clearly meant."""
    if not holds_series(path):
        return _series_of_file(path, progress)
    folder = path.parent if is_dicomdir(path) else path
    paths = request.files or list_files(folder)
    files = _read_headers(paths, progress)
    found = _group(files)
    if not found:
        _require_sound(files)
        raise InputError(f"{path} holds no DICOM images.{_what_instead(paths)}")
    named = [each for each in found if request.series is None or _is_called(each, request.series)]
    if not named and (numbers := _ACQUISITION.fullmatch(request.series or "")):
        phases = (_acquisition(each, numbers[2]) for each in found if _is_called(each, numbers[1]))
        named = [each for each in phases if each.files]
    if not named:
        raise InputError(f"{path} has no series {request.series}; it holds {_list_series(found)}.")
    series = named[0] if len(named) == 1 else _pick(path, named, request.seek)
    return _require_whole(replace(series, among_others=len(found) > 1), files)


def _series_of_file(path: Path, progress: Progress) -> Series:
    own = image_file(path)
    if own is None:
        unknown = "not a NIfTI, NRRD, MetaImage, Analyze, MGZ or DICOM image"
        raise InputError(f"{path} is {describe_foreign(path, sop_class(path)) or unknown}.")
    _require_sound([own])
    if own.frame_count > 1 or own.is_segmentation:
        return Series([own])
    files = _read_headers(
        sorted(file for file in path.parent.iterdir() if file.is_file()), progress
    )
    uid = own.text("SeriesInstanceUID")
    return _require_whole(
        next(s for s in _group(files) if s.text("SeriesInstanceUID") == uid), files
    )


def _what_instead(paths: Sequence[Location]) -> str:
    """A sentence on the first file of a known kind, without its name, which may be a patient's."""
    for path in paths[:_FILES_TO_NAME]:
        name = Path(path.name)
        if suffix_of(name):
            return f" It has a {suffix_of(name)} file, which is read when it is given itself."
        if name.name != "DICOMDIR" and (kind := describe_foreign(name, sop_class(path))):
            return f" One of its files is {kind}."
    return ""


def _read_headers(paths: Sequence[Location], progress: Progress) -> list[DicomFile]:
    files = []
    for done, path in enumerate(paths):
        progress(done / len(paths), "Reading DICOM headers")
        files.append(image_file(path))
    return [file for file in files if file]


def _group(files: list[DicomFile]) -> list[Series]:
    groups = defaultdict(list)
    for file in files:
        if file.header:
            groups[file.text("SeriesInstanceUID")].append(file)
    return [_drop_extra_images(group) for group in groups.values()]


def _drop_extra_images(files: list[DicomFile]) -> Series:
    """Without second copies of a file, and without the projections that some scanners add."""
    single = {f.text(*_INSTANCE) if f.text("SOPInstanceUID") else id(f): f for f in files}
    slices = [file for file in single.values() if not side_image(file)] or list(single.values())
    stack = _without_references(slices)
    counts = {
        "reference images": len(slices) - len(stack),
        "repeated files": len(files) - len(single),
        "localizers or projections": len(single) - len(slices),
    }
    notes = (
        f"The series' {what} ({count}) were left out." for what, count in counts.items() if count
    )
    return Series(stack, tuple(map(Notice, notes)))


def _without_references(files: list[DicomFile]) -> list[DicomFile]:
    """Without the few pictures, of another plane or size, that show where a stack lies.

    A slice of the stack's own type that is only a little askew stays, and is refused as a fault.
    """
    forms = [_form(file) for file in files]
    usual, count = Counter(forms).most_common(1)[0]
    if count == len(files) or count < _LEAST_IN_STACK * len(files):
        return files
    kind = files[forms.index(usual)].text("ImageType")
    return [
        file
        for file, form in zip(files, forms, strict=True)
        if form == usual or (file.text("ImageType") == kind and form[-1] == usual[-1])
    ]


def _form(file: DicomFile) -> tuple[object, ...]:
    """Its size, its orientation, and last the patient's axis that is nearest to its normal."""
    try:
        cosines = np.array(file.header.ImageOrientationPatient, float).reshape(2, 3)
    except (AttributeError, TypeError, ValueError):
        cosines = np.zeros((2, 3))
    nearest = int(np.abs(np.cross(*cosines)).argmax())
    return file.header.get("Rows"), file.header.get("Columns"), *cosines.round(2).flat, nearest


def _require_whole(series: Series, files: list[DicomFile]) -> Series:
    """A file too broken to name its series may belong to this one, if it lies beside it."""
    folders = {str(file.path.parent) for file in series.files}
    _require_sound(
        [*series.files, *(f for f in files if not f.header and str(f.path.parent) in folders)]
    )
    return series


def _require_sound(files: list[DicomFile]) -> None:
    for file in files:
        if file.fault:
            raise damage_error(file.path, file.fault)


def _acquisition(series: Series, number: str) -> Series:
    files = [file for file in series.files if (file.text("AcquisitionNumber") or "0") == number]
    return replace(series, files=files)


def _is_called(series: Series, wanted: str) -> bool:
    """Numbers joined by + name the slabs of one scan."""
    names = [series.text(tag).casefold() for tag in ("SeriesDescription", "SeriesInstanceUID")]
    return " ".join(wanted.casefold().split()) in names or _number(series) in wanted.split("+")


def _pick(path: Path, found: list[Series], seek: str) -> Series:
    """The likeliest scan of the kind that is sought, and never one among several patients."""
    candidates = {SeriesTraits(each.files): each for each in found}
    chosen, guess = choose(list(candidates), seek)
    likely = [candidates[each] for each in chosen]
    patients = {each.text("PatientID", "PatientName") for each in found}
    if len(patients) > 1 or not likely or (len(likely) > 1 and not _are_slabs(path, likely)):
        whose = f" of {len(patients)} patients" if len(patients) > 1 else ""
        scans = any(not each.side_kind for each in candidates)
        advice = "so choose one with --series" if scans else "and none seems to be a 3D scan"
        raise InputError(
            f"{path} holds {len(found)} series{whose} ({_list_series(found)}), {advice}."
        )
    taken = f"Series {'+'.join(map(_number, likely))} ({_description(likely[0])}) was taken as"
    among = f"among {len(found)} series"
    note: str = Notice(f"{taken} the {seek} {among}; --series chooses another.")
    if guess:
        note = (
            f"{taken} the only likely scan {among}. That is a guess, so check that it is the "
            f"{seek}; --series chooses another."
        )
    files = [file for each in likely for file in each.files]
    return Series(files, (note, *(note for each in likely for note in each.notes)))


def _are_slabs(path: Path, several: list[Series]) -> bool:
    """Whether MR series of one protocol continue each other."""
    tags = ("SeriesDescription", "StudyInstanceUID", "FrameOfReferenceUID", "RepetitionTime")
    protocols = {(re.sub(r"\d+", "", s.text(tags[0])), s.text(*tags[1:])) for s in several}
    if len(protocols) == 1 and all(each.text("Modality") == "MR" for each in several):
        with suppress(InputError):
            layout = lay_out(str(path), [file for each in several for file in each.files])
            order = [frame.file.text("SeriesInstanceUID") for frame in layout.frames]
            return sum(map(str.__ne__, order, order[1:])) == len(several) - 1  # Not interleaved
    return False


def _number(series: Series) -> str:
    number = series.files[0].header.get("SeriesNumber")
    return series.text("SeriesInstanceUID") if number in (None, "") else str(number)


def _description(series: Series) -> str:
    return safe_description(series.files[0])


def _list_series(found: list[Series]) -> str:
    """Name each series by its number, or by its UID where the number is missing or shared."""
    numbers = [_number(each) for each in found]
    entries = []
    for series, number in zip(found, numbers, strict=True):
        name = number if numbers.count(number) == 1 else series.text("SeriesInstanceUID")
        count = sum(file.frame_count for file in series.files)
        parts = (
            _description(series),
            f"{count} image{'s' * (count > 1)}",
            SeriesTraits(series.files).side_kind,
        )
        entries.append((len(name), f"{name}: {', '.join(filter(None, parts))}"))
    return "; ".join(entry for _, entry in sorted(entries))
