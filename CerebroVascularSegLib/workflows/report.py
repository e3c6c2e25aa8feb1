"""What a result is judged by: its pictures, its numbers and its warnings."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from ..core.checks import Notice
from ..core.errors import InputError
from ..core.progress import Progress, part
from ..core.results import Segmentation
from ..core.volume import Volume
from ..reports.report import write_report
from ..reports.views import View, draw_views

MOST_MEASURED_MM3 = 300_000  # Twice the volume that is warned of. More is noise, and slow.


class Run(Protocol):
    """A scan, its vessels, and the warnings of every input."""

    @property
    def scan(self) -> Volume: ...

    @property
    def result(self) -> Segmentation: ...

    @property
    def warnings(self) -> tuple[str, ...]: ...


@dataclass(frozen=True)
class Assessment:
    """The content of a report."""

    result: Segmentation
    views: list[View]
    numbers: Mapping[str, float | None]
    warnings: tuple[str, ...]

    def write_report(self, path: Path, title: str) -> None:
        """Write it as one HTML page."""
        write_report(path, title, self.result, self.views, self.numbers, self.warnings)


def assess(
    done: Run, names: Mapping[Path | None, str], progress: Progress, measured: bool = True
) -> Assessment:
    """Draw and measure. A path can name a patient, so in warnings `names` stand for the paths."""
    result, notes = done.result, [without_paths(note, names) for note in done.warnings]
    progress(0, "Drawing")
    views = draw_views(done.scan, result.labels, result.brain)
    numbers = _volumes(result)
    if measured and result.volume_mm3 > MOST_MEASURED_MM3:
        notes.append(Notice("The result is too large for its centrelines to be measured."))
    elif measured and result.volume_mm3:
        from ..geometry.centrelines.measures import measure_totals

        try:
            numbers = measure_totals(result.labels, part(progress, 0.1, 1)) | numbers
        except InputError as error:
            notes.append(Notice(str(error)))
    return Assessment(result, views, numbers, tuple(notes))


def _volumes(result: Segmentation) -> dict[str, float]:
    labels = result.labels
    masks = {"volume_mm3": labels.array, "searched_mm3": result.brain.array}
    if result.venous is not None:
        masks |= {"artery_mm3": labels.array == 1, "vein_mm3": labels.array == 2}
    return {name: int(np.count_nonzero(mask)) * labels.voxel_mm3 for name, mask in masks.items()}


def without_paths(note: str, names: Mapping[Path | None, str]) -> str:
    """A warning with each path, which can name a patient, replaced by its entry in `names`."""
    text, names = f" {note} ", {getattr(note, "path", None): "the file", **names}
    for path in sorted(filter(None, names), key=lambda path: -len(str(path))):
        text = text.replace(f" {path} ", f" {names[path]} ")
    return type(note)(text[1].upper() + text[2:-1])
