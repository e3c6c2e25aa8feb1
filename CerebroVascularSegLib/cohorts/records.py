"""A case's folder of outputs, and the record in it that lets a later run resume."""

import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, count
from pathlib import Path
from typing import Any

from ..io.folders import ownership
from ..io.folders.results import ResultFolder
from ..io.outputs import atomically
from .cases import Case, CaseStatus

RECORD = "cvseg-case.json"
RECORD_FORMAT = 1
EARLIER = "earlier-"  # Before the name of each result of a case that has failed since
_LONGEST_NAME = 120  # bytes
_DEVICES = re.compile(r"^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))", re.IGNORECASE)  # Of Windows


@dataclass(frozen=True, kw_only=True)
class Record:
    """What a finished case left.

    Attributes:
        identity: Hash of which case it was.
        fingerprint: Hash of the content of its inputs, and of its settings.
        sha256: Hash of each output as it was written, by name.
        release, input_sha256: The version that wrote it, and the hash of its scan's voxels.
    """

    identity: str = ""
    fingerprint: str = ""
    sha256: Mapping[str, str] = field(default_factory=dict)
    outcome: CaseStatus = field(default_factory=CaseStatus)
    release: str = ""
    input_sha256: str = ""


def digest(data: object) -> str:
    """SHA-256 of plain data."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


def identity_of(case: Case) -> str:
    """Equal for the same case in another run, whatever was added to the cohort."""
    return digest([str(case.image), case.series, case.tag])


def folders_for(cases: Sequence[Case], parent: Path) -> list[Path]:
    """A folder of its own for each case, on any file system. A case keeps the one that it has."""
    earlier: dict[str, list[str]] = {}
    for folder in sorted({path.parent for path in parent.glob(f"*/*{RECORD}")}):
        identity = read_record(folder).identity or read_record(folder, EARLIER).identity
        earlier.setdefault(identity, []).append(folder.name)
    kept = [(earlier.get(identity_of(case)) or [""]).pop(0) for case in cases]
    taken, folders = {name.casefold() for name in kept}, []
    for case, name in zip(cases, kept, strict=True):
        plain = _file_name(case.name)
        choices = chain([plain], (f"{plain}~{number}" for number in count(2)))
        name = name or next(each for each in choices if each.casefold() not in taken)
        taken.add(name.casefold())
        folders.append(parent / name)
    return folders


def read_record(folder: Path, prefix: str = "") -> Record:
    """An empty record stands for one that is missing or damaged."""
    data = ownership.read_record(folder / f"{prefix}{RECORD}")
    try:
        return _record(data)
    except (ValueError, LookupError, TypeError):
        return Record()


def publish(
    scratch: Path,
    folder: ResultFolder,
    record: Record,
    provenance: Mapping[str, Any],
    corrected: Path | None,
) -> CaseStatus:
    """Replace a case's outputs by those in `scratch`, except for its `corrected` labels."""
    hashes, outcome = ownership.digests_in(scratch), record.outcome
    content = {
        "format_version": RECORD_FORMAT,
        "identity": record.identity,
        "fingerprint": record.fingerprint,
        "sha256": hashes,
        **{name: getattr(outcome, name) for name in ("files", "numbers", "doubts", "notices")},
    }
    if corrected:
        (scratch / corrected.name).unlink()
        is_theirs = hashes[corrected.name] == ownership.file_digest(corrected)
        content["kept"] = [corrected.name] * is_theirs
    ownership.write_record({**provenance, **content}, scratch / RECORD)
    if notices := folder.publish(scratch, RECORD):
        outcome = replace(outcome, notices=(*outcome.notices, *notices))
        content["notices"] = outcome.notices
        with atomically(folder.path / RECORD) as path:
            ownership.write_record({**provenance, **content}, path)
    return outcome


def _record(data: Mapping[str, Any]) -> Record:
    hashes, files = dict(data["sha256"]), dict(data["files"])
    if any(Path(name).name != name for name in hashes) or {*files.values()} != {*hashes}:
        raise ValueError("The record names files that are not its own.")
    outcome = CaseStatus(
        status="ok",
        files=files,
        numbers=dict(data["numbers"]),
        doubts=tuple(data["doubts"]),
        notices=tuple(data["notices"]),
    )
    return Record(
        identity=data["identity"],
        fingerprint=data["fingerprint"],
        sha256=hashes,
        outcome=outcome,
        release=data["version"],
        input_sha256=data.get("input_sha256", ""),
    )


def _file_name(name: str) -> str:
    plain = re.sub(r"[^\w.-]+", "_", name).encode()[-_LONGEST_NAME:].decode(errors="ignore")
    return _DEVICES.sub("_", plain.strip("._-") or "case")
