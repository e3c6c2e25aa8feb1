"""The keyword parameters of `segment` and `apply_stage`, for type checkers and for `help()`."""

from collections.abc import Sequence
from textwrap import fill
from typing import TypedDict

from ..parameters import Groups


class _SharedOptions(TypedDict, total=False):
    modality: str
    strip_skull: bool
    scales_mm: Sequence[float]
    tau: float
    smoothing: float
    edge_power: float
    data_power: int
    contrast_step: float


class StageOptions(_SharedOptions, total=False):
    """The parameters of all stages. A test holds them to the declarations."""

    spacing_mm: float | None


class SegmentOptions(_SharedOptions, total=False):
    """The parameters of the preparation and of all methods."""

    correct_bias: bool
    correct_slabs: bool
    min_length_mm: float
    wall_fraction: float
    bridge_mm: float
    level: float | None
    connectivity: bool
    mixture_model: str
    neighbourhood: str
    potential: str
    beta: float | None
    iterations: int
    gaussians: int
    front: str
    stiffness: float
    edge_weight: float
    curvature_weight: float
    standardise: bool
    points: int
    largest_only: bool
    features: str
    classifier: str


def describe_parameters(groups: Groups) -> str:
    """A docstring's sections with the default, the meaning and the range of each parameter."""
    lines = []
    for group, params in groups.items():
        lines += ["", f"    Parameters of {group or 'all'}::", ""]
        for name, each in params.declared().items():
            text = f"{name}={each.default!r}: {each.help} ({each.allowed})"
            lines.append(fill(text, 100, initial_indent=" " * 8, subsequent_indent=" " * 12))
    return "\n".join(lines) + "\n"
