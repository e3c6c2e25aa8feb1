"""Reading and writing volumes in any supported format."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.checks import emit, tag_notes, without_nans
from ..core.errors import InputError
from ..core.label_maps import NamedLabels, lineage, to_label_map
from ..core.label_values import label_sizes, label_values, to_labels
from ..core.mesh import Mesh
from ..core.model import Model
from ..core.orientation import Reorientation
from ..core.progress import Progress, silent
from ..core.results import Segmentation, Separation, provenance_header
from ..core.screening.grids import check_spacing, with_spacing
from ..core.terms import VESSEL, AnyTerms, Term, terms_by_label, unnamed_term
from ..core.volume import Volume, same_grid
from .formats import (
    ALGORITHM_TYPES,
    BY_NIBABEL,
    LABELS,
    METAIMAGE,
    NIFTI,
    PAIR,
    SEGMENTATION,
    WRITABLE,
    header_of,
    holds_series,
    is_seg,
    is_zip,
    pair_files,
    suffix_of,
)
from .meshes import write_mesh
from .models import write_model
from .nrrd import write_nrrd
from .outputs import atomically, check_output, with_data_files
from .request import Loaded, Request, Spacing
from .segments import PROVENANCE_FIELD, SIZES_KEY, segment_fields, term_fields
from .shear import to_right_angles

if TYPE_CHECKING:
    from .dicom.layout import Layout


def read(
    path: str | os.PathLike[str],
    *,
    series: str | int | None = None,
    spacing: Spacing = None,
    progress: Progress = silent,
) -> Volume:
    """Read a NIfTI, NRRD, MetaImage, Analyze or MGZ file, or a DICOM file, folder or zip file.

    Tilted, sheared and unevenly spaced slices are resampled to a regular grid, with a warning.

    Args:
        path: The file or folder. One slice of a DICOM series stands for its whole series.
        series: Among several series, the number, description or UID of one. By default the
            angiogram is taken, with a warning that says so.
        spacing: For a file that has lost its voxel size, the true one in millimetres: one length,
            or three along the array's i, j and k.
        progress: Receives the fraction done and the stage.

    Returns:
        The voxels in their real values, placed in LPS millimetres.

    Raises:
        InputError: The input is missing, damaged, too large, or not one grey 3D volume.

    Examples:
        >>> import numpy as np
        >>> from CerebroVascularSegLib import Volume, read, write
        >>> write(Volume(np.arange(24.0).reshape(2, 3, 4), spacing=(0.5, 0.5, 1)), "scan.nii.gz")
        >>> read("scan.nii.gz").spacing
        (0.5, 0.5, 1.0)
    """
    request = Request(series=None if series is None else str(series), spacing=spacing)
    return load(Path(path), request, progress).volume


def read_as(path: Path, request: Request, progress: Progress = silent) -> Volume:
    """As `read`, with all that a workflow can ask for."""
    return load(path, request, progress).volume


def read_with_source(
    path: Path, request: Request, outputs: Sequence[Path | None], progress: Progress = silent
) -> "tuple[Volume, Layout | None]":
    """A scan, and the series that a DICOM SEG among `outputs` will refer to, if there is one.

    The headers are parsed once for both. A scan that no SEG can refer to is refused.
    """
    if not any(is_seg(output) for output in outputs if output):
        return read_as(path, request, progress), None
    from .dicom.seg_writer import require_references

    _require_dicom(path, request)
    if request.spacing is not None:
        raise InputError("A DICOM SEG has the voxel size of its series, so leave out --spacing.")
    loaded = load(path, request, progress)
    if loaded.layout is None:
        raise _no_series(path)
    require_references(loaded.layout, path)
    return loaded.volume, loaded.layout


def load(path: Path, request: Request, progress: Progress = silent) -> Loaded:
    """All that a file holds, with its warnings issued. Only its format's library is imported."""
    path = header_of(path)
    if request.spacing is not None:
        check_spacing(request.spacing)
    with _refuse_unreadable(path, request.series):
        progress(0, "Reading")
        if _is_dicom(path):
            from .dicom.volumes import read_dicom

            loaded = read_dicom(path, request, progress)
        elif suffix_of(path) in BY_NIBABEL:
            from .nifti import read_nifti

            loaded = read_nifti(path, request)
        else:
            from .itk import read_itk

            loaded = read_itk(path, request)
    volume = without_nans(with_spacing(loaded.volume, request.spacing), str(path))
    volume = tag_notes(to_right_angles(volume, path), path)
    emit(volume.warnings, stacklevel=4)
    return replace(loaded, volume=volume)


