"""The cases in a folder of image files and DICOM exports, or in a BIDS tree."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..core.checks import Notice, emit
from ..io.formats import SEGMENTATION, is_zip, suffix_of
from .cases import Case, name_below, stem_of
from .records import EARLIER, RECORD

_ROLES = {
    "image": "tof|mra|angio|cta|image|img|0000",
    "t1": "t1w?",
    "reference": "labels?|seg|segmentation|gt|truth|reference",
    "mask": "(brain[-_]?)?mask",
}
_TWIN_FOLDERS = re.compile(r"(images|labels)(tr|ts)?", re.IGNORECASE)
_BIDS_ANGIOGRAM = re.compile(r"_(angio|tof|mra|cta)$", re.IGNORECASE)
_BIDS_NO_VOLUME = re.compile(r"_part-(phase|real|imag)_|_(acq|rec|desc)-[^_]*mip", re.IGNORECASE)
_SYSTEM_FOLDERS = ("__MACOSX", "lost+found", "@eaDir", "$RECYCLE.BIN", "System Volume Information")
_MOST_NAMED = 5  # Files in one message.


def cases_in(root: Path, with_t1: bool) -> list[Case]:
    """Every scan at any depth, in the order of their names."""
    subjects = sorted(folder for folder in root.glob("sub-*") if folder.is_dir())
    described = bool(subjects) and (root / "dataset_description.json").exists()
    laid_out = any(any(root.glob(f"sub-*/{way}anat")) for way in ("", "ses-*/"))
    cases = _bids_cases(subjects, with_t1) if described or laid_out else []
    if not cases and not described:
        folders = dict(_walk(root))
        files = [file for found in folders.values() for file in found or ()]
        cases = [
            *_file_cases(root, [file for file in files if _stands_alone(file)], with_t1),
            *_dicom_cases(root, {folder: found for folder, found in folders.items() if found}),
            *(Case(name=name_below(f, root), image=f) for f in folders if folders[f] is None),
        ]
    return sorted(cases, key=lambda case: (case.name, case.image, case.tag))


def _walk(folder: Path, above: tuple[Path, ...] = ()) -> Iterator[tuple[Path, list[Path] | None]]:
    """Each folder's files, or None if it is closed. Hidden files and our results are left out."""
    if folder.resolve() in above:  # A link has led in a circle.
        return
    try:
        entries = sorted(each for each in folder.iterdir() if not each.name.startswith("."))
        below = [each for each in entries if each.is_dir()]
    except OSError:
        yield folder, None
        return
    if not {folder / RECORD, folder / f"{EARLIER}{RECORD}"} & {*entries}:
        yield folder, sorted({*entries} - {*below})
        for each in below:
            if each.name not in _SYSTEM_FOLDERS:
                yield from _walk(each, (*above, folder.resolve()))


def _stands_alone(file: Path) -> bool:
    return bool(suffix_of(file)) or is_zip(file)


def _file_cases(root: Path, files: list[Path], with_t1: bool) -> list[Case]:
    """A file that is named as a scan's label, T1 or mask belongs to it, and is no case."""
    families: dict[tuple[Path, str], dict[str, list[Path]]] = defaultdict(lambda: defaultdict(list))
    for file in files:
        family, role = _role(file)
        families[family][role].append(file)
    cases, unused = [], []
    for roles in families.values():
        images = roles.pop("image", [])
        others = [file for found in roles.values() for file in found]
        if not images:
            images, roles = [file for file in others if suffix_of(file) != SEGMENTATION], {}
        only = {role: found[0] for role, found in roles.items() if len(found) == 1}
        t1, reference = only.get("t1") if with_t1 else None, only.get("reference")
        cases += [
            Case(name=name_below(file, root), image=file, t1=t1, reference=reference)
            for file in images
        ]
        unused += [file for file in others if file not in (*images, t1, reference)]
    _tell("Left out as labels, masks or T1s", [str(file.relative_to(root)) for file in unused])
    return cases


def _role(file: Path) -> tuple[tuple[Path, str], str]:
    """The name that a file shares with its scan's other files, and what it is among them."""
    folder, stem, role = file.parent, stem_of(file).casefold(), "image"
    for each, words in _ROLES.items():
        if found := re.search(rf"(^|[-_. ])({words})$", stem):
            stem, role = stem[: found.start()], each
            break
    if twin := _TWIN_FOLDERS.fullmatch(folder.name):
        folder = folder.with_name(f"images{twin[2] or ''}".lower())
        role = "reference" if twin[1].lower() == "labels" else role
    return (folder, stem), "reference" if suffix_of(file) == SEGMENTATION else role


def _dicom_cases(root: Path, folders: dict[Path, list[Path]]) -> list[Case]:
    """One for each study under each of the root's folders."""
    loose = {
        folder: rest
        for folder, files in folders.items()
        if (rest := [file for file in files if not _stands_alone(file) and file.is_file()])
    }
    if not loose:
        return []
    from ..io.dicom.files import ignore_malformed_tags, studies_in
    from ..io.dicom.kinds import may_be_angiogram

    groups: dict[tuple[tuple[str, ...], str], list[Path]] = defaultdict(list)
    likely = set()
    for folder, files in loose.items():
        way = folder.relative_to(root).parts
        for study, (own, headers) in studies_in(files).items():
            key = (way[:1] if study else way, study)
            groups[key] += own
            with ignore_malformed_tags():
                likely |= {key} if any(map(may_be_angiogram, headers)) else set()
    served = {study for _, study in likely if study}  # Its other series may have folders too.
    cases = []
    for (way, study), files in groups.items():
        if (way, study) in likely or study not in served:
            folder = Path(os.path.commonpath({file.parent for file in files}))
            name = name_below(folder, root)
            cases.append(Case(name=name, image=folder, files=tuple(files), tag=study))
    return cases


def _bids_cases(subjects: list[Path], with_t1: bool) -> list[Case]:
    """Each angiogram, with the T1 of its session or else of its subject."""
    cases, without, unused = [], [], []
    for subject in subjects:
        files = [file for _, found in _walk(subject) for file in found or () if suffix_of(file)]
        files = [f for f in files if f.name.startswith("sub-")]
        t1s = [file for file in files if with_t1 and stem_of(file).endswith("_T1w")]
        labels = {_role(file)[0]: file for file in files if _role(file)[1] == "reference"}
        angiograms = [
            f for f in files if _BIDS_ANGIOGRAM.search(stem_of(f)) and _role(f)[1] == "image"
        ]
        scans = [file for file in angiograms if not _BIDS_NO_VOLUME.search(file.name)]
        without += [] if scans else [subject.name]
        for scan in scans:
            near = [t1 for t1 in t1s if t1.parents[1] == scan.parents[1]] or t1s
            t1, reference = near[0] if near else None, labels.pop(_role(scan)[0], None)
            cases.append(Case(name=stem_of(scan), image=scan, t1=t1, reference=reference))
        unused += [file.name for file in (*angiograms, *labels.values()) if file not in scans]
    if cases:
        _tell("Subjects without an angiogram", without)
        _tell("Left out as projections, complex parts or labels of no scan", unused)
    return cases


def _tell(what: str, names: Sequence[str]) -> None:
    if names:
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        emit([Notice(f"{what}: {', '.join(names[:_MOST_NAMED])}{more}.")])
