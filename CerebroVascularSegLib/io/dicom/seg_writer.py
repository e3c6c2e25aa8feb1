"""Writing a binary DICOM SEG (PS3.3 A.51) with pydicom.

`highdicom.seg.Segmentation` is the tests' oracle, and is not used here. It needs pyjpegls, which
has no wheel for Python 3.14, and it refuses sources with gaps, slabs or ISO 2022 character sets.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from pydicom import Dataset, FileMetaDataset, uid
from pydicom.tag import Tag
from pydicom.valuerep import DSfloat

from ...core.checks import emit
from ...core.errors import InputError
from ...core.label_maps import lineage, sample_labels
from ...core.terms import Term
from ...core.version import VERSION
from ...core.volume import Array, Labels, Volume
from .files import DicomFile, ignore_malformed_tags
from .frames import DicomFrame
from .layout import Layout
from .seg_terms import PROVENANCE_TAG, SOFTWARE, code_item, describe_segment, item

_DERIVATION = "DCM^113076^Segmentation"
_PURPOSE = "DCM^121322^Source image for image processing operation"
_MULTI_SCALE = "DCM^123106^Multi-Scale/Resolution Filtering"
_HISTOGRAM = "DCM^123105^Histogram Analysis"
_DEFORMABLE = "DCM^123111^Deformable Models"
_LEARNED = "DCM^123110^Artificial Intelligence"
_NEIGHBOURHOOD = "DCM^123101^Neighborhood Analysis"  # Also of the stages that work on a graph.
_FAMILIES = {  # Of PS3.16 CID 7162, by the method that the labels began with.
    "auto": _MULTI_SCALE,
    "threshold": _HISTOGRAM,
    "mixture": _HISTOGRAM,
    "level-set": _DEFORMABLE,
    "active-regions": _DEFORMABLE,
    "forest": _LEARNED,
    "neural": _LEARNED,
}
_UIDS = ("StudyInstanceUID", "SeriesInstanceUID", "SOPInstanceUID", "SOPClassUID")
_COPIED_OR_EMPTY = (
    *("PatientID", "PatientName", "PatientBirthDate", "PatientSex", "PositionReferenceIndicator"),
    *("AccessionNumber", "StudyID", "StudyDate", "StudyTime", "ReferringPhysicianName"),
)
_COPIED = (
    *("StudyInstanceUID", "StudyDescription", "IssuerOfPatientID", "PatientAge", "PatientSize"),
    *("PatientWeight", "PatientIdentityRemoved", "DeidentificationMethod", "BodyPartExamined"),
    *("LossyImageCompressionRatio", "LossyImageCompressionMethod"),
)
_UNKNOWN_ORIGIN = (
    "The labels do not say how they were made, so the SEG is marked SEMIAUTOMATIC; "
    "--algorithm marks it automatic or manual."
)


@dataclass(frozen=True)
class _Plane:
    """Where a frame of each segment can lie, and the source's slice there, if there is one."""

    position: Array
    source: DicomFrame | None


def require_references(source: Layout, name: object) -> None:
    """Refuse a series that a SEG cannot point to."""
    for tag in _UIDS:
        if not all(frame.file.text(tag) for frame in source.frames):
            raise InputError(f"{name} has no {tag}, so a DICOM SEG cannot refer to it.")


def algorithm_type(record: Mapping[str, Any]) -> str:
    """How labels with this provenance were made: "automatic" only if nobody had a hand in them."""
    history, parameters = lineage(record), record.get("parameters", {})
    if history["status"] == "unknown" and not record.get("stage"):
        emit([_UNKNOWN_ORIGIN])
    seeded = any(value for name, value in parameters.items() if name.endswith("seeds"))
    return "automatic" if history["status"] == "automatic" and not seeded else "semiautomatic"


