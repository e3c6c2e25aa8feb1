"""HTML pages, built as trees so that no text can turn into markup."""

import base64
from collections.abc import Iterable, Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

from ..core.version import VERSION
from ..io.outputs import atomically

PAGE_FORMAT = 1
Content = Element | str | None

_STYLE = """
:root { color-scheme: dark; --line: #323843; --dim: #a3acba; --doubt: #ffc857; --fail: #ff8a80 }
body { margin: 0 auto; padding: 1rem 1.25rem; max-width: 90rem; background: #14171c;
  color: #e9ecf1; font: 15px/1.45 system-ui, sans-serif; overflow-wrap: anywhere }
h1 { margin: 0; font-size: 1.5rem }
h2 { margin: 1.25rem 0 .5rem; font-size: 1.05rem }
h3 { margin: 0; font-size: 1rem }
p, ul { margin: .35rem 0 }
ul { padding-left: 1.2rem }
a { color: #8ec5ff }
img, svg { display: block; width: 100% }
footer { margin-top: 2rem }
footer, figcaption, th, .dim { color: var(--dim); font-weight: normal }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2rem 0; border-bottom: 1px solid var(--line); text-align: left;
  vertical-align: top }
th { width: 45%; padding-right: 1rem }
.doubtful { color: var(--doubt) }
.failed { color: var(--fail) }
@media print {
  :root { color-scheme: light; --line: #ccc; --dim: #444; --doubt: #8a4b00; --fail: #a01810 }
  body { print-color-adjust: exact; background: #fff; color: #000; font-size: 10pt; padding: 0 }
  a { color: inherit; text-decoration: none }
  section, article { break-inside: avoid }
}
"""


def tag(name: str, /, *content: Content, **attributes: object) -> Element:
    """An element. `kind` stands for `class`, and an underscore in a name for a hyphen."""
    names = {key: "class" if key == "kind" else key.replace("_", "-") for key in attributes}
    element = Element(name, {names[key]: str(value) for key, value in attributes.items()})
    for item in content:
        if isinstance(item, Element):
            element.append(item)
        elif len(element):
            element[-1].tail = (element[-1].tail or "") + (item or "")
        else:
            element.text = (element.text or "") + (item or "")
    return element


def section(heading: str, *content: Content, **attributes: object) -> Element:
    """A part of a page, under its heading."""
    return tag("section", tag("h2", heading), *content, **attributes)


def table(rows: Mapping[str, str]) -> Element:
    """Names beside their values."""
    cells = ((tag("th", name, scope="row"), tag("td", value)) for name, value in rows.items())
    return tag("table", *(tag("tr", *pair) for pair in cells))


def bullets(lines: Iterable[str], kind: str) -> Element | None:
    """A list, or nothing for no lines."""
    items = [tag("li", line) for line in lines]
    return tag("ul", *items, kind=kind) if items else None


def data_url(picture: bytes) -> str:
    """The address of a PNG or JPEG that travels inside the page."""
    kind = "png" if picture.startswith(b"\x89PNG") else "jpeg"
    return f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"


def write_page(path: Path, title: str, style: str, *content: Content) -> None:
    """Write a page atomically."""
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", name="format_version", content=PAGE_FORMAT),
        tag("title", title),
        tag("style", _STYLE, style),
    )
    footer = f"CerebroVascularSeg {VERSION}. Research software, not a medical device."
    body = tag("body", tag("h1", title), *content, tag("footer", footer))
    text = tostring(tag("html", head, body, lang="en"), encoding="unicode", method="html")
    with atomically(path) as scratch:
        scratch.write_text(f"<!DOCTYPE html>\n{text}\n", encoding="utf-8", errors="replace")
