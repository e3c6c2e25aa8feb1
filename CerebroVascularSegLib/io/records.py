"""Reading a label map together with its provenance and the names of its segments."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core.checks import emit, tag_notes, with_warnings
from ..core.label_maps import NamedLabels, lineage, record_painting, to_label_map
from ..core.label_values import label_sizes
from ..core.progress import Progress, silent
from ..core.screening.masks import doubt_labels, require_vessels
from ..core.volume import Volume
from .images import load
from .request import Loaded, Request, Spacing
from .segments import SIZES_KEY, parse_record, read_header

_SLICER_TAG = "CerebroVascularSeg.Provenance"


def read_labels(
    path: str | os.PathLike[str],
    *,
    on_top: int | None = None,
    spacing: Spacing = None,
    progress: Progress = silent,
) -> NamedLabels:
    """Read a label map with the names of its segments and the record of how it was made.

    Nearly whole numbers are rounded, and a probability map is cut at half, with a warning.

    Args:
        path: A file in any format that `read` takes.
        on_top: The label that keeps all its voxels where segments overlap.
        spacing: The true voxel size, as in `read`.
        progress: Receives the fraction done and the stage.

    Returns:
        The `labels` as a volume, the `terms` of its segments, its `provenance` and its `lineage`.

    Raises:
        InputError: The file cannot be read, or is a grey image.

    Examples:
        >>> import numpy as np
        >>> from CerebroVascularSegLib import Volume, read_labels, write
        >>> write(Volume(np.full((2, 2, 2), 2.00001)), "scaled.nii")
        >>> int(read_labels("scaled.nii").labels.array.max())
        2
    """
    loaded = load(Path(path), Request(on_top=on_top, spacing=spacing), progress)
    found = to_label_map(with_names(loaded), str(path))
    emit(doubts := doubt_labels(found.labels))
    return replace(found, labels=tag_notes(with_warnings(found.labels, doubts), Path(path)))


def read_vessels(path: Path, *, on_top: int | None = None, spacing: Spacing = None) -> NamedLabels:
    """As `read_labels`, for labels whose centrelines will be traced."""
    found = read_labels(path, on_top=on_top, spacing=spacing)
    require_vessels(found.labels)
    return found


def with_names(loaded: Loaded) -> NamedLabels:
    """The voxels as they are, with what the file's header says of them."""
    record, terms = read_header(loaded.fields)
    sizes = record.pop(SIZES_KEY, None)
    if sizes is not None and sizes != label_sizes(loaded.volume.array):
        record["lineage"] = lineage(record, {"paint": 1})  # In a program that keeps the header.
    record_or_tag = record or _slicers_record(loaded.fields, loaded.volume)
    return NamedLabels(loaded.volume, record_or_tag, terms)


def _slicers_record(fields: Mapping[str, str], labels: Volume) -> Mapping[str, Any]:
    """Slicer keeps the record in a tag of each segment."""
    tags = (text.partition(f"{_SLICER_TAG}:")[2] for text in fields.values())
    return record_painting(next(filter(None, map(parse_record, tags)), {}), labels)
