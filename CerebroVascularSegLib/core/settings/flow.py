"""The parameters of the flow network and of an OpenFOAM case."""

from dataclasses import dataclass

from ..parameters import Params, parameter

ESTIMATE = "Flows and pressures are an estimate from geometry. Nothing was measured."
FLOW, ARTERY = "Flow_ml_min", "Artery"
"""The names of the values on a head's wall: the flow of a trunk, and the number of its artery."""
WALL_SHEAR, PRESSURE, OSCILLATION = "WallShearStress_Pa", "Pressure_Pa", "OscillatoryShearIndex"
"""The names of the values on a solved wall."""


@dataclass(frozen=True, kw_only=True)
class BloodParams(Params):
    """Blood, and how much of it enters."""

    inflow_ml_min: float | None = parameter(
        None, "Through all inlets together.", unit="mL/min", limits=(0.01, 5000)
    )
    viscosity: float = parameter(3.5, "Of blood.", unit="mPa s", limits=(0.5, 20))
    density: float = parameter(1060.0, "Of blood.", unit="kg/m3", limits=(500, 2000))


@dataclass(frozen=True, kw_only=True)
class FlowParams(BloodParams):
    """The head as a network of resistances."""

    pressure: float = parameter(93.0, "Mean arterial pressure.", unit="mmHg", limits=(30, 200))


@dataclass(frozen=True, kw_only=True)
class CaseParams(BloodParams):
    """The mesh and the solver of an OpenFOAM case."""

    cells_across: int = parameter(14, "Cells across the widest inlet.", limits=(6, 80))
    layers: int = parameter(3, "Boundary layers on the wall.", limits=(0, 8))
    pulsatile: bool = parameter(False, "Solve two heartbeats, in place of steady flow.")
    heart_rate: float = parameter(65.0, "Beats a minute, if pulsatile.", limits=(30, 200))


COMMANDS: dict[str, type[Params]] = {"`flow`": FlowParams, "`cfd`": CaseParams}
