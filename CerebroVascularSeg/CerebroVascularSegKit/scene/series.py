"""What Slicer's DICOM database knows of the series that a volume was loaded from."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import slicer

from CerebroVascularSegLib import Volume

from .hierarchy import Node

_POSITION = "0020,0032"  # ImagePositionPatient


def source_folder(scan: Node) -> Path | None:
    """Where the DICOM files of a volume are, if Slicer knows."""
    files = [_database().fileForInstance(uid) for uid in _instances(scan)]
    storage = scan.GetStorageNode()
    if not files and storage and (storage.GetFileName() or "").lower().endswith(".dcm"):
        files = [storage.GetFileName()]
    folders = {Path(file).parent for file in files if file}
    return Path(os.path.commonpath(list(folders))) if folders else None


def misplacement_mm(scan: Node, volume: Volume) -> float:
    """How far a slice lies from where its header puts it, if by over half a pixel; else 0.

    It is measured from the first slice, so a turn or a shift of the whole scan does not count.
    """
    texts = [_database().instanceValue(uid, _POSITION) for uid in _instances(scan)]
    if len(texts) != len(volume.array) or not all(text.count("\\") == 2 for text in texts):
        return 0.0
    stated = np.array([text.split("\\") for text in texts], float)
    apart = np.linalg.norm(stated - stated[0], axis=1)
    error = np.abs(apart - np.arange(len(apart)) * volume.spacing[2]).max()
    return float(error) if error > min(volume.spacing) / 2 else 0.0


def _database() -> Any:
    return getattr(slicer, "dicomDatabase", None)  # The DICOM module sets it.


def _instances(scan: Node) -> list[str]:
    is_open = _database() and _database().isOpen
    return (scan.GetAttribute("DICOM.instanceUIDs") or "").split() if is_open else []
