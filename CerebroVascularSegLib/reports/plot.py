"""The histogram and its fitted classes, as a drawing inside a page.

Importing matplotlib for it would slow every report: see the `libraries` benchmark.
"""

from collections.abc import Mapping
from math import floor, log10
from xml.etree.ElementTree import Element

import numpy as np

from ..core.volume import Array
from .markup import tag
from .views import ARTERY_RGB

_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 470, 28, 240
_DECADES = 6  # Of the histogram, as vessels are rare voxels.
_INKS = {
    "observed": "#56606f",
    "background": "#8ec5ff",
    "vessel": f"rgb{ARTERY_RGB}",
    "sum": "#ffffff",
}


def mixture_plot(histogram: Mapping[str, Array]) -> Element:
    """Shares of the voxels on a log scale, where the vessels' thin tail can be seen."""
    levels, observed = histogram["intensity"], histogram["observed"]
    classes = {name: histogram[name] for name in histogram if name not in ("intensity", "observed")}
    top = np.ceil(np.log10(observed.max()))

    def across(level: Array) -> Array:
        return _LEFT + (_RIGHT - _LEFT) * (level - levels[0]) / (np.ptp(levels) or 1)

    def up(share: Array) -> Array:
        depth = (top - np.log10(np.maximum(share, 1e-30))) / _DECADES
        return _TOP + (_BOTTOM - _TOP) * depth.clip(0, 1)

    def points(shares: Array) -> str:
        return " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(across(levels), up(shares), strict=True))

    def line(shares: Array, ink: str, **style: object) -> Element:
        return tag("polyline", points=points(shares), fill="none", stroke=ink, **style)

    area = f"{_LEFT},{_BOTTOM} {points(observed)} {_RIGHT},{_BOTTOM}"
    shares, ticks = 10 ** (top - np.arange(_DECADES + 1)), _ticks(levels[0], levels[-1])
    return tag(
        "svg",
        tag("polygon", points=area, fill=_INKS["observed"]),
        *(
            line(each, _INKS[name.split("_")[0]], stroke_width=1.5)
            for name, each in classes.items()
        ),
        line(np.sum(list(classes.values()), axis=0), _INKS["sum"], stroke_dasharray="4 3"),
        tag("path", d=f"M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}", fill="none", stroke="#a3acba"),
        *(
            _text(f"{share:.0e}".replace("e-0", "e-"), _LEFT - 6, y + 4, "end")
            for share, y in zip(shares, up(shares), strict=True)
        ),
        *(
            _text(f"{tick:g}", x, _BOTTOM + 16, "middle")
            for tick, x in zip(ticks, across(ticks), strict=True)
        ),
        _text("Intensity", (_LEFT + _RIGHT) / 2, _BOTTOM + 34, "middle"),
        *(
            tag("text", tag("tspan", "■ ", fill=ink), name, x=_LEFT + 108 * place, y=14)
            for place, (name, ink) in enumerate(_INKS.items())
        ),
        viewBox=f"0 0 {_RIGHT + 20} {_BOTTOM + 40}",
        fill="#a3acba",
        font_size=12,
        role="img",
        aria_label="Share of the voxels by intensity, with the fitted classes",
    )


def _ticks(low: float, high: float) -> Array:
    """Three to seven round numbers."""
    span = (high - low) or 1
    unit = 10.0 ** floor(log10(span / 7))
    step = next(unit * factor for factor in (1, 2, 5, 10) if span / (unit * factor) < 7)
    return np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step + 0.0


def _text(words: str, x: float, y: float, anchor: str) -> Element:
    return tag("text", words, x=f"{x:.1f}", y=f"{y:.1f}", text_anchor=anchor)
