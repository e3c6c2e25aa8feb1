"""Reading a label map together with its provenance and the names of its segments."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..core.label_maps import NamedLabels, named, noticing_paint
from ..core.terms import VESSEL, Term
from ..core.volume import Volume
from .formats import NIFTI, suffix_of
from .images import PROVENANCE_FIELD, read

_SLICER_TAG = "CerebroVascularSeg.Provenance"


def read_labels(path: str | os.PathLike[str]) -> NamedLabels:
    """Read a label map as `read` does, and keep what its header says of it.

    Raises:
        InputError: The file cannot be read, or is no label map.
    """
    return with_header(named(read(path), str(path)).labels, Path(path))


def with_header(labels: Volume, path: Path) -> NamedLabels:
    """Labels that were read from `path`, with what its header says of them."""
    fields = _fields(path)
    record = _record(fields.get(PROVENANCE_FIELD, "")) or _slicers_record(fields, labels)
    return NamedLabels(labels, record, _terms(fields))


def _fields(path: Path) -> dict[str, str]:
    """The text fields of a header that has been read once, and so is sound."""
    if path.is_dir() or not suffix_of(path):
        return {}
    if suffix_of(path) in NIFTI:
        import nibabel

        try:
            header: Any = nibabel.load(path).header
        except nibabel.filebasedimages.ImageFileError:  # Its suffix is wrong about compression.
            return {}
        texts = (each.get_content() for each in header.extensions if each.get_code() == 6)
        return {PROVENANCE_FIELD: next(texts, b"").decode(errors="replace")}
    import SimpleITK as sitk

    reader = sitk.ImageFileReader()
    reader.SetImageIO("MetaImageIO" if suffix_of(path) in (".mha", ".mhd") else "NrrdImageIO")
    reader.SetFileName(str(path))
    reader.ReadImageInformation()
    return {key: reader.GetMetaData(key) for key in reader.GetMetaDataKeys()}


def _record(text: str) -> dict[str, Any]:
    try:
        record = json.JSONDecoder().raw_decode(text)[0]
        return record if record["software"] == "CerebroVascularSeg" else {}
    except (ValueError, LookupError, TypeError):
        return {}


def _slicers_record(fields: Mapping[str, str], labels: Volume) -> Mapping[str, Any]:
    tags = (text.partition(f"{_SLICER_TAG}:")[2] for text in fields.values())
    return noticing_paint(next(filter(None, map(_record, tags)), {}), labels)


def _terms(fields: Mapping[str, str]) -> tuple[Term, ...]:
    """Only if each of the labels from 1 on has one segment, with a name of its own."""
    prefixes = [key.removesuffix("ID") for key in fields if re.fullmatch(r"Segment\d+_ID", key)]
    try:
        by_value = {int(fields[f"{each}LabelValue"]): _term(fields, each) for each in prefixes}
        terms = tuple(by_value[value] for value in range(1, len(prefixes) + 1))
    except (KeyError, ValueError):
        return ()
    return terms if len({term.name for term in terms}) == len(terms) else ()


def _term(fields: Mapping[str, str], prefix: str) -> Term:
    red, green, blue = (round(255 * float(part)) for part in fields[f"{prefix}Color"].split())
    entry = re.search(r"TerminologyEntry:([^|]+)", fields.get(f"{prefix}Tags", ""))
    return Term(fields[f"{prefix}Name"], (red, green, blue), entry[1] if entry else VESSEL.entry)
