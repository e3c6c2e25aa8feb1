"""Which files of a folder we wrote, by the hashes in the records that our commands leave there.

A record is a JSON object. `sha256` has the hash of each file by its relative path, `kept` lists
those among them that hold the user's own work, and `seal` is the hash of the record itself.
"""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from ...core.errors import InputError
from ...core.results import PROVENANCE_FORMAT, provenance_header
from ..json_limits import read_json_text

STUDY_RECORD = "analysis.json"


def hidden_record(command: str) -> str:
    """The name of the record of a command whose results include none."""
    return f".cvseg-{command}.json"


def file_digest(path: Path) -> str:
    """SHA-256 of a file's content."""
    found = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            found.update(block)
    return found.hexdigest()


def digests_in(folder: Path) -> dict[str, str]:
    """The SHA-256 of each file in a folder, at any depth, by its name there."""
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return {file.relative_to(folder).as_posix(): file_digest(file) for file in files}


def write_record(content: Mapping[str, Any], path: Path) -> dict[str, Any]:
    """Write a record with its seal, and return it."""
    record = provenance_header() | dict(content)
    record.pop("seal", None)
    record["seal"] = hashlib.sha256(_encode(record)).hexdigest()
    path.write_bytes(_encode(record))
    return record


def read_record(path: Path) -> dict[str, Any]:
    """A record's content; empty if it is missing, damaged or someone else's file.

    Raises:
        InputError: A newer release wrote it, or it is beyond the limits of JSON.
    """
    try:
        record = json.loads(read_json_text(path))
        if record["software"] != provenance_header()["software"]:
            return {}
        version = int(record["format_version"])
        if version <= PROVENANCE_FORMAT:
            return record if all(map(_stays_inside, record["sha256"].keys())) else {}
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return {}
    raise InputError(
        f"{path} has format {version}, from a newer release; "
        "update CerebroVascularSeg, or choose another output folder."
    )


def our_files(folder: Path) -> set[tuple[str, str]]:
    """The name and hash of each file as any of our commands wrote it, the records included."""
    ours, kept = set[tuple[str, str]](), set[tuple[str, str]]()
    for path in (folder / STUDY_RECORD, *folder.glob("*cvseg-*.json")):
        if record := read_record(path):
            hashes = {name: str(digest) for name, digest in record["sha256"].items()}
            ours |= hashes.items()
            kept |= {(name, hashes[name]) for name in hashes if _is_kept(name, record)}
            if _is_unchanged(path, record):
                ours.add((path.name, file_digest(path)))
    return ours - kept


def _is_kept(name: str, record: Mapping[str, Any]) -> bool:
    """A study also says so of its labels in `labels_from`, which is all that release 0.1.0 has."""
    is_corrected = name.startswith("labels.") and record.get("labels_from") == "corrected"
    return name in (record.get("kept") or ()) or (is_corrected and name != "labels.dcm")


def _is_unchanged(path: Path, record: Mapping[str, Any]) -> bool:
    """Release 0.1.0 sealed no record, so only its layout shows that no editor has saved it."""
    if "seal" not in record:
        return path.read_text(encoding="utf-8").encode() == _encode(record)
    content = {key: value for key, value in record.items() if key != "seal"}
    seal = hashlib.sha256(_encode(content)).hexdigest()
    return path.read_bytes() == _encode(content | {"seal": seal})


def _encode(record: Mapping[str, Any]) -> bytes:
    return (json.dumps(record, indent=2) + "\n").encode()


def _stays_inside(name: str) -> bool:
    return not any(
        path.anchor or ".." in path.parts for path in (PurePosixPath(name), PureWindowsPath(name))
    )
