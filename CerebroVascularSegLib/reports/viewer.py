"""The vessels as a 3D view inside a page. `viewer.js` draws and turns it."""

import base64
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ..core.volume import Array, Points
from .markup import tag
from .wall import Wall

_MOST_DISCS = 120_000  # A laptop draws these at 30 frames a second, and they take 1.6 MB.
_FINEST_MM = 0.3  # Between discs: under a pixel when the whole head is in view
_DISC_RADIUS = 0.8  # Of the distance between discs. Under 0.71 there are holes between them.
_CANVAS = (1200, 900)
_SIDES = {"front": "From the front", "left": "From the left", "below": "From below"}


def viewer(wall: Wall, marks: Mapping[str, Sequence[float]]) -> Element:
    """The canvas, its controls and its script.

    Args:
        wall: The surface and its colours.
        marks: Places to ring, in LPS millimetres, by the text beside each.
    """
    points, normals, kinds, pitch_mm = _discs(wall)
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    half_side_mm = float(np.abs(points - centre).max())
    unit_mm = half_side_mm / np.iinfo(np.int16).max
    has_veins = bool(wall.veins[kinds].any())
    scene = {
        "points": _pack((points - centre) / unit_mm, "<i2"),
        "normals": _pack(127 * normals, "i1"),
        "kinds": _pack(kinds, "u1"),
        "colours": wall.colours.tolist(),
        "veins": wall.veins.tolist(),
        "unit": unit_mm,
        "radius": _DISC_RADIUS * pitch_mm,
        "reach": 1.05 * half_side_mm,
        "marks": [[name, ((point - centre) / unit_mm).tolist()] for name, point in marks.items()],
    }
    switch = tag("label", tag("input", type="checkbox", id="veins", checked=""), " Veins")
    return tag(
        "div",
        tag(
            "p",
            *(tag("button", text, type="button", data_side=side) for side, text in _SIDES.items()),
            switch if has_veins else None,
            tag(
                "span",
                "Drag or use the arrow keys to turn. Shift-drag pans, and Ctrl-wheel zooms.",
                kind="dim",
            ),
            kind="controls",
        ),
        tag(
            "canvas",
            "The 3D view needs JavaScript.",
            id="viewer",
            width=_CANVAS[0],
            height=_CANVAS[1],
            tabindex=0,
            role="img",
            aria_label="The vessels in 3D",
            data_scene=json.dumps(scene, separators=(",", ":")),
        ),
        tag("script", Path(__file__).with_suffix(".js").read_text(encoding="utf-8")),
    )


def _discs(wall: Wall) -> tuple[Points, Array, Array, float]:
    """One triangle's centre, normal and colour for each cell of a grid, and the grid's pitch."""
    triangle_mm = np.sqrt(2 * wall.area_mm2 / len(wall.centres))
    pitch_mm = max(_FINEST_MM, np.sqrt(1.5 * wall.area_mm2 / _MOST_DISCS), triangle_mm)
    cells = ((wall.centres - wall.centres.min(axis=0)) / pitch_mm).astype(np.int64)
    keys = np.ravel_multi_index(tuple(cells.T), cells.max(axis=0) + 1)
    kept = np.unique(keys, return_index=True)[1]
    return wall.centres[kept], wall.normals[kept], wall.kinds[kept], float(pitch_mm)


def _pack(values: Array, dtype: str) -> str:
    return base64.b64encode(np.rint(values).astype(dtype).tobytes()).decode()
