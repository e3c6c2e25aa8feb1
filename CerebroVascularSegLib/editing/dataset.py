"""Finished cases as an nnU-Net v2 data set, which can grow case by case."""

import json
import os
import re
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

from ..core.checks import check_scan, emit
from ..core.errors import InputError
from ..core.label_maps import AnyLabels, NamedLabels, to_label_map
from ..core.matching import renumber
from ..core.progress import Progress, silent
from ..core.results import provenance_header
from ..core.screening.grids import doubt_placement
from ..core.volume import Volume, voxel_hash
from ..io.folders.ownership import hidden_record
from ..io.folders.results import claim_folder
from ..io.images import load, read, write_volume
from ..io.json_limits import read_json_text
from ..io.outputs import check_output
from ..io.records import with_names
from ..io.request import Request
from ..preprocess.hounsfield import recognise_ct
from .classes import IGNORE_CLASS, number_classes, put_ignore_last, terms_of_classes
from .grids import labels_on_grid

DATASET_FORMAT = 1
_INDEX = "dataset.json"
_OURS = "CerebroVascularSeg"  # The key of our own records in it.
_ENDING = ".nii.gz"
_CT_CHANNEL = "CT"  # nnU-Net normalises it by the whole data set, and any other scan by scan.
_OTHER_CHANNEL = "angiogram"


def export_dataset(
    folder: str | os.PathLike[str],
    scans: Sequence[Volume],
    labels: Sequence[AnyLabels],
    *,
    names: Sequence[str] = (),
    progress: Progress = silent,
) -> dict[str, dict[str, Any]]:
    """Add cases to a data set, all of them or none. A scan that is there already gets new labels.

    Args:
        folder: nnU-Net wants a name such as Dataset501_Vessels. It is made if need be.
        scans: They are fetched one at a time, so the sequence may read them on demand.
        labels: One for each scan, on any grid. Named labels are matched across cases by name.
            A mask of 0 and 255 is one class; beside other labels, 255 becomes "ignore".
        names: For the cases' files. By default case_0001 and so on, which name no patient.
        progress: Receives the fraction done and the stage.

    Returns:
        The lineage of each of these cases, by its name.

    Raises:
        InputError: A case cannot be used, or would replace corrected labels by uncorrected ones.

    Examples:
        >>> import CerebroVascularSegLib as cvs
        >>> head = cvs.make_phantom(spacing_mm=2)
        >>> list(cvs.export_dataset("Dataset501_Vessels", [head.scan], [head.labels]))
        ['case_0001']
    """
    folder = Path(folder)
    if not len(scans) or len(labels) != len(scans) or len(names) not in (0, len(scans)):
        raise InputError(
            f"Each scan needs one label map and at most one name, but there are {len(scans)} "
            f"scans, {len(labels)} label maps and {len(names)} names."
        )
    for name in names:
        if not re.fullmatch(r"[A-Za-z0-9][\w-]*", name, re.ASCII):
            raise InputError(f"A case's name takes letters, digits, _ and -, unlike {name!r}.")
    added = {}
    with (
        claim_folder(folder) as output,
        output.replacing(hidden_record("dataset"), adding=True) as scratch,
    ):
        index = _open_index(folder)
        for number in range(len(scans)):
            progress(number / len(scans), f"Writing case {number + 1} of {len(scans)}")
            scan, given = check_scan(scans[number]), to_label_map(labels[number])
            emit(f"Case {number + 1}: {note}" for note in doubt_placement(given.labels, scan))
            _require_same_channel(index, scan, number + 1, folder)
            name = _enter_case(index, scan, given, names[number] if names else "")
            if name in added:
                raise InputError(f"Scan {number + 1} is given twice; merge its labels first.")
            added[name] = given.lineage
            _write_case(index["labels"], scan, given, *_files(scratch, name))
        _renumber_for_ignore(index, folder, scratch)
        index["numTraining"] = len(index[_OURS]["cases"])
        (scratch / _INDEX).write_text(json.dumps(index, indent=2) + "\n", encoding="utf-8")
    if not re.fullmatch(r"Dataset\d{3}_.+", folder.absolute().name):
        emit(["nnU-Net finds a data set only under a name such as Dataset501_Vessels."])
    return added


def dataset_files(folder: Path) -> list[tuple[Path, Path]]:
    """The scan and the labels of each case."""
    if not (folder / _INDEX).is_file():
        raise InputError(f"{folder} is no data set, as it has no {_INDEX}.")
    return [_files(folder, name) for name in _read_index(folder)[_OURS]["cases"]]


