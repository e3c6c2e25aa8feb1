"""Every parameter of the methods and the stages, readable without the compiled dependencies."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .errors import InputError
from .model import Model
from .parameters import Params, parameter

DICOM_MODALITIES = {"MR": "tof", "XA": "3dra", "CT": "cta"}


def _strip_skull() -> Any:
    return parameter(True, "Search only the brain and the arteries that enter it.")


def _scales() -> Any:
    scales = (0.5, 0.8, 1.3, 2.0)
    return parameter(scales, "Gaussian scales of the vesselness.", unit="mm", limits=(0.05, 10))


def _tau() -> Any:
    return parameter(0.7, "Jerman's cut-off; lower lifts faint vessels.", limits=(0.05, 1))


def _min_length(default: float = 6.0) -> Any:
    return parameter(default, "Drop separate pieces shorter than this.", unit="mm", limits=(0, 100))


def _bridge(default: float) -> Any:
    text = "Join pieces across faint stretches up to this long."
    return parameter(default, text, unit="mm", limits=(0, 10))


def _mixture_model(default: str) -> Any:
    models = ("hassouna", "gao", "wilson-noble", "wen", "li", "lu")
    return parameter(default, "Whose model of the histogram to fit.", choices=models)


def _points(default: int) -> Any:
    return parameter(default, "Most voxels to train on.", limits=(1000, 1_000_000), learned=True)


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
class SmoothingParams(Params):
    """Edge-preserving smoothing, then a step that parts vessel from brain."""

    patented = True

    smoothing: float = parameter(
        0.3, "Weight of the GGMRF's neighbours against the voxel.", limits=(0, 10), learned=True
    )
    edge_power: float = parameter(
        1.01, "The GGMRF's beta: 1.01 keeps edges, 2 blurs them.", limits=(1.01, 2), learned=True
    )
    data_power: int = parameter(
        2, "The GGMRF's alpha: 2 for Gaussian noise, 1 for Laplacian.", limits=(1, 2), learned=True
    )
    contrast_step: float = parameter(
        1.0,
        "Added to vessel and taken from brain, of 256 grey levels.",
        limits=(0, 20),
        learned=True,
    )


@dataclass(frozen=True, kw_only=True)
class GgmrfParams(SmoothingParams, ModalityParams):
    """The smoothing of the forest method. US patent 10,768,259: you may need a licence."""


@dataclass(frozen=True, kw_only=True)
class AutoParams(Params):
    """Tube evidence against local noise, with walls at a share of the local peak."""

    min_length_mm: float = _min_length()
    wall_fraction: float = parameter(
        0.45, "Share of a vessel's own peak contrast at which its wall lies.", limits=(0.1, 0.7)
    )
    bridge_mm: float = _bridge(4.0)


@dataclass(frozen=True, kw_only=True)
class ThresholdParams(Params):
    """One intensity level for the whole scan."""

    min_length_mm: float = _min_length()
    level: float | None = parameter(None, "Lowest vessel intensity, in the scan's own units.")


@dataclass(frozen=True, kw_only=True)
class MixtureParams(Params):
    """A Rayleigh and three Gaussians, then a connectivity filter (Hassouna 2003)."""

    connectivity: bool = parameter(True, "Keep only pieces that are long or hold a bright lumen.")
    mixture_model: str = _mixture_model("hassouna")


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
    mixture_model: str = _mixture_model("li")


@dataclass(frozen=True, kw_only=True)
class LevelSetParams(Params):
    """A mixture's threshold, then a fast front that follows faint vessels (Gao 2011)."""

    gaussians: int = parameter(
        4, "Gaussians beside the Rayleigh, vessels included.", limits=(2, 12)
    )
    front: str = parameter(
        "region-edge",
        "What stops the front; edge-only is the plain geometric active contour.",
        choices=("region-edge", "edge-only"),
    )
    stiffness: float = parameter(
        1.5, "Weight of the curvature where there is no vesselness.", limits=(0, 20)
    )
    scales_mm: tuple[float, ...] = _scales()
    tau: float = _tau()


