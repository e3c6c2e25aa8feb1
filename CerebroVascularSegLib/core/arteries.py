"""The named arteries and veins: number, name, side, SNOMED CT code and colour of each label.

The numbers are those of the TopBrain challenge for CTA, whose 1 to 12 and 15 are TopCoW's. 98 and
99 are ours. Right and left are the patient's.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from .errors import InputError
from .terms import Term

Side = Literal["right", "left"]
Colour = tuple[int, int, int]

OTHER_ARTERY = 98
OTHER_VEIN = 99
MAIN_ARTERIES = ("R-ICA", "L-ICA", "R-M1", "L-M1", "R-A1A2", "L-A1A2", "R-P1P2", "L-P1P2", "BA")
DOUBTFUL_BELOW = 0.7  # A name or a statement that is less likely is shown as doubtful.

# The keys under which a report has all that naming says
FINDINGS = (
    *("variants", "variant_confidence", "circle", "occlusions", "arteries"),
    *("artery_segments", "territories_mm", "angles", "veins"),
)

# What a table says of a vessel. None is called absent: a mask may just miss it.
SEEN = "seen"
INTERRUPTED = "interrupted"
NOT_SEEN = "not seen"
OUTSIDE = "outside the field of view"

# The codes of DICOM PS3.16. A vessel that has none there takes the code of the wider concept.
_ARTERY = "51114001^Artery"
_VEIN = "29092000^Vein"
_CEREBRAL = "88556005^Cerebral artery"
_BASILAR = "59011009^Basilar artery"
_VERTEBRAL = "85234005^Vertebral artery"
_CAROTID = "86117002^Internal carotid artery"
_OPHTHALMIC = "53549008^Ophthalmic artery"
_ACA = "60176003^Anterior cerebral artery"
_ACOM = "8012006^Anterior communicating artery"
_MCA = "17232002^Middle cerebral artery"
_M1 = "414722000^Middle cerebral artery M1 segment"
_M2 = "414723005^Middle cerebral artery M2 segment"
_PCA = "70382005^Posterior cerebral artery"
_PCOM = "43119007^Posterior communicating artery"
_LATERALITY = {"right": "SCT^24028007^Right", "left": "SCT^7771000^Left", None: "^^"}


@dataclass(frozen=True)
class NamedVessel:
    """One label of a named label map.

    Attributes:
        number: Its value in the label map.
        abbreviation: As the challenges write it, such as "L-M1". Fit for a column or a file name.
        name: In full, such as "Left middle cerebral artery, M1". It is the segment's name.
        side: None for a vessel of the midline.
        code: The SNOMED CT concept, as `value^meaning`.
        rgb: Its fixed colour. The left is a lighter shade of the right.
    """

    number: int
    abbreviation: str
    name: str
    side: Side | None
    code: str
    rgb: Colour

    @property
    def is_tree(self) -> bool:
        """Whether the label holds many branches, and so has no one calibre."""
        return self.abbreviation.endswith(("M2", "M3", "A3", "P3P4", "artery", "vein"))

    @property
    def is_vein(self) -> bool:
        """Whether it is a vein or a sinus."""
        return self.code == _VEIN

    @property
    def term(self) -> Term:
        """Its Slicer terminology. The side is the modifier of the type."""
        entry = (
            "Segmentation category and type - CerebroVascularSeg"
            f"~SCT^123037004^Anatomical Structure~SCT^{self.code}~{_LATERALITY[self.side]}"
            "~Anatomic codes - DICOM master list~^^~^^"
        )
        return Term(self.name, self.rgb, entry)


def _midline(number: int, short: str, name: str, code: str, rgb: Colour) -> list[NamedVessel]:
    return [NamedVessel(number, short, name, None, code, rgb)]


def _paired(
    right: int, left: int, short: str, name: str, code: str, rgb: Colour
) -> list[NamedVessel]:
    red, green, blue = (value + (255 - value) * 2 // 5 for value in rgb)
    return [
        NamedVessel(right, f"R-{short}", f"Right {name}", "right", code, rgb),
        NamedVessel(left, f"L-{short}", f"Left {name}", "left", code, (red, green, blue)),
    ]


_ALL = [
    *_midline(1, "BA", "Basilar artery", _BASILAR, (200, 30, 45)),
    *_paired(2, 3, "P1P2", "posterior cerebral artery, P1-P2", _PCA, (135, 50, 190)),
    *_paired(4, 6, "ICA", "internal carotid artery", _CAROTID, (235, 110, 0)),
    *_paired(5, 7, "M1", "middle cerebral artery, M1", _M1, (0, 135, 60)),
    *_paired(8, 9, "Pcom", "posterior communicating artery", _PCOM, (0, 175, 175)),
    *_midline(10, "Acom", "Anterior communicating artery", _ACOM, (255, 0, 200)),
    *_paired(11, 12, "A1A2", "anterior cerebral artery, A1-A2", _ACA, (215, 180, 0)),
    *_paired(13, 14, "A3", "anterior cerebral artery, A3", _ACA, (150, 120, 20)),
    *_midline(15, "3rd-A2", "Third A2", _ACA, (190, 235, 40)),
    *_midline(16, "3rd-A3", "Third A3", _ACA, (130, 160, 40)),
    *_paired(17, 19, "M2", "middle cerebral artery, M2", _M2, (90, 185, 40)),
    *_paired(18, 20, "M3", "middle cerebral artery, M3", _MCA, (50, 110, 85)),
    *_paired(21, 22, "P3P4", "posterior cerebral artery, P3-P4", _PCA, (185, 80, 170)),
    *_paired(23, 24, "VA", "vertebral artery", _VERTEBRAL, (145, 45, 35)),
    *_paired(25, 26, "SCA", "superior cerebellar artery", _CEREBRAL, (240, 80, 125)),
    *_paired(27, 28, "AICA", "anterior inferior cerebellar artery", _CEREBRAL, (175, 110, 60)),
    *_paired(29, 30, "PICA", "posterior inferior cerebellar artery", _CEREBRAL, (120, 65, 110)),
    *_paired(31, 32, "AChA", "anterior choroidal artery", _CEREBRAL, (40, 220, 150)),
    *_paired(33, 34, "OA", "ophthalmic artery", _OPHTHALMIC, (255, 60, 20)),
    *_midline(35, "VoG", "Vein of Galen", _VEIN, (40, 70, 220)),
    *_midline(36, "StS", "Straight sinus", _VEIN, (90, 130, 255)),
    *_midline(37, "ICVs", "Internal cerebral veins", _VEIN, (120, 205, 255)),
    *_paired(38, 39, "BVR", "basal vein", _VEIN, (20, 100, 150)),
    *_midline(40, "SSS", "Superior sagittal sinus", _VEIN, (35, 45, 140)),
    *_midline(OTHER_ARTERY, "other-artery", "Other artery", _ARTERY, (190, 150, 140)),
    *_midline(OTHER_VEIN, "other-vein", "Other vein", _VEIN, (0, 151, 206)),
]

VESSELS: dict[int, NamedVessel] = {v.number: v for v in sorted(_ALL, key=lambda v: v.number)}
TERMS: dict[int, Term] = {number: vessel.term for number, vessel in VESSELS.items()}
NUMBERS: dict[str, int] = {vessel.abbreviation: number for number, vessel in VESSELS.items()}
VEINS: tuple[int, ...] = tuple(number for number, vessel in VESSELS.items() if vessel.is_vein)

_MRA_ARTERIES = range(35, 43)
_NEXT_SEGMENT = {"M1": "M2", "M2": "M3", "A1A2": "A3", "A2": "A3", "P1P2": "P3P4"}
_PARENTS = {  # {} stands for the vessel's own side.
    **dict.fromkeys(("M1", "A1A2", "Pcom", "AChA", "OA"), ("{}-ICA",)),
    **dict.fromkeys(("P1P2", "SCA", "AICA"), ("BA",)),
    "BA": ("R-VA", "L-VA"),
    "PICA": ("{}-VA",),
    "M2": ("{}-M1",),
    "M3": ("{}-M2",),
    "P3P4": ("{}-P1P2",),
    "A3": ("{}-A1A2", "{}-A2"),
    "A2": ("Acom", "R-A1A2", "L-A1A2"),
    "Acom": ("L-A1A2",),  # Blood runs either way; this only gives the trunk a direction.
}
_ENDS = {
    "ICA": ("{}-M1", "{}-A1A2"),
    "VA": ("BA",),
    "BA": ("R-P1P2", "L-P1P2"),
    "Pcom": ("{}-P1P2",),
    "Acom": ("R-A1A2",),
}


def vessels_by_number(values: Collection[int]) -> tuple[dict[int, NamedVessel], list[str]]:
    """What the numbers of a label map without names mean, and a warning if that is in doubt.

    From 35 on, TopBrain's list for MRA has the external carotids and their branches, where that
    for CTA has veins. Only the first goes on to 41 and 42, and only our own files have 98 and 99.
    """
    disputed = sorted(set(values) & set(_MRA_ARTERIES))
    if not disputed or set(values) & {OTHER_ARTERY, OTHER_VEIN}:
        return dict(VESSELS), []
    start = f"The labels have no names, so {', '.join(map(str, disputed))} were read as TopBrain's"
    if disputed[-1] not in VESSELS:
        note = f"{start} numbers for MRA: arteries outside the skull, which get no names here."
        return VESSELS | dict.fromkeys(_MRA_ARTERIES, VESSELS[OTHER_ARTERY]), [note]
    note = f"{start} numbers for CTA, which are veins. In its MRA labels they are arteries."
    return dict(VESSELS), [note]


def find_vessel(name: str | int) -> NamedVessel:
    """The vessel with this number, abbreviation or full name, in any case.

    Raises:
        InputError: There is none.
    """
    wanted = str(name).strip().casefold()
    for vessel in VESSELS.values():
        if wanted in (str(vessel.number), vessel.abbreviation.casefold(), vessel.name.casefold()):
            return vessel
    raise InputError(f"No vessel is called {name!r}. Choose one of {', '.join(NUMBERS)}.")


def opposite(number: int) -> int:
    """The label of the same vessel on the other side. One of the midline is its own opposite."""
    vessel = VESSELS[number]
    if vessel.side is None:
        return number
    return NUMBERS[("L" if vessel.side == "right" else "R") + vessel.abbreviation[1:]]


def next_segments(number: int) -> list[int]:
    """A label and the further segments of the same artery, in order, such as M1, M2 and M3."""
    side, _, name = VESSELS[number].abbreviation.rpartition("-")
    following = _NEXT_SEGMENT.get(name)
    return [number, *(next_segments(NUMBERS[f"{side}-{following}"]) if following else ())]


def parents(number: int) -> list[int]:
    """The labels that a vessel gets its blood from. None for an inflowing artery or a vein."""
    side, _, name = VESSELS[number].abbreviation.rpartition("-")
    names = (parent.format(side) for parent in _PARENTS.get(name, ()))
    return [NUMBERS[each] for each in names if each in NUMBERS]


def daughters(number: int) -> list[int]:
    """The labels at which a vessel's trunk ends: its next segment, or what it divides into."""
    side, _, name = VESSELS[number].abbreviation.rpartition("-")
    return next_segments(number)[1:2] or [NUMBERS[n.format(side)] for n in _ENDS.get(name, ())]