def files_of(path: Path, request: Request) -> list[Path]:
    """The files that reading `path` takes its voxels from."""
    path = header_of(path)
    with _refuse_unreadable(path, request.series):
        if suffix_of(path) in PAIR:
            return list(pair_files(path).values())
        if is_zip(path) or not _is_dicom(path):
            return list(with_data_files([path]))
        from .dicom.files import ignore_malformed_tags
        from .dicom.series import find_series

        with ignore_malformed_tags():
            return [Path(str(file.path)) for file in find_series(path, request, silent).files]


def seg_source(outputs: Sequence[Path | None], scan: Path, request: Request) -> "Layout | None":
    """The series that a DICOM SEG among the outputs will refer to, from the headers alone."""
    if not any(is_seg(path) for path in outputs if path):
        return None
    from .dicom.files import ignore_malformed_tags
    from .dicom.seg_writer import require_references
    from .dicom.series import find_series

    _require_dicom(scan, request)
    with _refuse_unreadable(scan, request.series), ignore_malformed_tags():
        series = find_series(scan, request, silent)
        if series.files[0].is_segmentation:
            raise _no_series(scan)
        layout = series.layout(scan)
        require_references(layout, scan)
    return layout


def write(
    image: Volume | Segmentation | Separation | NamedLabels | Model | Mesh,
    path: str | os.PathLike[str],
    *,
    source: str | os.PathLike[str] | None = None,
    series: str | int | None = None,
    algorithm: str | None = None,
) -> None:
    """Write a volume, labels with their names and provenance, or a model: whole or not at all.

    Args:
        image: A volume, a result, what `read_labels` returns, a model or a mesh.
        path: An image's suffix picks its format: .nii, .nii.gz, .nrrd, .seg.nrrd, .mha or .mhd.
            Labels can also be a DICOM SEG, .dcm.
        source: For a DICOM SEG, the series that the labels were drawn on.
        series: Which series of `source`, as in `read`.
        algorithm: For a DICOM SEG, how the labels were made: "automatic", "semiautomatic" or
            "manual". By default their provenance decides.

    Examples:
        >>> import numpy as np
        >>> from CerebroVascularSegLib import Volume, read_labels, write
        >>> write(Volume(np.ones((2, 3, 4), bool)), "mask.seg.nrrd")
        >>> read_labels("mask.seg.nrrd").terms[0].name
        'Label 1'
    """
    path, request = Path(path), Request(series=None if series is None else str(series))
    if isinstance(image, Model):
        write_model(image, path)
    elif isinstance(image, Mesh):
        write_mesh(image, path)
    elif isinstance(image, Volume) and not is_seg(path):
        write_volume(image, path, {})
    else:
        layout = seg_source([path], Path(source), request) if source else None
        write_result(image, path, layout, algorithm)


def write_result(
    result: Volume | Segmentation | Separation | NamedLabels,
    path: Path,
    source: "Layout | None",
    algorithm: str | None = None,
) -> None:
    """Write labels under their names. `source` is from `read_with_source` or `seg_source`."""
    if is_seg(path) and source is None:
        raise InputError(f"{path} would be a DICOM SEG, so give the scan's series as `source`.")
    found = to_label_map(result)
    if source and is_seg(path) and isinstance(result, Segmentation):
        turned = Reorientation.nearest(found.labels, source.grid.direction).apply(found.labels)
        if not same_grid(turned, source.grid):  # So it was made from another scan.
            raise InputError("The labels are not on the grid of the series that the SEG refers to.")
    write_volume(found.labels, path, found.provenance, found.terms, source, algorithm)


