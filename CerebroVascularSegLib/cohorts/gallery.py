"""A cohort as one page of pictures, with the cases that need a look first."""

from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote
from xml.etree.ElementTree import Element

from ..reports.markup import bullets, tag, write_page
from .cases import Entry
from .summary import way_to

_HEADINGS = {
    "findings": "With findings",
    "doubtful": "Doubtful",
    "failed": "Failed",
    "pending": "Not done yet",
    "ok": "No doubt raised",
}
_FINDINGS = {
    "occlusion_count": "Possible occlusions",
    "candidate_count": "Aneurysm candidates",
    "stenosis_count": "Stenoses",
}
_LINKED = ("labels", "surface", "report", "arteries")
_STYLE = """
nav a { display: inline-block; margin-right: 1.25rem }
.cards { display: grid; gap: 1rem;
  grid-template-columns: repeat(auto-fill, minmax(min(27rem, 100%), 1fr)) }
article { border: 1px solid var(--line); padding: .5rem .75rem }
article img { aspect-ratio: 2.7; object-fit: contain; background: #000; margin: .35rem 0 }
article p a { margin-left: .75rem }
"""


def write_gallery(path: Path, entries: Sequence[Entry], summary: str, start: Path) -> None:
    """The page links to the cases' files from `start`, so it moves together with that folder."""
    groups: dict[str, list[Entry]] = {kind: [] for kind in _HEADINGS}
    for entry in sorted(entries, key=_rank):
        kind = "doubtful" if entry.outcome.doubts else entry.outcome.status
        groups["findings" if _findings(entry) else kind].append(entry)
    headings = {kind: f"{_HEADINGS[kind]}: {len(each)}" for kind, each in groups.items() if each}
    links = (tag("a", text, href=f"#{kind}", kind=kind) for kind, text in headings.items())
    sections = (
        tag(
            "section",
            tag("h2", text, kind=kind),
            tag("div", *(_card(entry, start) for entry in groups[kind]), kind="cards"),
            id=kind,
        )
        for kind, text in headings.items()
    )
    title = f"Vessels of {len(entries)} case{'s' * (len(entries) != 1)}"
    write_page(path, title, _STYLE, tag("nav", *links, tag("a", summary, href=summary)), *sections)


def _findings(entry: Entry) -> list[str]:
    counts = {words: entry.outcome.numbers.get(column) for column, words in _FINDINGS.items()}
    return [f"{words}: {count:.0f}" for words, count in counts.items() if count]


def _rank(entry: Entry) -> tuple[int, float]:
    """The most doubts first, and then the lowest Dice."""
    dice = entry.outcome.numbers.get("dice")
    return -len(entry.outcome.doubts), 1 if dice is None else dice


def _card(entry: Entry, start: Path) -> Element:
    name, outcome = entry.case.name, entry.outcome
    if outcome.status != "ok":
        return tag("article", tag("h3", name), tag("p", outcome.error, kind="failed"))
    ways = {kind: quote(way_to(entry, kind, start)) for kind in outcome.files}
    preview, dice = ways.pop("preview"), outcome.numbers.get("dice")
    picture = tag("img", src=preview, alt=f"Projections of {name}", loading="lazy")
    figures = f"{(outcome.numbers['volume_mm3'] or 0) / 1000:.1f} mL"
    return tag(
        "article",
        tag("h3", name),
        tag("a", picture, href=ways.get("report", preview)),
        tag(
            "p",
            figures if dice is None else f"{figures}, Dice {dice:.3f}",
            *(tag("a", kind, href=way) for kind, way in ways.items() if kind in _LINKED),
        ),
        bullets(_findings(entry), "findings"),
        bullets(outcome.doubts, "doubtful"),
        bullets(outcome.notices, "dim"),
    )