def write_seg(
    labels: Volume,
    terms: Sequence[Term],
    source: Layout,
    path: Path,
    *,
    record: Mapping[str, Any],
    algorithm: str,
    method: str,
) -> None:
    """Write one binary segment for each label that lies on the slices of the source.

    Slicer deals out the names by position, so an empty segment would misname all that follow it.

    Args:
        labels: On any grid.
        terms: One for each label, with its `label`.
        source: The series that the labels were drawn on.
        path: The file.
        record: The provenance, for the private element.
        algorithm: "automatic", "semiautomatic" or "manual".
        method: What the labels began as, or "unknown".
    """
    planes = _planes(source)
    array = _labels_on_series(labels, source.grid)
    present = [set(np.unique(plane[plane != 0]).tolist()) for plane in array]
    occurring = set().union(*present)
    terms = [term for term in terms if term.label in occurring] or terms[:1]
    provenance = json.dumps({**record, "segments": list(map(asdict, terms))})
    # The first segment keeps its empty frames, so that a reader gets the source's whole extent.
    frames = [
        (number, k)
        for number, term in enumerate(terms, 1)
        for k in range(len(planes))
        if number == 1 or term.label in present[k]
    ]
    with ignore_malformed_tags():
        seg = patient_and_study(source.frames[0].file.header)
        seg.update(_identity(source))
        seg.update(_image_format(source, len(frames)))
        seg.update(_references(source))
        seg.SegmentSequence = [describe_segment(n, term) for n, term in enumerate(terms, 1)]
        for segment in seg.SegmentSequence:
            segment.update(_algorithm(algorithm, method))
        seg.PerFrameFunctionalGroupsSequence = list(_frame_groups(frames, planes))
        seg.add_new("PixelData", "OB", _pack(array[k] == terms[n - 1].label for n, k in frames))
        group, element = PROVENANCE_TAG
        seg.private_block(group, SOFTWARE, create=True).add_new(element, "UT", provenance)
        seg.file_meta = FileMetaDataset()
        seg.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
        seg.save_as(path, enforce_file_format=True)


def _planes(source: Layout) -> list[_Plane]:
    """The slices of the regular grid, as dcmqi, and so Slicer, reads no tilted or uneven SEG."""
    slices = {
        slab.start + place: frame
        for slab in source.slabs
        for frame, place in zip(slab.frames, slab.places.tolist(), strict=True)
        if not source.tilted
    }
    grid = source.grid
    return [_Plane(grid.to_point((k, 0, 0)), slices.get(k)) for k in range(len(grid.array))]


def _labels_on_series(labels: Volume, grid: Volume) -> Labels:
    """The nearest label at each voxel of the series. Labels beyond it are warned of."""
    array = sample_labels(labels, grid)
    sites = np.unravel_index(np.flatnonzero(labels.array != 0), labels.array.shape)
    index = grid.to_index(labels.to_point(np.column_stack(sites)))
    beyond = ((index < -0.5) | (index > np.subtract(grid.array.shape, 0.5))).any(axis=1)
    if beyond.any() and not array.any():
        raise InputError("The labels lie outside the series that the SEG refers to.")
    if beyond.any():
        lost_mm3 = beyond.sum() * labels.voxel_mm3
        emit([f"{lost_mm3:.3g} mm3 of the labels lie outside the series, and are not in the SEG."])
    return array


def patient_and_study(header: Dataset) -> Dataset:
    """Text is decoded by the source's character set, whichever that is, and written as UTF-8."""
    seg = item(SpecificCharacterSet="ISO_IR 192", **dict.fromkeys(_COPIED_OR_EMPTY, ""))
    for tag in (*_COPIED_OR_EMPTY, *_COPIED):
        if header.get(tag):
            element = header[tag]
            value = str(element.value) if element.VR == "PN" else element.value
            seg.add_new(element.tag, element.VR, value)
    if methods := header.get("DeidentificationMethodCodeSequence"):
        seg.DeidentificationMethodCodeSequence = [
            item(**{each.keyword: each.value for each in code if each.keyword}) for code in methods
        ]
    seg.FrameOfReferenceUID = header.get("FrameOfReferenceUID") or uid.generate_uid()
    seg.LossyImageCompression = header.get("LossyImageCompression") or "00"
    return seg


def _identity(source: Layout) -> Dataset:
    """The new series, the instance, and what made them."""
    now, header = datetime.now(), source.frames[0].file.header
    date, time = now.strftime("%Y%m%d"), now.strftime("%H%M%S")
    return item(
        SOPClassUID=uid.SegmentationStorage,
        SOPInstanceUID=uid.generate_uid(),
        InstanceNumber=1,
        Modality="SEG",
        SeriesInstanceUID=uid.generate_uid(),
        SeriesNumber=1000 + int(header.get("SeriesNumber") or 0) % 1_000_000,
        SeriesDescription=f"{SOFTWARE} vessels (research use)",
        SeriesDate=date,
        SeriesTime=time,
        ContentDate=date,
        ContentTime=time,
        ContentLabel="VESSELS",
        ContentDescription="",
        ContentCreatorName="",
        Manufacturer=SOFTWARE,
        ManufacturerModelName=SOFTWARE,
        SoftwareVersions=VERSION,
        DeviceSerialNumber="0",
    )


