"""Every parameter of the methods and the stages, readable without the compiled dependencies."""

from collections.abc import Mapping
from typing import Any, Literal

from ..errors import InputError
from ..model import Model
from ..parameters import Params
from .auto import AutoParams as AutoParams
from .methods import ActiveRegionsParams as ActiveRegionsParams
from .methods import ForestParams as ForestParams
from .methods import LevelSetParams as LevelSetParams
from .methods import MixtureParams as MixtureParams
from .methods import MrfParams as MrfParams
from .methods import NeuralParams as NeuralParams
from .methods import ThresholdParams as ThresholdParams
from .preparation import ModalityParams as ModalityParams
from .preparation import PreparationParams as PreparationParams
from .stages import GgmrfParams as GgmrfParams
from .stages import ResampleParams as ResampleParams
from .stages import SmoothingParams as SmoothingParams
from .stages import VesselnessParams as VesselnessParams

DICOM_MODALITIES = {"MR": "tof", "XA": "3dra", "CT": "cta"}


LearnedMethod = Literal["active-regions", "forest", "neural"]
Method = Literal["auto", "threshold", "mixture", "mrf", "level-set", LearnedMethod]
Stage = Literal["bias", "slabs", "brain-mask", "resample", "vesselness", "standardise", "ggmrf"]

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
