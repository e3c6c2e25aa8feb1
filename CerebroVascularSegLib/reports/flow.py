"""An estimate of flow, drawn on the diagram of the circle."""

from collections.abc import Mapping
from typing import Any

from .circle import circle_svg

_AGAINST = {"retrograde": " back", "right to left": " R>L", "left to right": " L>R"}
_AGAINST |= {"PCA to carotid": " to ICA", "carotid to PCA": " to PCA"}
_NOTE = "mL/min, estimated from geometry"


def flow_svg(report: Mapping[str, Any]) -> str:
    """The circle with the flow under each name. `report` is what `cvseg flow --json` prints."""
    captions = {
        row["abbreviation"]: f"{row['flow_ml_min']:.0f}{_AGAINST.get(row['direction'], '')}"
        for row in (*report["arteries"], *report["artery_segments"])
    }
    for name in report["occluded"]:
        captions[name.replace("A1A2", "A1").replace("P1P2", "P1")] = "closed"
    circle = report["circle"]
    return circle_svg(circle["variants"], circle["arteries"], None, captions, _NOTE)
