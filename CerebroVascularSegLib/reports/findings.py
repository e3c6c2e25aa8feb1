"""The findings of a study in words and pictures, for its page."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

from PIL import Image

from ..core.arteries import VESSELS
from .markup import bullets, data_url, tag
from .views import encode

Row = Mapping[str, Any]

_SAC_MEASURES = {
    "max_diameter_mm": "Greatest diameter {:.1f} mm",
    "length_mm": "length {:.1f} mm",
    "neck_diameter_mm": "neck {:.1f} mm",
    "dome_height_mm": "height {:.1f} mm",
    "aspect_ratio": "aspect ratio {:.1f}",
    "sac_volume_mm3": "volume {:.0f} mm³",
}
_OCCLUSIONS = {
    "stop": "possible occlusion",
    "gap": "possible occlusion, with refilling",
    "missing": "artery not seen",
    "poor territory": "few branches",
}
_ARTERY_MM = 4.0


@dataclass(frozen=True)
class Finding:
    """One entry of the page. `words` follow its mark in the heading."""

    row: Row
    words: str
    numbers: str
    doubts: Sequence[str]
    size_mm: float

    @property
    def heading(self) -> str:
        """Such as "S1: stenosis of 60%, basilar artery (rejected)"."""
        names = {vessel.abbreviation: vessel.name for vessel in VESSELS.values()}
        name, decision = names.get(self.row["artery"], self.row["artery"]), self.row["decision"]
        artery = f", {name[0].lower()}{name[1:]}" if name else ""
        return f"{self.row['mark']}: {self.words}{artery}" + f" ({decision})" * (decision != "open")


def findings_of(summary: Row) -> list[list[Finding]]:
    """The occlusions, the aneurysm candidates and the stenoses of analysis.json."""
    kinds = {"occlusions": _occlusion, "candidates": _candidate, "stenoses": _stenosis}
    return [list(map(describe, summary[key] or ())) for key, describe in kinds.items()]


def _occlusion(row: Row) -> Finding:
    return Finding(
        row, _OCCLUSIONS[row["kind"]], row["evidence"], (), row["length_mm"] or _ARTERY_MM
    )


def _candidate(row: Row) -> Finding:
    sizes = [form.format(row[key]) for key, form in _SAC_MEASURES.items() if row.get(key)]
    words = f"{row['kind']} aneurysm candidate of {row['max_diameter_mm']:.1f} mm"
    numbers = f"{', '.join(sizes)}. Score {row['score']:.2f}."
    return Finding(row, words, numbers, row["warnings"], row["max_diameter_mm"])


def _stenosis(row: Row) -> Finding:
    numbers = (
        "Least width {least_width_mm:.1f} mm, normal vessel {reference_mm:.1f} mm. "
        "By area it is {percent_by_area:.0f}%."
    ).format(**row)
    doubts = [f"{row['note'].capitalize()}."] if row["note"] else []
    return Finding(row, f"stenosis of {row['percent']:.0f}%", numbers, doubts, row["reference_mm"])


def article(found: Finding, close: Mapping[str, Image.Image], along: Image.Image | None) -> Element:
    """A finding with its close-ups, and its artery drawn straight."""
    mark, place = found.row["mark"], ", ".join(f"{each:.1f}" for each in found.row["point"])
    caption = f"{found.row['artery']} straightened, from two sides, and its least width"
    return tag(
        "article",
        tag("h3", found.heading),
        tag("p", f"{found.numbers} At LPS {place} mm."),
        bullets(found.doubts, "doubtful"),
        tag("div", *figures(mark, close), kind="pictures"),
        tag("div", *figures(mark, {caption: along}), kind="straight") if along else None,
        id=mark,
        kind="finding",
    )


def figures(subject: str, pictures: Mapping[str, Image.Image]) -> Iterator[Element]:
    """Pictures by their captions."""
    for name, picture in pictures.items():
        image = tag("img", src=data_url(encode(picture)), alt=f"{subject}: {name}")
        yield tag("figure", image, tag("figcaption", name))
