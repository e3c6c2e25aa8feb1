"""A network as the input of SimVascular's svZeroDSolver."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...meshing.topology import connected
from .circuit import PA_PER_MMHG, VEINS, Pipe

_BARYE_PER_MMHG, _ML_MIN_PER_CM3_S = 10 * PA_PER_MMHG, 60.0


def zero_d_model(pipes: Sequence[Pipe], pressures: Mapping[int, float]) -> dict[str, Any]:
    """A vessel for each open pipe, with steady pressures at the inlets and the veins.

    The pipes whose names end in "-bed" are the territories, and those in "-neck" the inflowing
    arteries below the scan. A dead end gets a flow of 0.
    """
    kept = _fed([p for p in pipes if np.isfinite(p.resistance) and p.start != p.end], pressures)
    vessels, meeting = [], defaultdict[int, list[tuple[int, str]]](list)
    for number, pipe in enumerate(kept):
        values = {
            "R_poiseuille": pipe.resistance * _BARYE_PER_MMHG * _ML_MIN_PER_CM3_S,
            "stenosis_coefficient": pipe.loss * _BARYE_PER_MMHG * _ML_MIN_PER_CM3_S**2,
        }
        place = sum(other.name == pipe.name for other in kept[:number])
        vessel: dict[str, Any] = {"vessel_id": number, "vessel_name": f"{pipe.name}_{place}"}
        vessel |= {"zero_d_element_type": "BloodVessel", "zero_d_element_values": values}
        vessels.append(vessel)
        meeting[pipe.start].append((number, "inlet"))
        meeting[pipe.end].append((number, "outlet"))
    conditions, junctions = [], []
    for node, ends in meeting.items():
        if node not in pressures and len(ends) > 1:
            junction = {"junction_name": f"J{node}", "junction_type": "NORMAL_JUNCTION"}
            sides = {"inlet_vessels": "outlet", "outlet_vessels": "inlet"}
            junctions.append(
                junction | {k: [n for n, e in ends if e == v] for k, v in sides.items()}
            )
            continue
        kind, key = ("PRESSURE", "P") if node in pressures else ("FLOW", "Q")
        for number, end in ends:
            name = f"{vessels[number]['vessel_name']}_{end}"
            steady = {key: [pressures.get(node, 0) * _BARYE_PER_MMHG] * 2, "t": [0.0, 1.0]}
            conditions.append({"bc_name": name, "bc_type": kind, "bc_values": steady})
            vessels[number].setdefault("boundary_conditions", {})[end] = name
    steps = {"number_of_cardiac_cycles": 1, "number_of_time_pts_per_cardiac_cycle": 5}
    return {
        "simulation_parameters": steps | {"absolute_tolerance": 1e-5},
        "boundary_conditions": conditions,
        "junctions": junctions,
        "vessels": vessels,
    }


def _fed(pipes: Sequence[Pipe], pressures: Mapping[int, float]) -> list[Pipe]:
    """Without those that no inlet reaches."""
    ends = np.array([(p.start, p.end or p.start) for p in pipes])
    pieces = connected(ends[:, 0], ends[:, 1], max(ends.max(), *pressures) + 1)
    reached = {pieces[node] for node in pressures if node != VEINS}
    return [pipe for pipe in pipes if pieces[pipe.start] in reached]
