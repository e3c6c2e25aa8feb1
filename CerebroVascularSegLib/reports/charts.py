"""Plots of measurements, as PNG."""

from collections.abc import Mapping, Sequence
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..core.volume import Array
from ..io.outputs import atomically

_RED, _BLUE, _GREY = "#c8402a", "#2a76b8", "#666666"
_WIDTHS = {
    "width_1_mm": ("Longest width", _BLUE, "--"),
    "width_2_mm": ("Width across it", _BLUE, ":"),
    "diameter_mm": ("Diameter by area", _RED, "-"),
}


def write_profile(
    rows: Sequence[Mapping[str, Any]], summary: Mapping[str, Any], path: Path
) -> None:
    """Widths and area along a vessel. The lines break at junctions, which have no section."""
    along = np.array([row["position_mm"] for row in rows])
    steps = np.diff(along)
    breaks = np.flatnonzero(steps > 1.5 * (np.median(steps) if len(steps) else 0)) + 1

    def column(name: str) -> Array:
        return np.insert([row[name] for row in rows], breaks, np.nan)

    figure = Figure(figsize=(9, 6), layout="constrained")
    widths, areas = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    for name, (words, colour, line) in _WIDTHS.items():
        widths.plot(column("position_mm"), column(name), f".{line}", c=colour, ms=3, label=words)
    widths.axhline(summary["reference_mm"], c=_GREY, lw=1, label="Reference")
    widths.plot(summary["narrowest_at_mm"], summary["narrowest_mm"], "kv", label="Narrowest")
    percent = summary["stenosis_percent"]
    title = "Stenosis not measured" if percent is None else f"Stenosis {percent:.0f}%"
    note = summary.get("stenosis_note")
    widths.set(ylabel="mm", ylim=0, title=f"{title}; {note}" if note else title)
    areas.plot(column("position_mm"), column("area_mm2"), ".-", c=_RED, ms=3)
    areas.set(xlabel="Distance along the vessel (mm)", ylabel="Area (mm²)", ylim=0)
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    _save(figure, path)


def write_bland_altman(pairs: Array, measures: Mapping[str, float], path: Path) -> None:
    """The difference of each pair of widths against its mean, with the limits of agreement."""
    figure = Figure(figsize=(8, 5.5), layout="constrained")
    axes = figure.subplots()
    opacity = float(np.clip(300 / pairs.shape[1], 0.08, 0.7))
    axes.scatter(pairs.mean(axis=0), pairs[0] - pairs[1], 10, _BLUE, alpha=opacity, lw=0)
    lines = {"upper_limit_mm": "Upper limit", "bias_mm": "Bias", "lower_limit_mm": "Lower limit"}
    for name, words in lines.items():
        style = "-" if name == "bias_mm" else "--"
        axes.axhline(measures[name], c=_RED, ls=style, label=f"{words} {measures[name]:+.2f} mm")
    axes.set(xlabel="Mean of the two widths (mm)", ylabel="Width minus the reference's (mm)")
    axes.set_title(f"Variability index {measures['variability_index']:.2f}")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    _save(figure, path)


def growth_curve(volumes_mm3: Sequence[float | None], years: Sequence[float] | None) -> bytes:
    """A sac's volume at each visit."""
    figure = Figure(figsize=(5, 2.6), layout="constrained")
    axes, times = figure.subplots(), years or range(1, len(volumes_mm3) + 1)
    axes.plot(times, np.array(volumes_mm3, float), "o-", c=_RED)
    axes.set(xlabel="Years" if years else "Visit", ylabel="Volume (mm³)", ylim=0)
    if not years:
        axes.set_xticks(times)
    figure.savefig(picture := BytesIO(), format="png", dpi=110)
    return picture.getvalue()


def _save(figure: Figure, path: Path) -> None:
    with atomically(path) as scratch:
        figure.savefig(scratch, dpi=120)
