"""One self-contained page for judging a result at a glance."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from ..core.checks import doubts_and_notices
from ..core.results import Segmentation
from .markup import Content, bullets, data_url, section, table, tag, write_page
from .plot import mixture_plot
from .views import ARTERY_RGB, VEIN_RGB, View, encode

_NUMBERS = {  # The name, the divisor and the form of each number that is shown
    "volume_mm3": ("Vessel volume", 1000, "{:.2f} mL"),
    "artery_mm3": ("Arteries", 1000, "{:.2f} mL"),
    "vein_mm3": ("Veins", 1000, "{:.2f} mL"),
    "searched_mm3": ("Searched region", 1000, "{:,.0f} mL"),
    "area_mm2": ("Wall area", 100, "{:,.1f} cm²"),
    "length_mm": ("Centreline length", 10, "{:,.1f} cm"),
    "branch_count": ("Branches", 1, "{:,.0f}"),
    "bifurcation_count": ("Bifurcations", 1, "{:,.0f}"),
    "loop_count": ("Loops", 1, "{:,.0f}"),
    "contact_count": ("Places where two vessels touch", 1, "{:,.0f}"),
    "tree_count": ("Separate trees", 1, "{:,.0f}"),
    "dice": ("Dice against the reference", 1, "{:.3f}"),
    "cldice": ("Centreline Dice", 1, "{:.3f}"),
    "hd95_mm": ("95% Hausdorff distance", 1, "{:.1f} mm"),
}
VIEW_STYLE = """
.views { display: flex; background: #000 }
figure { margin: 0 .25rem; display: flex; flex-direction: column; min-width: 0 }
figcaption { text-align: center; padding: .25rem }
.layers { position: relative; margin: auto 0; border: solid #000; border-width: 1.25rem 0 }
.layers img + img, .layers span { position: absolute }
.layers img + img { top: 0 }
.layers span { color: #a3acba; font-size: .8rem; padding: 0 .25rem; text-shadow: 0 0 3px #000 }
.top, .bottom { left: 50% } .left, .right { top: 48% }
.top { top: -1.25rem } .bottom { bottom: -1.25rem } .left { left: 0 } .right { right: 0 }
label { display: inline-block; margin: 0 1.25rem .5rem .25rem; cursor: pointer }
#labels:not(:checked) ~ .views .vessels, #whole:not(:checked) ~ .views .whole { display: none }
.columns { display: grid; gap: 0 2rem;
  grid-template-columns: repeat(auto-fit, minmax(min(22rem, 100%), 1fr)) }
@media (max-width: 40rem) { .views { display: block }
  label { width: calc(100% - 3.5rem); vertical-align: top } }
"""


def write_report(
    path: Path,
    title: str,
    result: Segmentation,
    views: Sequence[View],
    numbers: Mapping[str, float | None],
    warnings: Sequence[str],
) -> None:
    """Write the page. `numbers` are measurements and scores, under their names in JSON."""
    doubts, notices = doubts_and_notices(warnings)
    grid = result.score
    size = " x ".join(map(str, grid.array.shape[::-1]))
    spacing = " x ".join(f"{step:.3g}" for step in grid.spacing)
    verdict = "Doubtful: check before use." if doubts else "No automatic check raised a doubt."
    fit = mixture_plot(result.histogram) if result.histogram else None
    record = result.provenance
    groups = {name: record.pop(name) for name in ("parameters", "estimates")}
    write_page(
        path,
        title,
        VIEW_STYLE,
        tag(
            "p",
            f"{size} voxels of {spacing} mm. "
            f"Method {result.method}, sensitivity {result.sensitivity:g}.",
            kind="dim",
        ),
        tag(
            "section",
            tag("p", tag("strong", verdict), kind="doubtful" if doubts else ""),
            bullets(doubts, "doubtful"),
            bullets(notices, "dim"),
            aria_label="Warnings",
        ),
        projections(views, _keys(separated=result.venous is not None)),
        tag(
            "div",
            section("Measurements", table(dict(format_numbers(numbers)))),
            section(
                "Mixture fit",
                tag("p", "The scan has too few intensities for a fit.") if fit is None else fit,
            ),
            kind="columns",
        ),
        section(
            "Brain mask: the searched region, on its middle slices",
            tag("div", *(_figure(view, "", section=view.section) for view in views), kind="views"),
        ),
        tag(
            "div",
            section("Provenance", table(dict(flatten(record)))),
            *(section(name.title(), table(dict(flatten(each)))) for name, each in groups.items()),
            kind="columns",
        ),
    )


def _keys(separated: bool) -> list[Element]:
    keys = {"arteries": ARTERY_RGB, "veins": VEIN_RGB} if separated else {"vessels": ARTERY_RGB}
    return [tag("span", f" {name}", style=f"color: rgb{rgb}") for name, rgb in keys.items()]


def projections(
    views: Sequence[View],
    keys: Sequence[Element],
    legend: Content = None,
    marks: Mapping[str, Sequence[float]] | None = None,
) -> Element:
    """The views with their switches. `keys` go beside the labels' switch, a `legend` below.

    Each of the `marks` is written at its LPS point, and links to the element of that name.
    """
    figures = (
        _figure(
            view, view.name, marks, searched=view.searched, whole=view.whole, vessels=view.vessels
        )
        for view in views
    )
    return section(
        "Maximum intensity projections",
        tag("input", type="checkbox", id="labels", checked=""),
        tag("label", "Show the labels", ":" if keys else "", *keys, **{"for": "labels"}),
        tag("input", type="checkbox", id="whole"),
        tag("label", "Project the whole scan, not only the searched region", **{"for": "whole"}),
        tag("div", *figures, kind="views"),
        legend,
    )


def _figure(
    view: View, caption: str, marks: Mapping[str, Sequence[float]] | None = None, **layers: Any
) -> Element:
    """Widths in proportion keep the three views at one scale."""
    pictures = (
        tag("img", src=data_url(encode(picture)), alt=f"{view.name}: {kind}", kind=kind)
        for kind, picture in layers.items()
    )
    sides = zip(view.edges, ("top", "right", "bottom", "left"), strict=True)
    letters = (tag("span", letter, kind=side) for letter, side in sides)
    places = {name: 100 * view.shares(point) for name, point in (marks or {}).items()}
    links = (
        tag("a", name, href=f"#{name}", kind="mark", style=f"left: {x:.1f}%; top: {y:.1f}%")
        for name, (x, y) in places.items()
    )
    return tag(
        "figure",
        tag("div", *pictures, *letters, *links, kind="layers"),
        tag("figcaption", caption) if caption else None,
        style=f"flex: {view.section.width}",
    )


def format_numbers(numbers: Mapping[str, float | None]) -> Iterator[tuple[str, str]]:
    """The name and the text of each number that a page shows."""
    for key, (name, divisor, form) in _NUMBERS.items():
        if (value := numbers.get(key)) is not None:
            yield name, form.format(value / divisor)


def flatten(record: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Nested data as rows, with numbers cut to six digits."""
    for name, value in record.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{name}.")
        elif isinstance(value, str):
            yield prefix + name, value
        elif value is not None:
            rounded = json.loads(json.dumps(value), parse_float=lambda t: float(f"{float(t):.6g}"))
            yield prefix + name, json.dumps(rounded)
