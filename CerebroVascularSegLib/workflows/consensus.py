"""A consensus of label files, and of methods that are run for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, cast

from ..core.checks import warn_unused
from ..core.errors import InputError
from ..core.label_maps import to_label_map
from ..core.progress import Progress, part
from ..core.settings import Method, settings_for
from ..core.settings.editing import check_consensus
from ..io.images import read, write_volume
from ..io.outputs import check_outputs
from ..io.records import read_labels

if TYPE_CHECKING:
    from ..editing.consensus import Consensus


@dataclass(frozen=True, kw_only=True)
class ConsensusJob:
    """The files and settings of one run."""

    labels: Sequence[Path]
    methods: Sequence[str]
    image: Path | None
    series: str | None
    modality: str
    rule: str
    output: Path
    disagreement: Path | None


def consensus_files(job: ConsensusJob, progress: Progress) -> "Consensus":
    """The files count first, and then the methods."""
    check_consensus(len(job.labels) + len(job.methods), job.rule)
    if bool(job.methods) != bool(job.image):
        raise InputError("--method and --image need each other.")
    if not job.image:
        given = {"--series": job.series, "--modality": job.modality != "auto"}
        warn_unused(given, "without --image")
    for method in job.methods:
        settings_for(method, {"modality": job.modality})
    check_outputs([job.output, job.disagreement], [*job.labels, job.image])
    progress(0, "Reading")
    opinions = [read_labels(path) for path in job.labels]
    if job.image:
        scan = read(job.image, series=job.series)

        from ..methods.pipeline import segment  # Bad input is refused before numba is loaded.

        share = 0.9 / len(job.methods)
        for done, method in enumerate(job.methods):
            own = part(progress, done * share, (done + 1) * share)
            result = segment(scan, cast(Method, method), modality=job.modality, progress=own)
            opinions.append(to_label_map(result, method))

    from ..editing.consensus import consensus

    progress(0.9, "Merging")
    merged = consensus(opinions, job.rule)
    write_volume(merged.labels, job.output, merged.provenance, merged.terms)
    if job.disagreement:
        write_volume(merged.disagreement, job.disagreement, merged.provenance)
    return merged
