"""A study on A4 pages, as a PDF for an archive that cannot show the report's HTML."""

from collections.abc import Iterator, Mapping, Sequence
from io import BytesIO
from textwrap import wrap
from typing import Any

import numpy as np
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from PIL import Image

from ..core.version import VERSION
from .close_ups import close_ups
from .findings import findings_of
from .study import Pictures

Block = tuple[str, bool] | Sequence[Image.Image]  # Text, and whether it is bold; or pictures

_PAGE_INCHES = (8.27, 11.69)
_MARGIN, _LINE = 0.07, 0.0155  # Shares of the page
_LETTERS = 92  # In a line
_TALLEST = 0.3
_MOST_PICTURED = 12


def study_pdf(title: str, summary: Mapping[str, Any], pictures: Pictures) -> bytes:
    """What needs a look, the projections, each finding, and the table of the arteries."""
    pages, top = [Figure(figsize=_PAGE_INCHES)], 1 - _MARGIN
    for block in _blocks(title, summary, pictures):
        height = _height(block)
        if top - height < _MARGIN:
            pages.append(Figure(figsize=_PAGE_INCHES))
            top = 1 - _MARGIN
        _draw(pages[-1], block, top, height)
        top -= height + _LINE / 3
    with PdfPages(stream := BytesIO()) as document:
        for number, page in enumerate(pages, 1):
            footer = f"CerebroVascularSeg {VERSION}. Research software, not a medical device."
            page.text(_MARGIN, _MARGIN / 2, f"{footer} Page {number} of {len(pages)}.", size=7)
            document.savefig(page, dpi=150)
    return stream.getvalue()


def _blocks(title: str, summary: Mapping[str, Any], pictures: Pictures) -> Iterator[Block]:
    findings = [each for group in findings_of(summary) for each in group]
    yield f"{title} {summary['date'] or ''}", True
    listed = [each.heading for each in findings] or ["Nothing is listed, which rules nothing out."]
    circle = summary["circle"] and f"Circle of Willis. {summary['circle']}"
    for text in (*listed, summary["assessed"], circle, *summary["warnings"], summary["note"]):
        yield from [(text, False)] if text else ()
    yield [Image.alpha_composite(v.searched.convert("RGBA"), v.vessels) for v in pictures.views]
    yield from [[pictures.circle]] if pictures.circle else ()
    for number, each in enumerate(findings):
        yield each.heading, True
        yield " ".join([each.numbers, *each.doubts]), False
        if number < _MOST_PICTURED:
            yield [
                *close_ups(pictures.scan, pictures.wall, each.row["point"], each.size_mm).values()
            ]
    rows = [row for row in summary["arteries"] or () if row["diameter_mm"]]
    yield from [("Arteries", True)] * bool(rows)
    for row in rows:
        grade = "not graded" if (p := row["stenosis_percent"]) is None else f"stenosis {p:.0f}%"
        sizes = f"{row['length_mm']:.0f} mm long, {row['diameter_mm']:.1f} mm wide"
        yield f"{row['name']}{' (doubtful)' * row['doubtful']}: {sizes}, {grade}.", False


def _height(block: Block) -> float:
    if isinstance(block, tuple):
        return _LINE * len(wrap(block[0], _LETTERS))
    across = sum(each.width / each.height for each in block)
    return min((1 - 2 * _MARGIN) / across * _PAGE_INCHES[0] / _PAGE_INCHES[1], _TALLEST)


def _draw(page: Figure, block: Block, top: float, height: float) -> None:
    if isinstance(block, tuple):
        text, weight = "\n".join(wrap(block[0], _LETTERS)), "bold" if block[1] else "normal"
        page.text(_MARGIN, top, text, size=9, va="top", weight=weight, parse_math=False)
        return
    left = _MARGIN
    for picture in block:
        width = height * picture.width / picture.height * _PAGE_INCHES[1] / _PAGE_INCHES[0]
        axes = page.add_axes((left, top - height, width, height))
        axes.imshow(np.asarray(picture.convert("RGB")))
        axes.set_axis_off()
        left += width
