"""Where the trunks of a head join each other, where blood enters them, and where it leaves."""

from dataclasses import dataclass, field

import numpy as np

from ...anatomy.naming.result import Naming
from ...core.arteries import MAIN_ARTERIES
from ...core.mesh import lengths
from ...core.volume import Array
from ...geometry.tree.network import NO_NODES
from ...geometry.tree.trunks import Trunk

Place = tuple[str, int]  # A trunk, and a node along it

# Per cent of the head's flow. The cerebral and ophthalmic arteries' are those of Zarrinkoob et al.
# (2015). The rest is what the carotids' 36%, the basilar's 20% and the vertebrals' 28% leave over.
_CEREBRAL = {"M1": ("M2", 21.0), "A1A2": ("A3", 12.0), "P1P2": ("P3P4", 8.0)}
_MINOR = {  # Its parent, its share, and how many mm before the parent's end it usually leaves
    "OA": ("{}-ICA", 2.0, 15),
    "AChA": ("{}-ICA", 1.0, 4),
    "SCA": ("BA", 1.3, 3),
    "AICA": ("BA", 0.7, 20),
    "PICA": ("{}-VA", 4.0, 15),
}
_LINKS = {"Acom": ("L-A1A2", "R-A1A2"), **{f"{s}-Pcom": (f"{s}-ICA", f"{s}-P1P2") for s in "RL"}}
_MOST_UNEVEN = 1.6  # One side's share over the other's, however their calibres differ
_BREAK_MM = 12.0  # A trunk that begins this near its parent is joined to it, if nothing else is.


@dataclass
class Layout:
    """The plan of a head's network.

    Attributes:
        trunks, diameters: Of the arteries that are pipes, by their abbreviations.
        joints: For the end of a trunk, the place on another trunk that is the same node.
        inlets: The trunks at whose start blood enters.
        outlets: For each territory, by the artery that stands for it, its place and its share.
        bridged: The trunks that were joined across a break in the labels.
    """

    trunks: dict[str, Trunk]
    diameters: dict[str, float]
    joints: dict[Place, Place] = field(default_factory=dict)
    inlets: list[str] = field(default_factory=list)
    outlets: dict[str, tuple[Place, float]] = field(default_factory=dict)
    bridged: list[str] = field(default_factory=list)

    def last(self, name: str) -> Place:
        """The end of a trunk."""
        return name, len(self.trunks[name].points) - 1

    def nearest(self, name: str, point: Array) -> Place:
        """The place on a trunk that is nearest to a point."""
        return name, int(lengths(self.trunks[name].points - point).argmin())

    def point(self, place: Place) -> Array:
        """In LPS millimetres."""
        return self.trunks[place[0]].points[place[1]]


def lay_out(naming: Naming) -> Layout:
    """Follow the variant of the circle. An artery that is not seen carries nothing."""
    rows = {row["abbreviation"]: row for row in naming.arteries}
    names = (*MAIN_ARTERIES, "R-VA", "L-VA", *_LINKS)
    trunks = {name: trunk for name in names if (trunk := naming.tree.trunk(name))}
    layout = Layout(trunks, {name: rows[name]["diameter_mm"] for name in trunks})
    for name, ends in _LINKS.items():
        if rows[name]["present"] and all(end in trunks for end in ends):
            _add_link(layout, name, rows[name]["point"], rows[name]["volume_mm3"])
        else:
            trunks.pop(name, None)
    _join_cerebral(layout, naming.variants["anterior"] | naming.variants["posterior"])
    _add_inlets(layout)
    _add_outlets(layout, naming)
    return layout


def _add_link(layout: Layout, name: str, middle: Array, volume_mm3: float) -> None:
    if name not in layout.trunks:  # It is too short to have a centreline of its own.
        ends = np.array([layout.point(layout.nearest(each, middle)) for each in _LINKS[name]])
        span_mm = max(float(lengths(ends[1] - ends[0])), 2.0)
        width = layout.diameters[name] = 2 * (volume_mm3 / np.pi / span_mm) ** 0.5
        radii = np.full(2, width / 2)
        layout.trunks[name] = Trunk(NO_NODES, ends, radii, np.zeros(2, bool), True, True)
    for end, other in zip(((name, 0), layout.last(name)), _LINKS[name], strict=True):
        layout.joints[end] = layout.nearest(other, layout.point(end))


def _join_cerebral(layout: Layout, seen: dict[str, int]) -> None:
    for side, other in ("RL", "LR"):
        ica, aca, m1, pca = (f"{side}-{name}" for name in ("ICA", "A1A2", "M1", "P1P2"))
        _join(layout, m1, (ica, aca), m1 in layout.trunks and layout.trunks[m1].is_fed)
        if seen[f"{side}-A1"] or "Acom" not in layout.trunks:
            twin = [f"{other}-A1A2"] * seen[f"{other}-A1"]
            _join(layout, aca, (ica, *twin), bool(seen[f"{side}-A1"]))
        if seen[f"{side}-P1"] or f"{side}-Pcom" not in layout.trunks:
            _join(layout, pca, ("BA",), bool(seen[f"{side}-P1"]))


def _join(layout: Layout, name: str, parents: tuple[str, ...], touches: bool) -> None:
    if name not in layout.trunks:
        return
    start = layout.point((name, 0))
    for place in (layout.nearest(each, start) for each in parents if each in layout.trunks):
        if touches or lengths(layout.point(place) - start) < _BREAK_MM:
            layout.joints[name, 0] = place
            layout.bridged += [name] * (not touches)
            return


def _add_inlets(layout: Layout) -> None:
    trunks = layout.trunks
    layout.inlets = [name for name in ("R-ICA", "L-ICA", "R-VA", "L-VA") if name in trunks]
    if "BA" not in trunks:
        return
    for name in (name for name in ("R-VA", "L-VA") if name in trunks):
        apart = lengths(trunks["BA"].points - trunks[name].points[-1]).min()
        if trunks[name].goes_on or apart < _BREAK_MM:
            layout.joints[layout.last(name)] = "BA", 0
    if ("BA", 0) not in (place for end, place in layout.joints.items() if end[0].endswith("VA")):
        layout.inlets.append("BA")


def _add_outlets(layout: Layout, naming: Naming) -> None:
    """Two sides share their usual flow by the squares of their diameters."""
    distal = {row["part_of"]: row["diameter_mm"] for row in naming.artery_segments}  # A2 and P2
    for name, (fan, share) in _CEREBRAL.items():
        seen = [f"{side}-{name}" for side in "RL" if f"{side}-{name}" in layout.trunks]
        squares = np.array([distal.get(each, layout.diameters[each]) ** 2 for each in seen])
        weights = squares.clip(squares.max(initial=0) / _MOST_UNEVEN)
        for artery, weight in zip(seen, weights.tolist(), strict=True):
            part = share * len(seen) * weight / float(weights.sum())
            layout.outlets[f"{artery[0]}-{fan}"] = layout.last(artery), part
    for name, (pattern, share, before_mm) in _MINOR.items():
        for side in "RL":
            if trunk := layout.trunks.get(parent := pattern.format(side)):
                own = naming.tree.trunk(f"{side}-{name}")
                usual = np.abs(trunk.length_mm - before_mm - trunk.along).argmin()
                _, node = layout.nearest(parent, (own.points[0] if own else trunk.points[usual]))
                layout.outlets[f"{side}-{name}"] = (parent, max(node, 1)), share
