"""A study's report as an encapsulated PDF, and its findings as a structured report (TID 1500)."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from pydicom import uid
from pydicom.dataset import Dataset, FileMetaDataset

from ...core.arteries import NUMBERS, VESSELS
from ...core.version import VERSION
from .files import ignore_malformed_tags
from .layout import Layout
from .seg_terms import SOFTWARE, code_item, item
from .seg_writer import patient_and_study

Row = Mapping[str, Any]

_TITLE = "DCM^126000^Imaging Measurement Report"
_COMMENT = "DCM^121106^Comment"
_MM, _MM3, _PERCENT = "UCUM^mm^millimeter", "UCUM^mm3^cubic millimeter", "UCUM^%^percent"
_FINDINGS = {  # By the key in analysis.json: the finding, and its numbers
    "occlusions": ("SCT^26036001^Occlusion", {"length_mm": ("SCT^410668003^Length", _MM)}),
    "candidates": (
        "SCT^85659009^Aneurysm",
        {
            "max_diameter_mm": ("SCT^81827009^Diameter", _MM),
            "sac_volume_mm3": ("SCT^118565006^Volume", _MM3),
        },
    ),
    "stenoses": (
        "SCT^415582006^Stenosis",
        {"percent": ("SCT^408715008^Lumen Diameter Stenosis", _PERCENT)},
    ),
}
_SIDES = {"right": "SCT^24028007^Right", "left": "SCT^7771000^Left"}
_STATES = {"open": "A candidate that has not been reviewed.", "accepted": "Accepted by the reader."}
_OF_IMAGES = (  # What `patient_and_study` copies, and a document does not have
    *("FrameOfReferenceUID", "PositionReferenceIndicator", "BodyPartExamined"),
    *("LossyImageCompression", "LossyImageCompressionRatio", "LossyImageCompressionMethod"),
)


def write_pdf(pdf: bytes, source: Layout, path: Path) -> None:
    """In a new series of the source's study."""
    with ignore_malformed_tags():
        document = _document(source, uid.EncapsulatedPDFStorage, "DOC", 2000)
        document.update(
            item(
                ConversionType="WSD",
                AcquisitionDateTime="",
                BurnedInAnnotation="YES",
                DocumentTitle="Cerebral vessels",
                ConceptNameCodeSequence=[code_item(_TITLE)],
                MIMETypeOfEncapsulatedDocument="application/pdf",
                EncapsulatedDocument=pdf + b"\0" * (len(pdf) % 2),
                EncapsulatedDocumentLength=len(pdf),
            )
        )
        document.save_as(path, enforce_file_format=True)


def write_findings(summary: Row, source: Layout, path: Path) -> None:
    """A measurement group for each finding that was not rejected. The report is unverified."""
    with ignore_malformed_tags():
        header = source.frames[0].file.header
        groups = list(_groups(summary, header.get("FrameOfReferenceUID")))
        device = uid.generate_uid(entropy_srcs=[SOFTWARE, VERSION])
        remarks = filter(None, (summary["assessed"], summary["circle"], summary["note"]))
        content = [
            _code(
                "HAS CONCEPT MOD",
                "DCM^121049^Language of Content Item and Descendants",
                "RFC5646^en^English",
            ),
            _code("HAS OBS CONTEXT", "DCM^121005^Observer Type", "DCM^121007^Device"),
            _content("HAS OBS CONTEXT", "UIDREF", "DCM^121012^Device Observer UID", UID=device),
            _text("HAS OBS CONTEXT", "DCM^121013^Device Observer Name", SOFTWARE),
            _code(
                "HAS CONCEPT MOD",
                "DCM^121058^Procedure reported",
                "SCT^363679005^Imaging procedure",
            ),
            *([_container("DCM^126010^Imaging Measurements", groups)] if groups else []),
            _container(
                "UMLS^C0034375^Qualitative Evaluations",
                [_text("CONTAINS", _COMMENT, each) for each in remarks],
            ),
        ]
        report = _document(source, uid.Comprehensive3DSRStorage, "SR", 3000)
        report.update(_container(_TITLE, content, "1500"))
        del report.RelationshipType
        report.update(
            item(
                CompletionFlag="COMPLETE",
                VerificationFlag="UNVERIFIED",
                ReferencedPerformedProcedureStepSequence=[],
                PerformedProcedureCodeSequence=[],
                CurrentRequestedProcedureEvidenceSequence=[_evidence(source)],
            )
        )
        report.save_as(path, enforce_file_format=True)


