"""The settings that all cases of a cohort share."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..core.results import DEFAULT_SENSITIVITY, check_sensitivity
from ..core.settings import settings_for, with_model
from ..core.version import VERSION
from ..core.volume import Triple
from ..io.formats import LABELS
from ..io.meshes import MESHES
from ..io.models import read_model
from .records import digest

PREVIEW = "preview.jpg"
_LABEL_SUFFIXES = tuple(suffix for suffix in LABELS if suffix != ".mhd")  # It is two files.


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """What is done with each case. `labels` and `surface` are suffixes."""

    method: str = "auto"
    model: Path | None = None
    sensitivity: float = DEFAULT_SENSITIVITY
    parameters: Mapping[str, Any] = field(default_factory=dict)
    spacing: Triple | None = None
    separate: bool = False
    labels: str = "nii.gz"
    surface: str | None = None
    report: bool = True
    analyse: bool = False
    cfd: bool = False

    @property
    def files(self) -> dict[str, str]:
        """The names of a case's outputs, by their kind."""
        names = {"labels": "labels" + _suffix("--format", self.labels, _LABEL_SUFFIXES)}
        if self.surface:
            names["surface"] = "surface" + _suffix("--surface", self.surface, MESHES)
        return names | {"preview": PREVIEW} | ({"report": "report.html"} if self.report else {})

    def fingerprint(self) -> str:
        """Check the settings, and hash them with their defaults and this release."""
        check_sensitivity(self.sensitivity)
        if self.cfd and not self.analyse:
            raise InputError("--cfd is part of the whole analysis, so add --analyse.")
        if self.analyse and not self.report:
            raise InputError("--analyse always writes a report, so leave out --no-report.")
        model = read_model(self.model) if self.model else None
        method, parameters = with_model(self.method, self.parameters, model)
        settings = [asdict(each) for each in settings_for(method, parameters)]
        choices = [method, float(self.sensitivity), self.separate, self.files]
        choices += ["analyse", self.cfd] if self.analyse else []
        choices += [self.spacing] if self.spacing else []
        return digest([VERSION, choices, settings, model and model.sha256])


def _suffix(option: str, given: str, known: tuple[str, ...]) -> str:
    suffix = "." + given.lower().lstrip(".")
    if suffix not in known:
        choices = ", ".join(each[1:] for each in known)
        raise InputError(f"{option} must be one of {choices}, but it is {given!r}.")
    return suffix
