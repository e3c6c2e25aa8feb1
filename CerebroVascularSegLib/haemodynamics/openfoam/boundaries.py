"""How much blood passes each opening of a model."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.mesh import lengths
from ...core.volume import Array
from ...meshing.topology import shells
from ..network.flow import Flow
from ..surface.model import CfdModel
from ..surface.openings import Opening

_USUAL_SPEED = 16.2  # mL/min for each mm², or 0.27 m/s: 258 mL/min in a carotid of 4.5 mm
_SPEEDS = (0.3, 1.0)  # Of the cerebral arteries' speed, for any other outlet
_TERRITORIES = {"M1": "M1", "M2": "M1", "M3": "M1", "A3": "A2", "P3P4": "P2"}
_HALVES = {"A1A2": ("A1", "A2"), "P1P2": ("P1", "P2")}
_CEREBRAL = ("M1", "A1", "A2", "P1", "P2")


@dataclass(frozen=True)
class Boundary:
    """An opening with its flow.

    Attributes:
        piece: The number of the connected lumen that it belongs to.
        is_free: Whether it is that lumen's outlet at zero pressure, which takes what is left.
    """

    opening: Opening
    flow_ml_min: float
    piece: int
    is_free: bool

    @property
    def is_inlet(self) -> bool:
        """Whether blood enters there."""
        return self.opening.name.startswith("inlet")


def boundaries_of(
    model: CfdModel, flow: Flow | None, inflow_ml_min: float | None
) -> list[Boundary]:
    """By the network's flows where there is one, and else by the openings' areas."""
    mesh, openings = model.mesh, model.openings
    pieces = shells(mesh)[[np.argmax(mesh.face_ids == each.face_id) for each in openings]]
    is_inlet = np.array([each.name.startswith("inlet") for each in openings])
    flows = np.zeros(len(openings))
    for side, usual in ((is_inlet, _USUAL_SPEED), (~is_inlet, None)):
        flows[side] = _flows([openings[n] for n in np.flatnonzero(side)], flow, usual)
    flows[is_inlet] *= (inflow_ml_min or flows[is_inlet].sum()) / flows[is_inlet].sum()
    free = []
    for piece in np.unique(pieces):
        leaving = (pieces == piece) & ~is_inlet
        flows[leaving] *= flows[(pieces == piece) & is_inlet].sum() / flows[leaving].sum()
        free.append(np.argmax(flows * leaving))
    return [
        Boundary(each, float(flows[n]), int(pieces[n]), n in free)
        for n, each in enumerate(openings)
    ]


def _flows(openings: Sequence[Opening], flow: Flow | None, inlet_speed: float | None) -> Array:
    """The openings of one artery share its flow by their areas."""
    areas = np.array([each.area_mm2 for each in openings])
    rows = {r["abbreviation"]: r for r in (flow.arteries + flow.artery_segments if flow else ())}
    names = [_row_of(each, rows) for each in openings]
    totals = Counter[str]()
    for name, area in zip(names, areas, strict=True):
        totals[name] += area
    speeds = np.array([rows[n]["flow_ml_min"] / totals[n] if n in rows else 0 for n in names])
    if inlet_speed:
        return areas * np.where(speeds > 0, speeds, inlet_speed)
    is_sure = (speeds > 0) & np.array([name.endswith(_CEREBRAL) for name in names])
    usual = np.median(speeds[is_sure]) if is_sure.any() else _USUAL_SPEED
    others = np.where(speeds > 0, speeds.clip(*np.multiply(_SPEEDS, usual)), usual)
    return areas * np.where(is_sure, speeds, others)


def _row_of(opening: Opening, rows: dict[str, dict]) -> str:
    side, _, name = (opening.artery or "").rpartition("-")
    if name in _TERRITORIES:
        return f"{side}-{_TERRITORIES[name]}"
    cut = np.subtract(opening.centre, opening.extension_mm * np.array(opening.normal))
    halves = [n for half in _HALVES.get(name, ()) if (n := f"{side}-{half}") in rows]
    return min(halves, key=lambda n: lengths(cut - rows[n]["point"]), default=opening.artery or "")
