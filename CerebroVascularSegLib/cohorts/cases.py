"""One scan of a cohort, and what became of it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ..io.formats import is_zip, suffix_of


@dataclass(frozen=True, kw_only=True)
class Case:
    """The inputs of one run, by absolute paths.

    Attributes:
        name: What the user knows it by. Several cases may have the same.
        patient, date: As its row has them, for following a patient from one case to the next.
        tag: Tells apart the cases of one `image`: by their rows, or by a study's UID.
        files: The DICOM files below `image` that are this case's. By default all are.
        fault: Why it cannot be run, if the list already shows that.
    """

    name: str
    image: Path
    series: str | None = None
    t1: Path | None = None
    reference: Path | None = None
    brain_mask: Path | None = None
    patient: str = ""
    date: str = ""
    tag: str = ""
    files: tuple[Path, ...] = ()
    fault: str = ""


@dataclass(frozen=True, kw_only=True)
class CaseStatus:
    """How a case ended.

    Attributes:
        status: "ok", "failed", or "pending" for one that has not ended.
        reused: An earlier run had done it.
        files: The names of its outputs, by their kind.
    """

    status: str = "pending"
    error: str = ""
    reused: bool = False
    files: Mapping[str, str] = field(default_factory=dict)
    numbers: Mapping[str, float | None] = field(default_factory=dict)
    doubts: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Entry:
    """A case in a summary. `folder` holds its outputs."""

    case: Case
    folder: Path
    outcome: CaseStatus = field(default_factory=CaseStatus)


def failed(error: str) -> CaseStatus:
    """The outcome of a case that was refused or broke down."""
    return CaseStatus(status="failed", error=error)


def stem_of(path: Path) -> str:
    """A name without the suffix of an image or a zip file."""
    return path.stem if is_zip(path) else path.name[: len(path.name) - len(suffix_of(path))]


def name_below(path: Path, root: Path) -> str:
    """A case's name where none is given: its way from the root, without a suffix."""
    if path == root:
        return stem_of(path)
    return Path(os.path.relpath(path.parent, root), stem_of(path)).as_posix()