@dataclass(frozen=True, kw_only=True)
class ActiveRegionsParams(Params):
    """A learned vessel probability drives a surface to a sub-voxel wall (Bogunovic 2011)."""

    min_length_mm: float = _min_length()
    edge_weight: float = parameter(
        1.0, "Pull of the edges, against that of the probability.", limits=(0, 10)
    )
    curvature_weight: float = parameter(
        0.3, "Smoothing by the minimal curvature, which spares tubes.", limits=(0, 2)
    )
    standardise: bool = parameter(
        True, "Match the histogram to that of the training scans.", learned=True
    )
    points: int = _points(1_000_000)


@dataclass(frozen=True, kw_only=True)
class ForestParams(SmoothingParams):
    """A classifier on learned appearance (Taher). US patent 10,768,259: you may need a licence."""

    min_length_mm: float = _min_length()
    largest_only: bool = parameter(False, "Keep only the largest piece, as the patent does.")
    features: str = parameter(
        "extended",
        "The patent's features, or those with shape, place and context.",
        choices=("extended", "patent"),
        learned=True,
    )
    classifier: str = parameter(
        "forest",
        "What learns from the features.",
        choices=("forest", "tree", "svm", "network", "autoencoder"),
        learned=True,
    )
    points: int = _points(300_000)


@dataclass(frozen=True, kw_only=True)
class NeuralParams(Params):
    """A small neural network on shape, place and the voxels around: the best with your labels."""

    min_length_mm: float = _min_length(3.0)
    bridge_mm: float = _bridge(6.0)
    points: int = _points(600_000)


METHODS: dict[str, type[Params]] = {
    "auto": AutoParams,
    "threshold": ThresholdParams,
    "mixture": MixtureParams,
    "mrf": MrfParams,
    "level-set": LevelSetParams,
    "active-regions": ActiveRegionsParams,
    "forest": ForestParams,
    "neural": NeuralParams,
}
LEARNED = {name: METHODS[name] for name in ("active-regions", "forest", "neural")}
STAGES: dict[str, type[Params]] = {
    "bias": ModalityParams,
    "slabs": ModalityParams,
    "brain-mask": ModalityParams,
    "resample": ResampleParams,
    "vesselness": VesselnessParams,
    "standardise": ModalityParams,
    "ggmrf": GgmrfParams,
}


def settings_for(method: str, options: Mapping[str, Any]) -> tuple[PreparationParams, Params]:
    """Check named options, and sort them into those of the preparation and of the method."""
    shared, own = PreparationParams.declared(), _chosen("method", method, METHODS).declared()
    _require_known(f"Method {method}", options, [*own, *shared])
    return (
        PreparationParams(**{name: options[name] for name in options if name in shared}),
        METHODS[method](**{name: options[name] for name in options if name in own}),
    )


def training_settings(method: str, options: Mapping[str, Any]) -> tuple[PreparationParams, Params]:
    """As `settings_for`, for a method that learns."""
    if method not in LEARNED:
        raise InputError(f"Only {', '.join(LEARNED)} can be trained, not {method!r}.")
    own = [name for name, declared in LEARNED[method].declared().items() if declared.learned]
    _require_known(f"Training {method}", options, [*own, *PreparationParams.declared()])
    return settings_for(method, options)


def with_model(
    method: str, options: Mapping[str, Any], model: Model | None
) -> tuple[str, dict[str, Any]]:
    """A model brings its method, and the parameters that it was trained with."""
    if model is None:
        return method, dict(options)
    if not isinstance(model, Model):
        raise InputError(f"The model must come from train() or read_model(), not be {model!r}.")
    if method not in ("auto", model.method):
        raise InputError(f"The model was trained for {model.method}, so {method} cannot use it.")
    return model.method, {**options, **model.parameters}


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