def _files(folder: Path, name: str) -> tuple[Path, Path]:
    return folder / "imagesTr" / f"{name}_0000{_ENDING}", folder / "labelsTr" / f"{name}{_ENDING}"


def _open_index(folder: Path) -> dict[str, Any]:
    check_output(folder / _INDEX, suffixes=(".json",))
    if (folder / _INDEX).exists():
        return _read_index(folder)
    was_cut_short = (folder / hidden_record("dataset")).exists()
    if not was_cut_short and any(not path.name.startswith(".") for path in folder.glob("*")):
        raise InputError(f"{folder} holds other files; choose a new or an empty folder.")
    ours = provenance_header() | {"dataset_format": DATASET_FORMAT, "cases": {}}
    labels = {"background": 0}
    return {"channel_names": {}, "labels": labels, "file_ending": _ENDING, _OURS: ours}


def _read_index(folder: Path) -> dict[str, Any]:
    try:
        index = json.loads(read_json_text(folder / _INDEX))
        later = index[_OURS]["dataset_format"] > DATASET_FORMAT
        sound = all(isinstance(value, int) for value in index["labels"].values())
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        later = sound = False
    if later:
        raise InputError(f"{folder} comes from a later release; update CerebroVascularSeg.")
    if not sound:
        raise InputError(f"{folder / _INDEX} is damaged, or was written by another tool.")
    return index


def _require_same_channel(index: dict[str, Any], scan: Volume, number: int, folder: Path) -> None:
    """Name the channel after the first scan, and refuse to mix CT with anything else."""
    is_ct = _is_ct(scan)
    channel = index["channel_names"].setdefault("0", _CT_CHANNEL if is_ct else _OTHER_CHANNEL)
    if is_ct == (channel.upper() == _CT_CHANNEL):
        return
    if not is_ct:
        raise InputError(
            f"The data set holds CT scans, but scan {number} seems to be none, and nnU-Net would "
            "scale it as Hounsfield units. Start another data set, or give --modality cta."
        )
    stored = (_files(folder, name)[0] for name in index[_OURS]["cases"])
    first = next(filter(Path.is_file, stored), None)
    if not (first and _is_ct(read(first))):  # The first release knew a CT only by its header.
        raise InputError(
            f"Scan {number} is a CT, but the data set's scans are not; start another data set."
        )


def _is_ct(scan: Volume) -> bool:
    return scan.modality == "cta" or recognise_ct(scan, "auto") is not None


def _enter_case(index: dict[str, Any], scan: Volume, given: NamedLabels, name: str) -> str:
    """Enter a case in the index, and return its name."""
    cases, digest = index[_OURS]["cases"], voxel_hash(scan)
    known = next((key for key, case in cases.items() if case["scan_sha256"] == digest), "")
    if known and name not in ("", known):
        raise InputError(f"The scan of {name} is in the data set already, as {known}.")
    if not known and name.lower() in map(str.lower, cases):
        raise InputError(f"The data set has another scan under the name {name}.")
    if known and cases[known]["status"] == "corrected" != given.lineage["status"]:
        raise InputError(f"The labels of {known} were corrected and these were not, so they stay.")
    unused = (each for number in count(1) if (each := f"case_{number:04d}") not in cases)
    name = known or name or next(unused)
    cases[name] = given.lineage | {"scan_sha256": digest}
    return name


def _write_case(
    classes: dict[str, int], scan: Volume, given: NamedLabels, image: Path, truth: Path
) -> None:
    """The labels go on the scan's grid, under the numbers of `classes`, which may gain some."""
    array = labels_on_grid(given.labels, scan)
    if not array.any():
        raise InputError("The labels mark nothing inside their scan.")
    table = number_classes(classes, given)
    numbered = scan.with_array(renumber(array, table))
    write_volume(scan, image, {})
    write_volume(numbered, truth, {"lineage": given.lineage}, terms_of_classes(classes))


def _renumber_for_ignore(index: dict[str, Any], folder: Path, scratch: Path) -> None:
    """nnU-Net needs "ignore" to be the highest label, so a later class renumbers every case."""
    classes = index["labels"]
    if classes.get(IGNORE_CLASS, max(classes.values())) == max(classes.values()):
        return
    table = put_ignore_last(classes)
    for name in index[_OURS]["cases"]:
        new, old = (_files(each, name)[1] for each in (scratch, folder))
        found = with_names(load(new if new.exists() else old, Request()))
        numbered = found.labels.with_array(renumber(found.labels.array, table))
        write_volume(numbered, new, found.provenance, terms_of_classes(classes))
