"""Names, colours and SNOMED CT codes of segments, as Slicer's terminology lists have them."""

from dataclasses import dataclass

_GENERAL, _DICOM = "3D Slicer General Anatomy list", "DICOM master list"
_TISSUE, _STRUCTURE = "85756007^Tissue", "123037004^Anatomical Structure"


@dataclass(frozen=True)
class Term:
    """What a segment is. `entry` is the value of its TerminologyEntry tag."""

    name: str
    rgb: tuple[int, int, int]
    entry: str


def _entry(context: str, category: str, kind: str) -> str:
    return (
        f"Segmentation category and type - {context}~SCT^{category}~SCT^{kind}~^^"
        "~Anatomic codes - DICOM master list~^^~^^"
    )


VESSEL = Term("Vessel", (216, 101, 79), _entry(_DICOM, _TISSUE, "59820001^Blood vessel"))
ARTERY = Term("Artery", (216, 101, 79), _entry(_GENERAL, _TISSUE, "51114001^Artery"))
VEIN = Term("Vein", (0, 151, 206), _entry(_GENERAL, _TISSUE, "29092000^Vein"))
ANEURYSM = Term("Aneurysm", (240, 200, 60), ARTERY.entry)  # A sac is part of an artery's lumen.
BRAIN = Term("Brain", (250, 250, 225), _entry(_GENERAL, _STRUCTURE, "12738006^Brain"))
TISSUES = (
    Term("Fluid", (85, 188, 255), _entry(_DICOM, _STRUCTURE, "65216001^Cerebrospinal Fluid")),
    Term("Grey matter", (200, 200, 200), _entry(_DICOM, _STRUCTURE, "389081007^Gray Matter")),
    Term("White matter", (250, 250, 210), _entry(_DICOM, _STRUCTURE, "389080008^White Matter")),
)
AGREEMENT = (
    Term("Found", (0, 158, 115), VESSEL.entry),
    Term("Missed", (86, 140, 255), VESSEL.entry),
    Term("Extra", (240, 160, 0), VESSEL.entry),
)
SUGGESTION = Term("Suggested fix", (255, 230, 0), VESSEL.entry)
DISPUTED = Term("Disputed", (240, 160, 0), VESSEL.entry)
BACKGROUND = Term("Background", (120, 200, 120), _entry(_GENERAL, _TISSUE, _TISSUE))


def terms_for(highest: int) -> tuple[Term, ...]:
    """What labels up to `highest` mean when nothing names them. Beyond two, nobody can tell."""
    return {0: (VESSEL,), 1: (VESSEL,), 2: (ARTERY, VEIN)}.get(int(highest), ())
