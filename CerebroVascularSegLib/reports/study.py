"""The page of a whole study: first what needs a look, then the arteries and the pictures."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, fromstring

from PIL import Image

from ..core.arteries import SEEN, VESSELS
from ..core.checks import doubts_and_notices
from ..core.settings.aneurysms import FOR_REVIEW
from ..core.volume import Volume
from .circle import circle_svg
from .close_ups import close_ups
from .findings import Finding, article, figures, findings_of
from .markup import Content, bullets, section, table, tag, write_page
from .report import VIEW_STYLE, flatten, format_numbers, projections
from .viewer import viewer
from .views import View
from .wall import Wall

Row = Mapping[str, Any]

_MOST_PICTURED = 12  # Of each kind. More would be a failed segmentation, not a patient.
_COLUMNS = {  # The heading, that for a phone, and the form of a cell
    "length_mm": ("Length, mm", "Len.", "{:.0f}"),
    "diameter_mm": ("Diameter, mm", "Diam.", "{:.1f}"),
    "narrowest_mm": ("Narrowest, mm", "Min.", "{:.1f}"),
    "stenosis_percent": ("Stenosis, %", "Sten.", "{:.0f}"),
    "tortuosity": ("Tortuosity", "Tort.", "{:.2f}"),
    "confidence": ("Confidence", "Conf.", "{:.2f}"),
}
_TABLE_NOTE = (
    "Each row is of the trunk, without its twigs. Confidence is the probability that the name is "
    "right, and a question mark stands by one under 0.7. A dash stands for what does not apply or "
    "could not be measured; arteries.csv gives the reason for a stenosis."
)
_CAVEATS = (
    "Each is a candidate for review: slow flow and a gap in the labels look the same.",
    f"{FOR_REVIEW} The score, from 0 to 1, only ranks them; it is no probability.",
    "Each is 1 - the throat's least width / the normal vessel's, as in WASID. Check it on the "
    "source images: signal loss and bone can narrow a lumen. Vessels under four voxels wide are "
    "not graded.",
)
_STYLE = """
.circle { max-width: 30rem; margin: auto; background: #fff; border-radius: .4rem }
.overview img { max-width: 40rem; margin: auto }
.straight img { width: auto; max-width: 100% } .straight figcaption { text-align: left }
.layers .mark { position: absolute; transform: translate(-50%, -50%); padding: .1rem .2rem;
  color: #000; background: #ffd640c0; border-radius: 1rem; font: bold .7rem sans-serif;
  text-decoration: none }
.arteries .short { display: none } .arteries .part th { padding-left: 1.2em; color: var(--dim) }
.arteries th { width: auto; overflow-wrap: normal }
.arteries td, .arteries thead th + th { text-align: right; padding: .2rem 0 .2rem .75rem }
.arteries tbody th { color: inherit }
.swatch { display: inline-block; width: .8em; height: .8em; margin-right: .4em }
.legend span { display: inline-block; margin-right: 1em; font-size: .85rem }
.legend .swatch { margin-right: .3em }
.finding { margin: 1rem 0 }
.pictures { display: grid; grid-template-columns: repeat(4, minmax(0, 16rem)) }
canvas { display: block; width: 100%; max-width: 60rem; background: #000; touch-action: pan-y }
.controls button { margin-right: .5rem }
summary { margin-top: 1.25rem; cursor: pointer }
@media (max-width: 40rem) {
  .arteries { font-size: .75rem }
  .arteries .long { display: none } .arteries .short { display: inline }
  .arteries td, .arteries thead th + th { padding-left: .25rem } .arteries th { padding-right: 0 }
  .pictures { grid-template-columns: 1fr 1fr }
}
@media print {
  .controls, input, label, details { display: none }
  .views { display: flex } .views figcaption { color: #ccc }
  .circle { max-width: 9cm } .overview img { max-width: 12cm } .arteries { font-size: 8.5pt }
  section.long { break-inside: auto } tr { break-inside: avoid } h2, h2 + p { break-after: avoid }
}
"""


@dataclass(frozen=True)
class Pictures:
    """What the page is drawn from. There is no `wall` where no surface could be made.

    Attributes:
        circle: A projection of the circle of Willis, if it was found.
        straightened: Each main artery that is seen, by its abbreviation.
    """

    scan: Volume
    views: Sequence[View]
    wall: Wall | None
    circle: Image.Image | None = None
    straightened: Mapping[str, Image.Image] = field(default_factory=dict)


def write_study(path: Path, title: str, summary: Row, pictures: Pictures, index: str = "") -> None:
    """Write the page. `summary` is the content of analysis.json; `index` lists the page."""
    groups = findings_of(summary)
    findings, skipped, wall = [*chain(*groups)], summary["skipped"], pictures.wall
    marks = {f.row["mark"]: f.row["point"] for f in findings if f.row["decision"] != "rejected"}
    headings = ("Occlusions", "Aneurysm candidates", "Stenoses of 50% and more")
    unframed = "The head's position is unknown." if summary["occlusions"] is None else None
    reasons = (
        skipped.get("names", unframed),
        skipped.get("aneurysms"),
        skipped.get("measurements"),
    )
    write_page(
        path,
        title,
        VIEW_STYLE + _STYLE,
        tag("p", tag("a", "All cases", href=index), kind="controls") if index else None,
        tag("p", _describe_input(summary, pictures.scan), kind="dim"),
        _first_look(summary, findings),
        projections(pictures.views, (), _legend(summary["segments"]), marks),
        *(
            _findings(*each, pictures)
            for each in zip(headings, _CAVEATS, groups, reasons, strict=True)
        ),
        _circle(summary, pictures),
        _arteries(summary),
        section("3D view", viewer(wall, marks) if wall else _not_done(skipped["surface"])),
        section("Totals", table(dict(format_numbers(summary["totals"])))),
        tag("details", tag("summary", "Provenance"), table(dict(flatten(_provenance(summary))))),
    )


def _describe_input(summary: Row, scan: Volume) -> str:
    size = " x ".join(map(str, scan.array.shape[::-1]))
    spacing = " x ".join(f"{step:.3g}" for step in scan.spacing)
    run = summary["segmentation"]
    made = {"given": "The labels were given.", "corrected": "The labels were corrected."}
    how = f"Method {run['method']}, sensitivity {run['sensitivity']:g}." if run else ""
    when = f"{summary['date']}. " if summary.get("date") else ""
    return f"{when}{size} voxels of {spacing} mm. {made.get(summary['labels_from'], how)}"


def _first_look(summary: Row, findings: Sequence[Finding]) -> Element:
    doubts, notices = doubts_and_notices(summary["warnings"])
    links = [tag("li", tag("a", each.heading, href=f"#{each.row['mark']}")) for each in findings]
    lists = {"occlusions": "occlusion", "candidates": "aneurysm candidate"}
    lists |= {"stenoses": "stenosis of at least 50%"} if summary["graded"] != [] else {}
    unlisted = [words for key, words in lists.items() if summary[key] == []]
    return section(
        "What needs a look",
        tag("ul", *links) if links else None,
        bullets(doubts, "doubtful"),
        tag("p", f"No {' or '.join(unlisted)} was found, which does not rule one out.")
        if unlisted
        else None,
        tag("p", summary["assessed"]),
        tag("p", f"Circle of Willis. {summary['circle']}") if summary["circle"] else None,
        bullets(notices, "dim"),
    )


def _swatch(rgb: Sequence[int]) -> Element:
    return tag("span", kind="swatch", style=f"background: rgb{tuple(rgb)}")


def _legend(segments: Sequence[Row]) -> Element:
    short = {vessel.name: vessel.abbreviation for vessel in VESSELS.values()}
    keys = (tag("span", _swatch(s["rgb"]), short.get(s["name"], s["name"])) for s in segments)
    return tag("p", *keys, kind="legend")


def _not_done(reason: str) -> Element:
    return tag("p", f"Not done. {reason}", kind="doubtful")


def _circle(summary: Row, pictures: Pictures) -> Element:
    if "names" in summary["skipped"]:
        return section("Circle of Willis", _not_done(summary["skipped"]["names"]))
    diagram = fromstring(
        circle_svg(summary["variants"], summary["arteries"], summary["variant_confidence"])
    )
    overview = {"Projection from below": pictures.circle} if pictures.circle else {}
    for element in diagram.iter():  # Inside HTML, SVG has no namespace prefix.
        element.tag = element.tag.rpartition("}")[2]
    return section(
        "Circle of Willis",
        tag("div", *figures("Circle", overview), kind="overview") if overview else None,
        tag("div", diagram, kind="circle"),
        tag("p", summary["circle"]),
        tag("p", "A vessel that is not seen may still be there, thin or slow.", kind="dim"),
        table(_anatomy(summary)),
        kind="long",
    )


def _arteries(summary: Row) -> Element | None:
    if "names" in summary["skipped"]:
        return None
    rows = [*summary["arteries"], *summary["veins"]]
    heads = (
        tag("th", tag("span", long, kind="long"), tag("span", short, kind="short"), scope="col")
        for long, short, _ in _COLUMNS.values()
    )
    seen = [
        _artery(each)
        for row in rows
        if row["present"]
        for each in (
            row,
            *(s for s in summary["artery_segments"] if s["part_of"] == row["abbreviation"]),
        )
    ]
    unseen: dict[str, list[str]] = {}
    for row in summary["arteries"]:
        if row["status"] != SEEN:
            unseen.setdefault(row["status"].capitalize(), []).append(row["abbreviation"])
    grid = tag(
        "table",
        tag("thead", tag("tr", tag("th", "Vessel", scope="col"), *heads)),
        tag("tbody", *seen),
        kind="arteries",
    )
    return section(
        "Named vessels",
        grid,
        *(tag("p", f"{status}: {', '.join(names)}.") for status, names in unseen.items()),
        tag("p", _TABLE_NOTE, kind="dim"),
        kind="long",
    )


def _anatomy(summary: Row) -> dict[str, str]:
    lengths = {
        f"{name}, all branches": f"{mm:.0f} mm" for name, mm in summary["territories_mm"].items()
    }
    return lengths | {f"{k}, angle": f"{v:.0f}°" for k, v in summary["angles"].items() if v}


def _artery(row: Row) -> Element:
    vessel = VESSELS.get(row.get("label", 0))
    if vessel and vessel.is_vein:  # Its waists are normal.
        row = {**row, "stenosis_percent": None}
    cells = {
        key: tag("td", "\N{EN DASH}" if row.get(key) is None else form.format(row[key]))
        for key, (*_, form) in _COLUMNS.items()
    }
    doubt = "?" * bool(row.get("doubtful"))
    if doubt:
        cells["confidence"].set("class", "doubtful")
    long = row["name"] if vessel else row["name"].rpartition(", ")[2]
    names = (
        tag("span", long, doubt, kind="long"),
        tag("span", row["abbreviation"], doubt, kind="short"),
    )
    name = tag("th", _swatch(vessel.rgb) if vessel else None, *names, scope="row")
    return tag("tr", name, *cells.values(), kind="whole" if vessel else "part")


def _findings(
    heading: str, caveat: str, found: Sequence[Finding], skipped: str | None, pictures: Pictures
) -> Element | None:
    def content() -> Iterator[Content]:
        yield tag("p", caveat, kind="dim")
        for number, each in enumerate(found):
            place = each.row["point"], each.size_mm
            close = (
                close_ups(pictures.scan, pictures.wall, *place) if number < _MOST_PICTURED else {}
            )
            yield article(
                each, close, pictures.straightened.get(each.row["artery"]) if close else None
            )

    if not (skipped or found):
        return None
    return section(heading, *([_not_done(skipped)] if skipped else content()), kind="long")


def _provenance(summary: Row) -> Row:
    return {key: summary[key] for key in ("version", "input_sha256", "lineage", "segmentation")}
