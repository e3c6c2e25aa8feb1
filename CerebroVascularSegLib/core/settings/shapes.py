"""The parameters of surfaces and measurements, readable without the compiled dependencies."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from ..errors import InputError
from ..parameters import Params, parameter

Group = TypeVar("Group", bound=Params)


@dataclass(frozen=True, kw_only=True)
class SmoothnessParams(Params):
    """How a label map becomes a surface."""

    smoothness: float = parameter(
        0.5, "From 0, the voxels' own faces, to 1. The volume stays the same.", limits=(0, 1)
    )


@dataclass(frozen=True, kw_only=True)
class SurfaceParams(SmoothnessParams):
    """A surface to look at or to print."""

    decimate: float = parameter(0.0, "Share of the triangles to remove.", limits=(0, 0.95))


@dataclass(frozen=True, kw_only=True)
class CfdParams(SmoothnessParams):
    """A surface to simulate flow in."""

    edge_mm: float = parameter(
        0.25, "Edge length, which is shorter in thin vessels.", unit="mm", limits=(0.02, 5)
    )
    extension: float = parameter(
        4.0, "Length of each flow extension, in its own diameters.", limits=(0, 20)
    )
    region_mm: float = parameter(
        0.0, "Keep only what lies this near the point; 0 keeps all.", unit="mm", limits=(0, 500)
    )
    diameters: float = parameter(
        0.0,
        "Keep this many diameters of vessel up- and downstream of the point; 0 keeps all.",
        limits=(0, 50),
    )
    sac: bool = parameter(False, "The point is in a sac. It and its neck become faces.")
    least_diameter_mm: float = parameter(
        0.8, "Thinner side branches are left out.", unit="mm", limits=(0, 10)
    )


@dataclass(frozen=True, kw_only=True)
class LumenParams(SmoothnessParams):
    """The wall and the centrelines."""

    min_branch_mm: float = parameter(
        1.5, "A side branch must stand out this far from its parent.", unit="mm", limits=(0, 50)
    )


@dataclass(frozen=True, kw_only=True)
class MeasureParams(LumenParams):
    """Centrelines and cross-sections."""

    section_mm: float = parameter(
        1.0, "Distance between cross-sections.", unit="mm", limits=(0.1, 20)
    )


@dataclass(frozen=True, kw_only=True)
class ProfileParams(Params):
    """The cross-sections along one vessel."""

    reference_mm: float | None = parameter(
        None,
        "The vessel's normal diameter, for its stenosis. The estimate is that beside the throat.",
        unit="mm",
        limits=(0.05, 50),
    )


@dataclass(frozen=True, kw_only=True)
class AgreementParams(Params):
    """Two surfaces of the same vessels."""

    align: bool = parameter(True, "Move the surface rigidly onto the reference first.")
    observer_sd_mm: float = parameter(
        0.27,
        "SD of widths between observers, for the variability index. Bogunović found 0.27 on 3DRA.",
        unit="mm",
        limits=(0.001, 5),
    )
    reference_sd_mm: float = parameter(
        0.0,
        "SD of the reference's own widths, which the index leaves out.",
        unit="mm",
        limits=(0, 5),
    )


COMMANDS: dict[str, type[Params]] = {
    "`surface`": SurfaceParams,
    "`surface --cfd`": CfdParams,
    "`measure`": MeasureParams,
    "`measure`, along one vessel": ProfileParams,
    "`aneurysm`": SmoothnessParams,
    "`compare`": AgreementParams,
}
PURPOSES: dict[str, type[Params]] = {"plain": SurfaceParams, "cfd": CfdParams}


def checked(group: type[Group], parameters: Mapping[str, Any]) -> Group:
    """The group with these values."""
    if unknown := set(parameters) - set(group.declared()):
        raise InputError(
            f"{', '.join(sorted(unknown))} cannot be set here; "
            f"the parameters are {', '.join(group.declared())}."
        )
    return group(**parameters)