def _document(source: Layout, sop_class: str, modality: str, first_series: int) -> Dataset:
    header, now = source.frames[0].file.header, datetime.now()
    document = patient_and_study(header)
    for tag in _OF_IMAGES:
        document.pop(tag, None)
    document.update(
        item(
            SOPClassUID=sop_class,
            SOPInstanceUID=uid.generate_uid(),
            InstanceNumber=1,
            Modality=modality,
            SeriesInstanceUID=uid.generate_uid(),
            SeriesNumber=first_series + int(header.get("SeriesNumber") or 0) % 1_000_000,
            SeriesDescription=f"{SOFTWARE} report (research use)",
            ContentDate=now.strftime("%Y%m%d"),
            ContentTime=now.strftime("%H%M%S"),
            Manufacturer=SOFTWARE,
            SoftwareVersions=VERSION,
        )
    )
    document.file_meta = FileMetaDataset()
    document.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    return document


def _evidence(source: Layout) -> Dataset:
    headers = {each.file.header.SOPInstanceUID: each.file.header for each in source.frames}
    first = next(iter(headers.values()))
    images = [
        item(ReferencedSOPClassUID=header.SOPClassUID, ReferencedSOPInstanceUID=instance)
        for instance, header in headers.items()
    ]
    series = item(SeriesInstanceUID=first.SeriesInstanceUID, ReferencedSOPSequence=images)
    return item(StudyInstanceUID=first.StudyInstanceUID, ReferencedSeriesSequence=[series])


def _groups(summary: Row, frame: str | None) -> Iterator[Dataset]:
    for key, (finding, numbers) in _FINDINGS.items():
        for row in (row for row in summary[key] or () if row["decision"] in _STATES):
            content = [
                _text("HAS OBS CONTEXT", "DCM^112039^Tracking Identifier", row["mark"]),
                _content(
                    "HAS OBS CONTEXT",
                    "UIDREF",
                    "DCM^112040^Tracking Unique Identifier",
                    UID=uid.generate_uid(),
                ),
                _code("CONTAINS", "DCM^121071^Finding", finding),
                *_site(row["artery"]),
                *(_number(row[name], *codes) for name, codes in numbers.items() if row.get(name)),
                _text("CONTAINS", _COMMENT, _STATES[row["decision"]]),
            ]
            if frame:
                place = {"GraphicType": "POINT", "GraphicData": list(row["point"])}
                place["ReferencedFrameOfReferenceUID"] = frame
                content.append(_content("CONTAINS", "SCOORD3D", "DCM^111030^Image Region", **place))
            yield _container("DCM^125007^Measurement Group", content, "1410" if frame else "1501")


def _site(artery: str | None) -> Iterator[Dataset]:
    if vessel := VESSELS.get(NUMBERS.get(artery or "", 0)):
        site = _code("HAS CONCEPT MOD", "SCT^363698007^Finding Site", f"SCT^{vessel.code}")
        if vessel.side:
            side = _code("HAS CONCEPT MOD", "SCT^272741003^Laterality", _SIDES[vessel.side])
            site.ContentSequence = [side]
        yield site


def _content(relation: str, kind: str, name: str, **tags: Any) -> Dataset:
    concept = [code_item(name)]
    return item(RelationshipType=relation, ValueType=kind, ConceptNameCodeSequence=concept, **tags)


def _code(relation: str, name: str, value: str) -> Dataset:
    return _content(relation, "CODE", name, ConceptCodeSequence=[code_item(value)])


def _text(relation: str, name: str, text: str) -> Dataset:
    return _content(relation, "TEXT", name, TextValue=text)


def _number(value: float, name: str, units: str) -> Dataset:
    measured = item(NumericValue=f"{value:.4g}", MeasurementUnitsCodeSequence=[code_item(units)])
    return _content("CONTAINS", "NUM", name, MeasuredValueSequence=[measured])


def _container(name: str, content: Sequence[Dataset], template: str = "") -> Dataset:
    made = _content("CONTAINS", "CONTAINER", name, ContinuityOfContent="SEPARATE")
    made.ContentSequence = list(content)
    if template:
        made.ContentTemplateSequence = [item(MappingResource="DCMR", TemplateIdentifier=template)]
    return made