def _image_format(source: Layout, frame_count: int) -> Dataset:
    """The pixels' format, what all frames share, and their indexing by segment and position."""
    spacing, (_, rows, columns) = _decimals(source.grid.spacing), source.grid.array.shape
    measures = item(
        PixelSpacing=spacing[1::-1], SliceThickness=spacing[2], SpacingBetweenSlices=spacing[2]
    )
    orientation = item(ImageOrientationPatient=_decimals(source.frames[0].orientation))
    organisation = uid.generate_uid()
    dimensions = [
        item(
            DimensionOrganizationUID=organisation,
            DimensionIndexPointer=Tag(tag),
            FunctionalGroupPointer=Tag(group),
            DimensionDescriptionLabel=tag,
        )
        for tag, group in (
            ("ReferencedSegmentNumber", "SegmentIdentificationSequence"),
            ("ImagePositionPatient", "PlanePositionSequence"),
        )
    ]
    return item(
        ImageType=["DERIVED", "PRIMARY"],
        SegmentationType="BINARY",
        SegmentsOverlap="NO",
        SamplesPerPixel=1,
        PhotometricInterpretation="MONOCHROME2",
        PixelRepresentation=0,
        BitsAllocated=1,
        BitsStored=1,
        HighBit=0,
        Rows=rows,
        Columns=columns,
        NumberOfFrames=frame_count,
        SharedFunctionalGroupsSequence=[
            item(PixelMeasuresSequence=[measures], PlaneOrientationSequence=[orientation])
        ],
        DimensionOrganizationSequence=[item(DimensionOrganizationUID=organisation)],
        DimensionIndexSequence=dimensions,
    )


def _algorithm(algorithm: str, method: str) -> Dataset:
    """We are named as the algorithm only of labels that began with one of our methods."""
    said = item(SegmentAlgorithmType=algorithm.upper())
    if algorithm != "manual":
        said.SegmentAlgorithmName = "unknown" if method == "unknown" else f"{SOFTWARE} {method}"
    if algorithm != "manual" and method != "unknown":
        family = code_item(_FAMILIES.get(method, _NEIGHBOURHOOD))
        said.SegmentationAlgorithmIdentificationSequence = [
            item(
                AlgorithmFamilyCodeSequence=[family],
                AlgorithmName=said.SegmentAlgorithmName,
                AlgorithmVersion=VERSION,
            )
        ]
    return said


def _references(source: Layout) -> Dataset:
    """The source's files, by series."""
    by_series: dict[str, dict[DicomFile, Dataset]] = defaultdict(dict)
    for file in (frame.file for frame in source.frames):
        by_series[file.text("SeriesInstanceUID")][file] = _reference(file)
    return item(
        SourceImageSequence=[each for files in by_series.values() for each in files.values()],
        ReferencedSeriesSequence=[
            item(SeriesInstanceUID=series, ReferencedInstanceSequence=list(files.values()))
            for series, files in by_series.items()
        ],
    )


def _frame_groups(frames: list[tuple[int, int]], planes: list[_Plane]) -> Iterator[Dataset]:
    """The functional groups of each frame, which is given as a segment's number and a plane."""
    positions = [item(ImagePositionPatient=_decimals(plane.position)) for plane in planes]
    derivations = [[_derivation(plane.source)] if plane.source else [] for plane in planes]
    for number, k in frames:
        yield item(
            DerivationImageSequence=derivations[k],
            FrameContentSequence=[item(DimensionIndexValues=[number, k + 1])],
            PlanePositionSequence=[positions[k]],
            SegmentIdentificationSequence=[item(ReferencedSegmentNumber=number)],
        )


def _derivation(frame: DicomFrame) -> Dataset:
    image = _reference(frame.file)
    if frame.file.frame_count > 1:
        image.ReferencedFrameNumber = frame.index + 1
    image.SpatialLocationsPreserved = "YES"
    image.PurposeOfReferenceCodeSequence = [code_item(_PURPOSE)]
    return item(DerivationCodeSequence=[code_item(_DERIVATION)], SourceImageSequence=[image])


def _reference(file: DicomFile) -> Dataset:
    return item(
        ReferencedSOPClassUID=file.header.SOPClassUID,
        ReferencedSOPInstanceUID=file.header.SOPInstanceUID,
    )


def _pack(masks: Iterator[Array]) -> bytes:
    """One bit a pixel, with no padding between frames, to an even length."""
    packed, rest = bytearray(), np.zeros(0, bool)
    for mask in masks:
        bits = np.concatenate([rest, mask.ravel()])
        whole = len(bits) // 16 * 16
        packed += np.packbits(bits[:whole], bitorder="little").tobytes()
        rest = bits[whole:]
    last = np.packbits(rest, bitorder="little").tobytes()
    return bytes(packed + last + b"\0" * (len(last) % 2))


def _decimals(values: Sequence[float] | Array) -> list[DSfloat]:
    return [DSfloat(float(value), auto_format=True) for value in values]
