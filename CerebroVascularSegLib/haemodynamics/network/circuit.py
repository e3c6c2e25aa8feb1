"""Pipes between numbered nodes, and the flow in them. Pressures are in mmHg and flows in mL/min."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.volume import Array

VEINS = 0  # The node into which every outlet drains
PA_PER_MMHG, M3_S_PER_ML_MIN = 133.322, 1e-6 / 60
_EXPANSION = 1.52  # Young and Tsai's (1973) coefficient of the loss beyond a throat
_LEAK = 1e-9  # Gives a pressure to nodes that are closed off.
_ROUNDS, _SETTLED_ML_MIN = 100, 1e-6


@dataclass(frozen=True)
class Pipe:
    """The pressure falls along it by `resistance * flow + loss * flow * |flow|`."""

    name: str
    start: int
    end: int
    resistance: float
    loss: float = 0.0


def poiseuille(lengths_mm: Array | float, diameters_mm: Array | float, viscosity: float) -> float:
    """The resistance of tubes in a row. The viscosity is in mPa s."""
    per_m3 = 1e9 * np.sum(np.divide(lengths_mm, np.power(diameters_mm, 4)))
    return float(128e-3 * viscosity / np.pi * per_m3 * M3_S_PER_ML_MIN / PA_PER_MMHG)


def throat_loss(throat_mm: float, reference_mm: float, density: float) -> float:
    """The `loss` of a stenosis, where the jet beyond it slows down."""
    throat, normal = np.pi / 4e6 * np.square([throat_mm, reference_mm])
    pascals = _EXPANSION * density / 2 * (1 / throat - 1 / normal) ** 2
    return float(pascals * M3_S_PER_ML_MIN**2 / PA_PER_MMHG)


def solve(
    pipes: Sequence[Pipe], pressures: Mapping[int, float], inflows: Mapping[int, float]
) -> tuple[Array, Array]:
    """The pressure at each node and the flow in each pipe, by Newton's method.

    Args:
        pipes: A closed one has an infinite resistance.
        pressures: Of the nodes at which it is given.
        inflows: Of the nodes at which that is given.
    """
    ends = np.array([(pipe.start, pipe.end) for pipe in pipes])
    resistance, loss = np.array([(pipe.resistance, pipe.loss) for pipe in pipes]).T
    incidence = np.zeros((len(pipes), ends.max() + 1))
    np.add.at(incidence, (np.arange(len(pipes))[:, None], ends), (1, -1))
    levels, entering = np.zeros((2, incidence.shape[1]))
    levels[list(pressures)] = list(pressures.values())
    entering[list(inflows)] = list(inflows.values())
    free = ~np.isin(np.arange(len(levels)), list(pressures))
    flows = np.zeros(len(pipes))
    for _ in range(_ROUNDS):
        conductance = 1 / (resistance + 2 * loss * np.abs(flows))
        offset = conductance * loss * flows * np.abs(flows)
        matrix = incidence.T * conductance @ incidence + _LEAK * np.eye(len(levels))
        known = entering - incidence.T @ offset - matrix[:, ~free] @ levels[~free]
        levels[free] = np.linalg.solve(matrix[np.ix_(free, free)], known[free])
        flows, before = conductance * (incidence @ levels) + offset, flows
        if not loss.any() or np.abs(flows - before).max() < _SETTLED_ML_MIN:
            break
    return levels, flows
