"""Every parameter of a segmentation, readable without the compiled dependencies."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .errors import InputError
from .parameters import Params, parameter


@dataclass(frozen=True, kw_only=True)
class PreparationParams(Params):
    """What is done to the scan before any method."""

    modality: str = parameter(
        "auto",
        "Kind of scan; auto goes by the DICOM header and by what the scan shows.",
        choices=("auto", "tof", "3dra", "cta"),
    )
    strip_skull: bool = parameter(True, "Search only the brain and the arteries that enter it.")
    correct_bias: bool = parameter(True, "Even out smooth shading.")
    correct_slabs: bool = parameter(True, "Even out the bands of a multi-slab TOF scan.")


def _min_length() -> Any:
    return parameter(6.0, "Drop separate pieces shorter than this.", unit="mm", limits=(0, 100))


@dataclass(frozen=True, kw_only=True)
class AutoParams(Params):
    """Tube evidence against local noise, with walls at a share of the local peak."""

    min_length_mm: float = _min_length()
    wall_fraction: float = parameter(
        0.45, "Share of a vessel's own peak contrast at which its wall lies.", limits=(0.1, 0.7)
    )
    bridge_mm: float = parameter(
        3.0, "Join pieces across faint stretches up to this long.", unit="mm", limits=(0, 10)
    )


@dataclass(frozen=True, kw_only=True)
class ThresholdParams(Params):
    """One intensity level for the whole scan."""

    min_length_mm: float = _min_length()
    level: float | None = parameter(None, "Lowest vessel intensity, in the scan's own units.")


@dataclass(frozen=True, kw_only=True)
class MixtureParams(Params):
    """A Rayleigh and three Gaussians, then a connectivity filter (Hassouna 2003)."""

    connectivity: bool = parameter(True, "Keep only pieces that are long or hold a bright lumen.")


@dataclass(frozen=True, kw_only=True)
class MrfParams(Params):
    """Three Gaussians and a Markov field that knows vessel shape (Li 2020)."""

    scales_mm: tuple[float, ...] = parameter(
        (0.5, 0.8, 1.3, 2.0), "Gaussian scales of the vesselness.", unit="mm", limits=(0.05, 10)
    )
    tau: float = parameter(0.7, "Jerman's cut-off; lower lifts faint vessels.", limits=(0.05, 1))
    neighbourhood: str = parameter(
        "multi", "Neighbours of a voxel: 6, 26 or multi-pattern.", choices=("6", "26", "multi")
    )
    potential: str = parameter(
        "shape", "Pair potential: vessel shape, or plain Potts.", choices=("shape", "potts")
    )
    beta: float | None = parameter(None, "Weight of the neighbours.", limits=(0, 100))
    iterations: int = parameter(20, "Most sweeps of ICM.", limits=(1, 200))


METHODS: dict[str, type[Params]] = {
    "auto": AutoParams,
    "threshold": ThresholdParams,
    "mixture": MixtureParams,
    "mrf": MrfParams,
}


def settings_for(method: str, options: Mapping[str, Any]) -> tuple[PreparationParams, Params]:
    """Check named options, and sort them into those of the preparation and of the method."""
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}; choose one of {', '.join(METHODS)}.")
    shared, own = PreparationParams.declared(), METHODS[method].declared()
    for name in options:
        if name not in shared and name not in own:
            known = ", ".join([*own, *shared])
            raise InputError(f"Method {method} has no parameter {name}; it takes {known}.")
    return (
        PreparationParams(**{name: options[name] for name in options if name in shared}),
        METHODS[method](**{name: options[name] for name in options if name in own}),
    )