def write_volume(
    volume: Volume,
    path: Path,
    record: Mapping[str, Any],
    terms: AnyTerms = (),
    source: "Layout | None" = None,
    algorithm: str | None = None,
) -> None:
    """Write a volume with a record of how it was made.

    Args:
        volume: An image, or labels.
        path: Its suffix picks the format.
        record: The provenance, as plain data.
        terms: What the labels are.
        source, algorithm: For a DICOM SEG, as in `write`.
    """
    check_output(path, suffixes=LABELS if source else WRITABLE)
    if algorithm not in (None, *ALGORITHM_TYPES):
        raise InputError(
            f"algorithm must be one of {', '.join(ALGORITHM_TYPES)}, not {algorithm!r}."
        )
    suffix, by_label = suffix_of(path), terms_by_label(terms)
    if suffix == SEGMENTATION or is_seg(path) or volume.array.dtype == bool:
        volume = to_labels(volume, f"The image for {path}", declared=bool(by_label))
    elif volume.array.dtype == np.float16:
        volume = volume.with_array(volume.array.astype(np.float32))
    if is_seg(path):  # Every segment needs a description.
        values = label_values(volume.array)
        unnamed = {value: unnamed_term(value) if len(values) > 1 else VESSEL for value in values}
        by_label = terms_by_label(unnamed | by_label or [VESSEL])
    record = provenance_header() | dict(record)
    if by_label and not is_seg(path):
        record[SIZES_KEY] = label_sizes(volume.array)
    segments = {"segments": [asdict(term) for term in by_label.values()]} if by_label else {}
    with atomically(path) as scratch:
        if source and is_seg(path):
            from .dicom.seg_writer import algorithm_type, write_seg

            write_seg(
                volume,
                list(by_label.values()),
                source,
                scratch,
                record=record,
                algorithm=algorithm or algorithm_type(record),
                method=lineage(record)["began_as"],
            )
        elif suffix in NIFTI:
            from .nifti import write_nifti

            write_nifti(volume, scratch, json.dumps(record | segments))
        else:
            _write_with_fields(volume, scratch, json.dumps(record), by_label)


def _write_with_fields(
    volume: Volume, path: Path, provenance: str, terms: Mapping[int, Term]
) -> None:
    """NRRD and MetaImage, whose headers take any text."""
    suffix = suffix_of(path)
    is_segmentation = suffix == SEGMENTATION
    fields = segment_fields(volume.array, terms) if is_segmentation else term_fields(terms.values())
    fields[PROVENANCE_FIELD] = provenance
    compress = is_segmentation or (suffix != ".mhd" and volume.array.itemsize == 1)
    if suffix in METAIMAGE:
        from .itk import write_metaimage

        write_metaimage(volume, path, fields, compress)
    else:
        write_nrrd(volume, path, fields, compress)


def _is_dicom(path: Path) -> bool:
    return path.is_dir() or not suffix_of(path)


def _require_dicom(path: Path, request: Request) -> None:
    with _refuse_unreadable(path, request.series):
        if not _is_dicom(header_of(path)):
            raise _no_series(path)


def _no_series(path: Path) -> InputError:
    return InputError(
        f"A DICOM SEG refers to a DICOM series, but {path} is none; write a .seg.nrrd."
    )


@contextmanager
def _refuse_unreadable(path: Path, series: str | None) -> Iterator[None]:
    """The refusals that do not depend on the format."""
    try:
        if not path.exists():
            raise InputError(f"{path} does not exist.")
        if not path.is_dir() and path.stat().st_size == 0:
            raise InputError(f"{path} is empty.")
        if series is not None and not holds_series(path):
            raise InputError(f"{path} is a file, but --series chooses within a DICOM folder.")
        yield
    except PermissionError as error:
        raise InputError(f"{error.filename} cannot be read: permission denied.") from None
