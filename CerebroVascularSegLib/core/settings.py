"""Every parameter of the methods and the stages, readable without the compiled dependencies."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .errors import InputError
from .parameters import Params, parameter

DICOM_MODALITIES = {"MR": "tof", "XA": "3dra", "CT": "cta"}


def _strip_skull() -> Any:
    return parameter(True, "Search only the brain and the arteries that enter it.")


def _scales() -> Any:
    scales = (0.5, 0.8, 1.3, 2.0)
    return parameter(scales, "Gaussian scales of the vesselness.", unit="mm", limits=(0.05, 10))


def _tau() -> Any:
    return parameter(0.7, "Jerman's cut-off; lower lifts faint vessels.", limits=(0.05, 1))


def _min_length() -> Any:
    return parameter(6.0, "Drop separate pieces shorter than this.", unit="mm", limits=(0, 100))


@dataclass(frozen=True, kw_only=True)
class ModalityParams(Params):
    """What any stage that looks for tissue must know."""

    modality: str = parameter(
        "auto",
        "Kind of scan; auto goes by the DICOM header and by what the scan shows.",
        choices=("auto", "tof", "3dra", "cta"),
    )


@dataclass(frozen=True, kw_only=True)
class PreparationParams(ModalityParams):
    """What is done to the scan before any method."""

    strip_skull: bool = _strip_skull()
    correct_bias: bool = parameter(True, "Even out smooth shading.")
    correct_slabs: bool = parameter(True, "Even out the bands of a multi-slab TOF scan.")


@dataclass(frozen=True, kw_only=True)
class ResampleParams(Params):
    """Cubic voxels over the same field of view."""

    spacing_mm: float | None = parameter(
        None, "Voxel size; estimated, it at most doubles the voxels.", unit="mm", limits=(0.05, 10)
    )


@dataclass(frozen=True, kw_only=True)
class VesselnessParams(ModalityParams):
    """Jerman's vesselness of the corrected scan."""

    strip_skull: bool = _strip_skull()
    scales_mm: tuple[float, ...] = _scales()
    tau: float = _tau()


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

    scales_mm: tuple[float, ...] = _scales()
    tau: float = _tau()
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
STAGES: dict[str, type[Params]] = {
    "bias": ModalityParams,
    "slabs": ModalityParams,
    "brain-mask": ModalityParams,
    "resample": ResampleParams,
    "vesselness": VesselnessParams,
}


def settings_for(method: str, options: Mapping[str, Any]) -> tuple[PreparationParams, Params]:
    """Check named options, and sort them into those of the preparation and of the method."""
    shared, own = PreparationParams.declared(), _chosen("method", method, METHODS).declared()
    _require_known(f"Method {method}", options, [*own, *shared])
    return (
        PreparationParams(**{name: options[name] for name in options if name in shared}),
        METHODS[method](**{name: options[name] for name in options if name in own}),
    )


def stage_settings(stage: str, options: Mapping[str, Any]) -> Params:
    """Check the named options of one stage of preparation."""
    params = _chosen("stage", stage, STAGES)
    _require_known(f"Stage {stage}", options, list(params.declared()))
    return params(**options)


def _chosen(kind: str, name: str, choices: Mapping[str, type[Params]]) -> type[Params]:
    if name not in choices:
        raise InputError(f"There is no {kind} {name!r}; choose one of {', '.join(choices)}.")
    return choices[name]


def _require_known(owner: str, options: Mapping[str, Any], known: list[str]) -> None:
    for name in options:
        if name not in known:
            raise InputError(f"{owner} has no parameter {name}; it takes {', '.join(known)}.")
