"""Training from files."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..core.model import Model
from ..core.progress import Progress, part
from ..core.settings import training_settings
from ..core.volume import Volume
from ..io.images import read
from ..io.models import check_model_output, write_model


class _OnDemand(Sequence[Volume]):
    """Holds no scan, so that a hundred fit in memory."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths = paths

    def __len__(self) -> int:
        return len(self._paths)

    def __getitem__(self, index: Any) -> Any:
        return read(self._paths[index])


def train_files(
    method: str,
    images: Sequence[Path],
    labels: Sequence[Path],
    output: Path,
    background_label: int,
    parameters: Mapping[str, Any],
    progress: Progress,
) -> Model:
    """Check everything that can be checked at once, then train and write."""
    training_settings(method, parameters)
    for path in (*images, *labels):
        if not path.exists():
            raise InputError(f"{path} does not exist.")
    check_model_output(output, [*images, *labels])

    from ..methods.training import train  # Bad input is refused before numba is loaded.

    model = train(
        method,
        _OnDemand(images),
        _OnDemand(labels),
        background_label=background_label,
        progress=part(progress, 0, 0.95),
        **parameters,
    )
    write_model(model, output)
    return model
