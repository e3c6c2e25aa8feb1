"""Flow and pressure in the arteries of a head, estimated from their geometry."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq

from ...anatomy.given_labels import name_lumen
from ...anatomy.naming.result import Naming
from ...core.arteries import NUMBERS, find_vessel
from ...core.checks import emit
from ...core.errors import InputError
from ...core.label_maps import AnyLabels
from ...core.mesh import Mesh, lengths
from ...core.progress import Progress, part, silent
from ...core.settings.flow import FlowParams
from ...core.volume import Array, Volume
from ...geometry.lumen import Lumen, lumen_of
from ...meshing.topology import connected
from .circuit import VEINS, Pipe, solve
from .layout import Layout, lay_out
from .pipes import Plumbing

Row = dict[str, Any]

USUAL_ML_MIN = 717.0  # Of a whole head, by phase contrast (Zarrinkoob et al. 2015)
VENOUS_MMHG = 10.0
_SCALES = (1e-4, 1e6)  # Between which the outlets' common factor is sought
_LISTED_PERCENT = 40.0
_STILL_ML_MIN = 0.05
_SEGMENTS = {"A1": ("A1A2", 0), "A2": ("A1A2", -1), "P1": ("P1P2", 0), "P2": ("P1P2", -1)}
_DIRECTIONS = {
    "Acom": ("left to right", "right to left"),
    "Pcom": ("carotid to PCA", "PCA to carotid"),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Flow:
    """An estimate from geometry, of time-averaged flow. Nothing in it was measured.

    Attributes:
        arteries: A row for each artery that is seen and joined to an inlet: `abbreviation`, `name`,
            `flow_ml_min` at its origin, `direction`, `share_percent` of the inflow, `pressure_mmhg`
            at its end, `open_ml_min` with nothing occluded, `is_inlet`, and a `point` in it.
        artery_segments: The same rows for the A1s, A2s, P1s and P2s.
        stenoses: For each of 40% and more: `artery`, `percent`, `point`, and `pressure_ratio`,
            the pressure beyond it over that before it.
        inflow_ml_min: Through all inlets.
        occluded: The arteries that were closed on request.
        naming: The arteries.
        parameters: What was assumed.
        warnings: Doubts about the network.
    """

    arteries: list[Row] = field(repr=False)
    artery_segments: list[Row] = field(repr=False)
    stenoses: list[Row] = field(repr=False)
    inflow_ml_min: float
    occluded: tuple[str, ...]
    naming: Naming = field(repr=False)
    parameters: Mapping[str, Any]
    warnings: tuple[str, ...] = ()
    _pipes: Sequence[Pipe] = field(repr=False)
    _pressures: Mapping[int, float] = field(repr=False)

    def as_svzerod(self) -> dict[str, Any]:
        """The network as the input of svZeroDSolver, in CGS units. Write it as JSON."""
        from .zero_d import zero_d_model

        return zero_d_model(self._pipes, self._pressures)


def estimate_flow(
    vessels: AnyLabels | Lumen,
    image: Volume | None = None,
    *,
    occlude: Sequence[str] = (),
    inflows: Mapping[str, float] | None = None,
    inflow_ml_min: float | None = None,
    pressure: float = FlowParams.pressure,
    viscosity: float = FlowParams.viscosity,
    density: float = FlowParams.density,
    progress: Progress = silent,
) -> Flow:
    """Solve the arteries of a head as a network of resistances, loops included.

    Args:
        vessels: A mask of a head's vessels, named or not, or a `Naming`.
        image: Its scan, which places the wall between voxels.
        occlude: Arteries to close at their origins, such as "L-ICA" or "R-A1". The territories
            keep their resistances, and the inlets their pressures.
        inflows: Measured flows in mL/min, by inlet, such as {"R-ICA": 250}.
        inflow_ml_min: The total, in place of those. By default it is 717 for a whole head, and
            less by the usual share of any territory that is not seen.
        pressure: Mean arterial pressure, in mmHg.
        viscosity: Of blood, in mPa s.
        density: Of blood, in kg/m³.
        progress: Receives the fraction done and the stage.

    Returns:
        The flow, its direction and the pressure in each artery.

    Raises:
        InputError: The mask is not of a head, has no inlet, or lacks an artery that is asked for.

    Examples:
        >>> import CerebroVascularSegLib as cvs
        >>> flow = cvs.estimate_flow(cvs.make_phantom(spacing_mm=1).labels, occlude=["L-ICA"])
        >>> {row["abbreviation"]: row["direction"] for row in flow.artery_segments}["L-A1"]
        'retrograde'
    """
    params = FlowParams(
        inflow_ml_min=inflow_ml_min, pressure=pressure, viscosity=viscosity, density=density
    )
    closing = tuple(map(artery_name, [occlude] if isinstance(occlude, str) else occlude))
    measured = {artery_name(name): flow for name, flow in (inflows or {}).items()}
    if measured and inflow_ml_min is not None:
        raise InputError("Give either the total inflow or measured inflows, not both.")
    if not all(0 < flow < np.inf for flow in measured.values()):
        raise InputError("A measured inflow must be positive. For none, occlude that artery.")
    if isinstance(vessels, Mesh):
        raise InputError("The network needs a label map of a head's vessels, not a mesh.")
    if not isinstance(vessels, Naming) or image is not None:
        vessels = name_lumen(lumen_of(vessels, image), progress=part(progress, 0, 0.6))
    progress(0.6, "Measuring the arteries")
    network = _Network(vessels, params)
    emit(network.notes)
    return network.flow(measured, closing)


def artery_name(text: str) -> str:
    """The abbreviation of an artery, or of an A1, A2, P1 or P2, as the user wrote it."""
    side, _, segment = text.strip().upper().partition("-")
    is_segment = side in ("R", "L") and segment in _SEGMENTS
    return f"{side}-{segment}" if is_segment else find_vessel(text).abbreviation


class _Network:
    def __init__(self, naming: Naming, params: FlowParams) -> None:
        self._naming, self._params = naming, params
        layout = self._layout = lay_out(naming)
        if not layout.inlets:
            raise InputError("No carotid, vertebral or basilar artery is seen, so no blood enters.")
        plumbing = self._plumbing = Plumbing(layout, naming, params)
        self.notes = [*_doubts(layout, naming)]
        joined = self._reached(plumbing.pipes)
        self._pipes = _closed(plumbing.pipes, [*self._blocked()])
        fed, outlets = self._reached(self._pipes), layout.outlets
        nodes = {name: plumbing.node(place) for name, (place, _) in outlets.items()}
        self._usual = sum(outlets[n][1] for n in outlets if fed[nodes[n]]) * USUAL_ML_MIN / 100
        if not self._usual:
            raise InputError("No territory is joined to an inlet, so no blood flows.")
        drop = params.pressure - VENOUS_MMHG
        self._rows = {name: rows for name, rows in plumbing.of_trunk.items() if rows}
        self._outlets: list[Pipe] = []
        for name, (_, share) in outlets.items():
            self._rows[name] = [len(self._pipes) + len(self._outlets)]
            resistance = 100 * drop / (share * USUAL_ML_MIN)
            self._outlets.append(Pipe(f"{name}-bed", nodes[name], VEINS, resistance))
        every = [*self._pipes, *self._outlets]
        self._rows = {n: rows for n, rows in self._rows.items() if joined[every[rows[0]].start]}
        if lost := [name for name in layout.trunks if name not in self._rows]:
            self.notes.append(f"Joined to no inlet, and so left out: {', '.join(lost)}.")
        for side in "RL":
            for segment, (artery, which) in _SEGMENTS.items():
                rows = self._rows.get(f"{side}-{artery}")
                if rows and (which or (f"{side}-{artery}", 0) in layout.joints):
                    link = "Acom" if artery == "A1A2" else f"{side}-Pcom"
                    self._rows[f"{side}-{segment}"] = self._segment(rows, which, link)

    def flow(self, measured: Mapping[str, float], closing: tuple[str, ...]) -> Flow:
        """Scale the outlets with everything open, then hold them and the inlets' pressures."""
        sources = self._plumbing.sources
        _require_among(measured, sources, "is no inlet here. The inlets are")
        _require_among(closing, self._rows, "is not in this network, which has")
        pipes, levels, usual = self._scaled({sources[n]: flow for n, flow in measured.items()})
        held = {node: float(levels[node]) for node in (VEINS, *sources.values())}
        pipes = _closed(pipes, [self._rows[name][0] for name in closing])
        levels, flows = solve(pipes, held, {})
        total = float(flows[len(self._pipes) :].sum())
        seen = (*self._naming.arteries, *self._naming.artery_segments)
        rows = [
            {key: row[key] for key in ("abbreviation", "name")}
            | _numbers(name, flows[own[0]], usual[own[0]], total)
            | {"pressure_mmhg": float(levels[pipes[own[-1]].end or pipes[own[-1]].start])}
            | {"is_inlet": name in sources, "point": tuple(row["point"])}
            for row in seen
            if row["point"] and (own := self._rows.get(name := row["abbreviation"]))
        ]
        stenoses = [
            {"artery": name, "percent": each.percent, "point": each.point}
            | {"pressure_ratio": float(levels[[*ends]].min() / levels[[*ends]].max())}
            for name, each, *ends in self._plumbing.stenoses
            if name in self._rows
            and each.percent >= _LISTED_PERCENT
            and levels[[*ends]].min() > VENOUS_MMHG
        ]
        return Flow(
            arteries=[row for row in rows if row["abbreviation"] in NUMBERS],
            artery_segments=[row for row in rows if row["abbreviation"] not in NUMBERS],
            stenoses=stenoses,
            inflow_ml_min=total,
            occluded=closing,
            naming=self._naming,
            parameters=asdict(self._params) | {"inflows": dict(measured)},
            warnings=tuple(self.notes),
            _pipes=pipes,
            _pressures=held,
        )

    def _scaled(self, inflows: Mapping[int, float]) -> tuple[list[Pipe], Array, Array]:
        """The outlets' resistances give the total inflow, or else the measured inlets' pressure."""
        params, sources = self._params, self._plumbing.sources.values()
        pressures = {node: params.pressure for node in sources if node not in inflows}

        def solved(exponent: float) -> tuple[list[Pipe], Array, Array]:
            beds = (replace(p, resistance=p.resistance * np.exp(exponent)) for p in self._outlets)
            pipes = [*self._pipes, *beds]
            return pipes, *solve(pipes, pressures | {VEINS: VENOUS_MMHG}, inflows)

        def excess(exponent: float) -> float:
            _, levels, flows = solved(exponent)
            if inflows:
                mean = np.average(levels[list(inflows)], weights=list(inflows.values()))
                return float(params.pressure - mean)
            return float(flows[len(self._pipes) :].sum() - (params.inflow_ml_min or self._usual))

        low, high = np.log(_SCALES)
        if excess(low) * excess(high) > 0:
            raise InputError(
                f"These arteries cannot carry that inflow at {params.pressure:g} mmHg. "
                "Check the inflow, and the voxel size."
            )
        return solved(brentq(excess, low, high, xtol=1e-8))

    def _segment(self, rows: list[int], which: int, link: str) -> list[int]:
        """The pipes before the communicating artery, or those beyond it."""
        nodes = {node for p in self._pipes if p.name == link for node in (p.start, p.end)}
        at = next((n for n, row in enumerate(rows) if self._pipes[row].start in nodes), None)
        return (rows[at:] if which else rows[:at]) or rows

    def _blocked(self) -> Iterator[int]:
        """The pipes in which naming found a gap or a stop."""
        for each in self._naming.occlusions or ():
            rows = self._plumbing.of_trunk.get(each.artery)
            if rows and each.kind in ("gap", "stop"):
                away = lengths(self._layout.trunks[each.artery].points - each.point)
                ends = self._plumbing.ends_of[each.artery]
                yield rows[min(int(np.searchsorted(ends, away.argmin())), len(rows) - 1)]
                self.notes.append(f"{each.artery} may be occluded, and was taken as closed.")
            else:
                self.notes.append(f"{each.artery} may be occluded: {each.evidence}")

    def _reached(self, pipes: Sequence[Pipe]) -> Array:
        """Which nodes open pipes join to an inlet."""
        ends = np.array([(p.start, p.end) for p in pipes if np.isfinite(p.resistance)])
        count = max(max(p.start, p.end) for p in pipes) + 1
        pieces = connected(ends[:, 0], ends[:, 1], count)
        return np.isin(pieces, pieces[list(self._plumbing.sources.values())])


def _doubts(layout: Layout, naming: Naming) -> Iterator[str]:
    if layout.bridged:
        yield f"Joined across a break in the labels: {', '.join(layout.bridged)}."
    doubtful = (row["abbreviation"] for row in naming.vessels if row["doubtful"])
    if names := [name for name in doubtful if name in layout.trunks]:
        yield f"The flow rests on doubtful names: {', '.join(names)}."


def _closed(pipes: Sequence[Pipe], rows: Sequence[int]) -> list[Pipe]:
    return [replace(p, resistance=np.inf) if n in rows else p for n, p in enumerate(pipes)]


def _numbers(name: str, flow: float, usual: float, total: float) -> Row:
    forward, backward = _DIRECTIONS.get(name.rpartition("-")[2], ("antegrade", "retrograde"))
    size = float(abs(flow)) if abs(flow) > _STILL_ML_MIN else 0.0
    return {
        "flow_ml_min": size,
        "direction": (forward if flow > 0 else backward) if size else "none",
        "share_percent": 100 * size / total if size else 0.0,
        "open_ml_min": float(abs(usual)),
    }


def _require_among(
    names: Sequence[str] | Mapping[str, Any], known: Mapping[str, Any], why: str
) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{name} {why} {', '.join(known)}.")
