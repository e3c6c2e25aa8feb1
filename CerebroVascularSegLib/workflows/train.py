"""Training from files."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast

from ..core.model import Model
from ..core.progress import Progress, part
from ..core.settings import LearnedMethod, training_settings
from ..io.images import read
from ..io.models import check_model_output, write_model
from ..io.records import read_labels
from .on_demand import OnDemand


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
    scans, maps = OnDemand(images, read), OnDemand(labels, read_labels)
    check_model_output(output, [*images, *labels])

    from ..methods.training import train  # Bad input is refused before numba is loaded.

    model = train(
        cast(LearnedMethod, method),
        scans,
        maps,
        background_label=background_label,
        progress=part(progress, 0, 0.95),
        **parameters,
    )
    write_model(model, output)
    return model
