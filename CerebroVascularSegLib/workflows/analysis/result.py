"""What `analyse` returns."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from ...core.label_maps import NamedLabels
from ...core.mesh import Mesh
from ...core.progress import Progress, silent
from ...core.results import Segmentation
from ...core.volume import Volume

if TYPE_CHECKING:
    from ...anatomy.naming.result import Naming
    from ...geometry.aneurysms.candidates import Candidate
    from ...geometry.centrelines.measures import Measurements
    from ...geometry.centrelines.stenoses import Stenosis
    from ...haemodynamics.surface.model import CfdModel


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis:
    """Everything that was found in one scan. What a skipped stage would have made is None.

    Attributes:
        scan: The angiogram.
        labels: The vessels, with the names of their segments.
        segmentation: The run that found them, if they are the result of one.
        naming: The variant of the circle of Willis, and the table of the arteries.
        measurements: The centrelines and their numbers.
        candidates: Places on arteries that look like aneurysms, best first, for review.
        surface: The wall of all vessels.
        cfd: The arteries, ready for a volume mesher, if it was asked for.
        skipped: Why a stage could not run: "surface", "measurements", "names", "aneurysms", "cfd".
        warnings: Repairs to the inputs, doubts about the results, and the skipped stages.
    """

    scan: Volume = field(repr=False)
    labels: NamedLabels = field(repr=False)
    segmentation: Segmentation | None = field(default=None, repr=False)
    naming: Naming | None = field(default=None, repr=False)
    measurements: Measurements | None = field(default=None, repr=False)
    candidates: tuple[Candidate, ...] | None = None
    surface: Mesh | None = field(default=None, repr=False)
    cfd: CfdModel | None = field(default=None, repr=False)
    skipped: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @property
    def stenoses(self) -> tuple[Stenosis, ...] | None:
        """The arteries' narrowings of 50% and more, the tightest first."""
        return self.measurements.stenoses if self.measurements else None

    def write(
        self,
        folder: str | os.PathLike[str],
        *,
        labels_format: str = "seg.nrrd",
        source: str | os.PathLike[str] | None = None,
        dicom_report: bool = False,
        progress: Progress = silent,
    ) -> dict[str, Path]:
        """Leave the results and `report.html` in a folder: all of them, or none.

        A file there that someone has changed is kept, under a name that begins with "edited-".

        Args:
            folder: It is made if it does not exist.
            labels_format: "seg.nrrd", "nii.gz", "nii", "nrrd" or "mha".
            source: The scan's DICOM folder, to write a DICOM SEG that refers to it as well.
            dicom_report: Also write the report as an encapsulated PDF, and the findings as a
                structured report, in the study of `source`.
            progress: Receives the fraction done and the stage. It may raise `Cancelled`.

        Returns:
            The path of each file, by its kind, such as "labels" or "report".

        Raises:
            InputError: The folder cannot be written, or `source` is not the scan's series.
        """
        from .folder import write_analysis

        return write_analysis(
            self,
            Path(folder),
            labels_format,
            Path(source) if source else None,
            dicom_report,
            progress,
        )
