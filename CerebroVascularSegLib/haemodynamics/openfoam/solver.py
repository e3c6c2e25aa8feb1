"""The fields and the settings of simpleFoam, or of pimpleFoam for pulsatile flow."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...core.settings.flow import CaseParams
from ...core.volume import Array
from ..network.circuit import M3_S_PER_ML_MIN
from .boundaries import Boundary
from .dictionaries import Entries, as_text, write_dictionary
from .mesher import METRES

ITERATIONS = 1500
BEATS, FRAMES = 2, 20  # The first beat only starts the flow. The frames are of each.
_STEPS = (
    100  # Of each beat. The scheme is implicit, so this follows the waveform and not the cells.
)
# The amplitude and the phase of each harmonic of a generic pulse: a quick rise to 1.6 times the
# mean, a notch, and a slow fall to 0.7.
_HARMONICS = ((0.27, 1.55), (0.17, 2.35), (0.11, 3.55), (0.04, 4.75))
_RESIDUALS = {"p": 1e-3, "U": 1e-4}
_OF_A_STEP = {"p": 2e-3, "U": 5e-3}


def application(params: CaseParams) -> str:
    """The solver's name."""
    return "pimpleFoam" if params.pulsatile else "simpleFoam"


def end_time(params: CaseParams) -> float:
    """In seconds; or for steady flow, the last iteration."""
    return BEATS * 60 / params.heart_rate if params.pulsatile else ITERATIONS


def waveform(beats: Array) -> Array:
    """The flow over its mean, at times that are counted in beats."""
    waves = (
        a * np.cos(2 * np.pi * n * beats - phase) for n, (a, phase) in enumerate(_HARMONICS, 1)
    )
    return np.asarray(1 + sum(waves))


def write_solver(
    case: Path, boundaries: Sequence[Boundary], walls: Sequence[str], params: CaseParams
) -> None:
    """Laminar flow of a Newtonian fluid between rigid walls."""
    velocities: dict[str, Entries] = {name: {"type": "noSlip"} for name in walls}
    velocities |= {each.opening.name: _velocity(each, params) for each in boundaries}
    free = {"type": "fixedValue", "value": "uniform 0"}
    pressures = {'".*"': {"type": "zeroGradient"}}
    pressures |= {each.opening.name: free for each in boundaries if each.is_free}
    for name, kind, units, start, patches in (
        ("U", "volVectorField", "[0 1 -1 0 0 0 0]", "(0 0 0)", velocities),
        ("p", "volScalarField", "[0 2 -2 0 0 0 0]", "0", pressures),
    ):
        field = {"dimensions": units, "internalField": f"uniform {start}", "boundaryField": patches}
        write_dictionary(case / "0" / name, field, kind)
    fluid = {"transportModel": "Newtonian", "nu": 1e-3 * params.viscosity / params.density}
    write_dictionary(case / "constant/transportProperties", fluid)
    write_dictionary(case / "constant/turbulenceProperties", {"simulationType": "laminar"})
    write_dictionary(case / "system/controlDict", _control(boundaries, params))
    write_dictionary(case / "system/fvSchemes", _schemes(params.pulsatile))
    write_dictionary(case / "system/fvSolution", _solution(params.pulsatile))


def _velocity(boundary: Boundary, params: CaseParams) -> Entries:
    """An inlet has a parabola, scaled so that its faces pass exactly its flow."""
    at_rest, flow = {"value": "uniform (0 0 0)"}, boundary.flow_ml_min * M3_S_PER_ML_MIN
    period = 60 / params.heart_rate
    if boundary.is_free:
        return {"type": "inletOutlet", "inletValue": "uniform (0 0 0)", **at_rest}
    if not boundary.is_inlet:
        beats = np.linspace(0, BEATS, BEATS * _STEPS + 1)
        table = np.column_stack([beats * period, flow * waveform(beats)])
        rate = f"table {as_text(table)}" if params.pulsatile else flow
        return {"type": "flowRateOutletVelocity", "volumetricFlowRate": rate, **at_rest}
    opening = boundary.opening
    centre, inward = (
        ",".join(f"{each:.9g}" for each in vector)
        for vector in (METRES * np.array(opening.centre), -np.array(opening.normal))
    )
    square = opening.area_mm2 / np.pi * METRES**2
    pulse = "".join(
        f"+{size}*cos({2 * np.pi * n / period:.9g}*time()-{phase})"
        for n, (size, phase) in enumerate(_HARMONICS * params.pulsatile, 1)
    )
    return {
        "type": "exprFixedValue",
        "variables": [f'"shape=max(1-magSqr(pos()-vector({centre}))/{square:.9g},0)"'],
        "valueExpr": f'"vector({inward})*{flow:.9g}*(1{pulse})*shape/sum(shape*area())"',
        **at_rest,
    }


def _control(boundaries: Sequence[Boundary], params: CaseParams) -> Entries:
    library = {"libs": ['"libfieldFunctionObjects.so"'], "log": False}
    when = {"executeControl": "writeTime", "writeControl": "writeTime"}
    functions = {"wallShearStress": {"type": "wallShearStress", **library, **when}}
    for name in (each.opening.name for each in boundaries):
        patch = {"regionType": "patch", "name": name, "operation": "sum", "fields": ["phi"]}
        functions[name] = {"type": "surfaceFieldValue", **library, **patch, "writeFields": False}
    return {
        "application": application(params),
        "startFrom": "startTime",
        "startTime": 0,
        "stopAt": "endTime",
        "endTime": end_time(params),
        "deltaT": 60 / params.heart_rate / _STEPS if params.pulsatile else 1,
        "writeControl": "timeStep",
        "writeInterval": _STEPS // FRAMES if params.pulsatile else ITERATIONS,
        "purgeWrite": FRAMES,
        "writeFormat": "binary",
        "writePrecision": 8,
        "functions": functions,
    }


def _schemes(pulsatile: bool) -> Entries:
    convection = "bounded " * (not pulsatile) + "Gauss linearUpwind grad(U)"
    return {
        "ddtSchemes": {"default": "backward" if pulsatile else "steadyState"},
        "gradSchemes": {"default": "Gauss linear", "grad(U)": "cellLimited Gauss linear 1"},
        "divSchemes": {"default": "Gauss linear", "div(phi,U)": convection},
        "laplacianSchemes": {"default": "Gauss linear limited 0.5"},
        "interpolationSchemes": {"default": "linear"},
        "snGradSchemes": {"default": "limited 0.5"},
    }


def _solution(pulsatile: bool) -> Entries:
    solvers = {
        '"p.*"': {"solver": "GAMG", "smoother": "GaussSeidel", "tolerance": 1e-8, "relTol": 0.05},
        '"U.*"': {"solver": "smoothSolver", "smoother": "symGaussSeidel", "tolerance": 1e-8},
    }
    solvers['"U.*"'] |= {"relTol": 0.1}
    if pulsatile:
        until = {name: {"tolerance": value, "relTol": 0} for name, value in _OF_A_STEP.items()}
        loops = {"nOuterCorrectors": 25, "nCorrectors": 1, "residualControl": until}
        algorithm = {"PIMPLE": {"consistent": True, **loops}}
    else:
        algorithm = {"SIMPLE": {"consistent": True, "residualControl": _RESIDUALS}}
    relaxed = {"equations": {'"U.*"': 0.85}}
    return {"solvers": solvers, **algorithm, "relaxationFactors": relaxed}
