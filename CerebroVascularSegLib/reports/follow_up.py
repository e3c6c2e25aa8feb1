"""The page of a follow-up: what changed, and each finding at both visits in the same view."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from PIL import Image

from ..core.mesh import Mesh, lengths
from ..core.settings.aneurysms import DISPLACEMENT, DISPLACEMENT_STOPS
from ..core.volume import Array
from ..follow_up.comparison import FollowUp
from ..follow_up.visit import NOT_COMPARABLE, STABLE, Visit
from ..meshing.alignment import moved
from .close_ups import side_by_side
from .findings import figures
from .markup import Content, bullets, data_url, section, table, tag, write_page

Row = Mapping[str, Any]

_KINDS = {"aneurysms": "aneurysm", "occlusions": "occlusion", "stenoses": "stenosis"}
_WALL_RGB = (205, 170, 160)
_ARTERY_MM = 6.0
_MOST_PICTURED = 12
_METHOD = (
    "Each change is taken against the healthy wall nearby, which should not have moved. Look at "
    "the source images before you act on one: this was tested on simulated second visits only."
)
_STYLE = """
.pictures { display: grid; grid-template-columns: repeat(3, minmax(0, 18rem)); gap: .25rem }
figure { margin: 0 } article { margin: 1rem 0 } .curve { max-width: 32rem }
.swatch { display: inline-block; width: .8em; height: .8em; margin: 0 .3em 0 .8em }
@media print { section { break-inside: auto } h2 { break-after: avoid } }
"""


def write_follow_up(path: Path, found: FollowUp) -> None:
    """Write the page."""
    span = f", {found.years[-1]:.1f} years apart" if found.years else ""
    about = f"The last of {len(found.transforms)} visits against the first{span}. "
    about += f"{found.overlap:.0%} of their wide arteries lie on each other."
    arteries = {
        row["artery"]: f"{row['change'].capitalize()}. {row['description']}"
        for row in found.arteries
    }
    write_page(
        path,
        "Follow-up of the cerebral arteries",
        _STYLE,
        tag("p", about, kind="dim"),
        section("What changed", *_changes(found)),
        *(
            section(name.capitalize(), *_articles(found, name))
            for name in _KINDS
            if getattr(found, name)
        ),
        section("Main arteries", table(arteries)),
    )


def _changes(found: FollowUp) -> Iterator[Content]:
    lines = [f"{_heading(row['kind'], row)}. {row['description']}" for row in found.changes]
    yield bullets(lines, "changes") if lines else tag("p", "No change beyond the noise was found.")
    open_ones = [
        f"{_heading(kind, row)}. {row.get('note', '')}"
        for name, kind in _KINDS.items()
        for row in getattr(found, name)
        if row["change"] == NOT_COMPARABLE
    ]
    unseen = [row["artery"] for row in found.arteries if row["change"] == NOT_COMPARABLE]
    open_ones += [f"Outside one scan, or too thin to compare: {', '.join(unseen)}."] * bool(unseen)
    yield bullets([*found.warnings, *open_ones], "doubtful")
    yield tag("p", _METHOD, kind="dim")


def _heading(kind: str, row: Row) -> str:
    return f"{kind.capitalize()}{' of ' + row['artery'] if row['artery'] else ''}: {row['change']}"


def _articles(found: FollowUp, name: str) -> Iterator[Element]:
    for number, row in enumerate(getattr(found, name)):
        sac = found.sacs[number] if name == "aneurysms" else None
        pictures = _pictures(found, row, sac) if number < _MOST_PICTURED else {}
        heading, volumes = _heading(_KINDS[name], row), row.get("volumes_mm3", ())
        curve = None
        if len(volumes) > 2:
            from .charts import growth_curve

            address = data_url(growth_curve(volumes, found.years))
            curve = tag("img", src=address, alt="Its volume at each visit", kind="curve")
        place = ", ".join(f"{each:.1f}" for each in row["point"])
        yield tag(
            "article",
            tag("h3", heading, kind="doubtful" * (row["change"] != STABLE)),
            tag("p", f"{row['description']} At LPS {place} mm of the last visit."),
            tag("div", *figures(heading, pictures), kind="pictures"),
            _legend() if "Displacement" in pictures else None,
            curve,
        )


def _pictures(found: FollowUp, row: Row, sac: Mesh | None) -> dict[str, Image.Image]:
    centre, size_mm = (
        np.array(row["point"]),
        np.ptp(sac.points, axis=0).max() if sac else _ARTERY_MM,
    )
    walls = {}
    for name, n in (("After", -1), ("Before", 0)):
        if part := _near(found.visits[n], found.transforms[n], centre, size_mm):
            walls[name] = part, np.tile(_WALL_RGB, (len(part.triangles), 1))
    if sac and row["volume_change_mm3"] is not None:
        shifts = sac.values[DISPLACEMENT][sac.triangles].mean(axis=1)
        stops = np.array([(level, *rgb) for level, rgb in DISPLACEMENT_STOPS]).T
        inks = np.transpose([np.interp(shifts, stops[0], part) for part in stops[1:]])
        walls["Displacement"] = sac, inks
    drawn = dict(
        zip(walls, side_by_side([*walls.values()], centre, size_mm) if walls else (), strict=True)
    )
    return {name: drawn[name] for name in ("Before", "After", "Displacement") if name in drawn}


def _near(visit: Visit, matrix: Array, centre: Array, size_mm: float) -> Mesh | None:
    is_near = lengths(visit.places - moved(centre, np.linalg.inv(matrix))) < max(1.25 * size_mm, 10)
    corners = moved(visit.wall.points[visit.wall.triangles[is_near].ravel()], matrix)
    return Mesh(corners, np.arange(len(corners)).reshape(-1, 3)) if len(corners) else None


def _legend() -> Element:
    keys = (
        tag("span", tag("span", kind="swatch", style=f"background: rgb{rgb}"), f"{level:+g}")
        for level, rgb in DISPLACEMENT_STOPS
    )
    return tag("p", "The wall moved outwards by, in mm:", *keys, kind="dim")
