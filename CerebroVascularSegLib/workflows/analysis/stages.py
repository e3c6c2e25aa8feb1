"""From a scan to everything that can be said of its vessels."""

from __future__ import annotations

import os
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from ...anatomy.given_labels import Segments, is_in_vein, name_lumen, sort_segments
from ...anatomy.naming.result import Naming
from ...core.checks import Notice, check_scan, emit
from ...core.errors import InputError
from ...core.label_maps import AnyLabels, to_label_map
from ...core.mesh import Mesh
from ...core.progress import Progress, part, silent
from ...core.results import Segmentation
from ...core.screening.grids import doubt_placement
from ...core.screening.masks import require_vessels
from ...core.settings.aneurysms import ON_VEINS
from ...core.threads import Result, ahead
from ...core.volume import Volume
from ...geometry.aneurysms.candidates import Candidate, find_aneurysms
from ...geometry.aneurysms.search import search_of
from ...geometry.centrelines.measures import Measurements, measure
from ...geometry.lumen import Lumen
from ...geometry.surfaces.export import surface
from ..report import MOST_MEASURED_MM3
from .artefacts import Artefacts
from .result import Analysis

_SEGMENTING_SHARE = 0.4  # Of the time, on a whole head
_MISSED = {  # By the key of `Analysis.skipped`
    "surface": "There is no surface.",
    "measurements": "There are no centrelines, and stenoses were not sought.",
    "names": "The arteries were not named.",
    "aneurysms": "Aneurysms were not sought.",
    "cfd": "There is no CFD mesh.",
}


def analyse(
    scan: Volume,
    vessels: AnyLabels | None = None,
    *,
    cfd: bool = False,
    progress: Progress = silent,
) -> Analysis:
    """Segment, name and measure the vessels of an angiogram, and list what needs a look.

    A stage that cannot run is listed in the result's `skipped`, and the others go on.

    Args:
        scan: The angiogram, as `read` returns it.
        vessels: Its vessels, from `segment` with other settings, corrected, or from another tool.
            Segments that bear the names of arteries keep them. By default the scan is segmented.
        cfd: Also prepare the arteries for a flow simulation.
        progress: Receives the fraction done and the stage. It may raise `Cancelled`.

    Returns:
        The named labels, measurements, stenoses, aneurysm candidates and surface. Its `write`
        leaves them in a folder, with a report.

    Raises:
        InputError: The scan cannot be segmented, or the vessels are no label map of this scan.

    Examples:
        >>> import CerebroVascularSegLib as cvs
        >>> study = cvs.analyse(cvs.make_phantom(spacing_mm=2).scan)
        >>> study.measurements.totals["length_mm"] > 500
        True
    """
    if vessels is None:
        from ...methods.pipeline import segment

        vessels = segment(scan, separate=True, progress=part(progress, 0, _SEGMENTING_SHARE))
        progress = part(progress, _SEGMENTING_SHARE, 1)
    clean = check_scan(scan)
    if isinstance(vessels, Segmentation):
        study = Analysis(scan=clean, labels=to_label_map(vessels), segmentation=vessels)
        study = replace(study, warnings=vessels.warnings)
    else:
        given = to_label_map(vessels)
        notes = (*clean.warnings, *given.labels.warnings, *doubt_placement(given.labels, clean))
        study = Analysis(scan=clean, labels=given, warnings=notes)
    segments = sort_segments(study.labels)
    study = replace(study, labels=segments.given)
    if reason := _why_not_analysable(segments):
        stages = [stage for stage in _MISSED if cfd or stage != "cfd"]
        note = f"Nothing was named, measured or sought. {reason}"
        emit([note])
        return replace(
            study, skipped=dict.fromkeys(stages, reason), warnings=(*study.warnings, note)
        )
    if study.segmentation is None:
        _require_same_head(scan, segments)
    return _run_stages(study, segments, cfd, _Stages(progress))


analyze = analyse


class _Stages:
    """Keeps the reason of each stage that fails. An exception from `progress` ends the run."""

    def __init__(self, progress: Progress) -> None:
        self.skipped: dict[str, str] = {}
        self._progress, self._stop = progress, False

    @contextmanager
    def attempt(self, stage: str, start: float, end: float) -> Iterator[Progress]:
        """Run a stage, whose progress fills `start` to `end` of the whole."""
        try:
            yield part(self._report, start, end)
        except Exception as error:
            if self._stop:
                raise
            if os.environ.get("CVSEG_DEBUG"):
                traceback.print_exc()
            failure = f"It failed with {type(error).__name__}: {error}"
            self.skipped[stage] = str(error) if isinstance(error, InputError) else failure

    def _report(self, fraction: float, stage: str) -> None:
        self._stop = True
        self._progress(fraction, stage)
        self._stop = False


def _run_stages(study: Analysis, segments: Segments, cfd: bool, stages: _Stages) -> Analysis:
    lumen = Lumen(study.labels, study.scan)
    end = 0.5 if cfd else 1.0
    # The wall and the search for sacs need no names, so spare threads work on them meanwhile.
    with (
        threadpool_limits(1, "blas"),  # Its threads would only spin beside ours.
        ahead(lambda: surface(lumen)) as wall,
        ahead(lambda: _after(wall, lambda: search_of(lumen).rank_bulges(silent))) as bulges,
    ):
        with stages.attempt("measurements", 0, 0.25 * end) as progress:
            progress(0, "Finding centrelines")
            _ = lumen.centrelines
        with ahead(lambda: _after(wall, lambda: measure(lumen))) as measured:
            with stages.attempt("names", 0.25 * end, 0.7 * end) as progress:
                study = _with_names(study, segments, name_lumen(lumen, progress=progress))
            with stages.attempt("surface", 0.7 * end, 0.8 * end) as progress:
                progress(0, "Making the surface")
                study = replace(study, surface=wall())
            with stages.attempt("measurements", 0.8 * end, 0.9 * end) as progress:
                progress(0, "Measuring cross-sections")
                study = _with_measurements(study, measured())
        with stages.attempt("aneurysms", 0.9 * end, end) as progress:
            progress(0, "Reconstructing the healthy vessels")
            bulges()
            found = find_aneurysms(lumen, names=study.naming, progress=progress)
            study = _with_candidates(study, found)
    study = _with_artefacts(study)
    if cfd:
        with stages.attempt("cfd", end, 1) as progress:
            from ...haemodynamics.surface.model import cfd_model

            model = cfd_model(lumen, names=study.naming, progress=progress)
            study = replace(study, cfd=model)
    skipped = {stage: stages.skipped[stage] for stage in _MISSED if stage in stages.skipped}
    notes = [f"{_MISSED[stage]} {reason}" for stage, reason in skipped.items()]
    notes += [_own_segments_notice(segments)] if segments.own else []
    emit(notes)
    return replace(study, skipped=skipped, warnings=(*study.warnings, *notes))


def _after(wall: Callable[[], Mesh], task: Callable[[], Result]) -> Result:
    with suppress(Exception):  # The stage that wants the wall reports its failure.
        wall()
    return task()


def _with_names(study: Analysis, segments: Segments, naming: Naming) -> Analysis:
    notes = (*study.warnings, *naming.warnings)
    return replace(study, labels=segments.with_own(naming), naming=naming, warnings=notes)


def _with_measurements(study: Analysis, measured: Measurements) -> Analysis:
    if study.naming is None:
        return replace(study, measurements=measured)
    naming = study.naming.with_measurements(measured)
    return replace(study, naming=naming, measurements=naming.measurements)


def _why_not_analysable(segments: Segments) -> str | None:
    volume_mm3 = len(segments.where) * segments.given.labels.voxel_mm3
    if volume_mm3 > MOST_MEASURED_MM3:
        return f"The labels hold {volume_mm3 / 1000:.0f} mL, too much to be a head's vessels."
    try:
        require_vessels(segments.given.labels)
    except InputError as error:
        return str(error)
    return None if volume_mm3 else "No vessels were found."


def _require_same_head(scan: Volume, segments: Segments) -> None:
    labels = segments.given.labels
    sample = segments.where[:: len(segments.where) // 1000 + 1]
    index = scan.to_index(
        labels.to_point(np.transpose(np.unravel_index(sample, labels.array.shape)))
    )
    inside = ((index > -1) & (index < scan.array.shape)).all(axis=1)
    if inside.mean() < 0.5:
        raise InputError("Most of the labels lie outside the scan. Are they of another scan?")


def _with_candidates(study: Analysis, found: list[Candidate]) -> Analysis:
    """The vessel under the neck decides, since a dim sac may itself be labelled vein."""
    arterial = tuple(each for each in found if not is_in_vein(study.labels, each.parent_point))
    if left_out := len(found) - len(arterial):
        note = Notice(ON_VEINS.format(count=left_out))
        emit([note])
        study = replace(study, warnings=(*study.warnings, note))
    return replace(study, candidates=arterial)


def _with_artefacts(study: Analysis) -> Analysis:
    """A finding that the scan itself may have made says so, and goes to the end of its list."""
    doubt = Artefacts(study.scan).doubt
    if study.candidates:
        doubts = [
            (doubt(each.point, each.measures["max_diameter_mm"] or 0), each)
            for each in study.candidates
        ]
        doubted = (replace(c, warnings=(*c.warnings, f"{d.capitalize()}.")) for d, c in doubts if d)
        study = replace(study, candidates=(*(c for d, c in doubts if not d), *doubted))
    if (measured := study.measurements) and measured.stenoses:
        notes = {
            each: d for each in measured.stenoses if (d := doubt(each.point, 2 * each.throat_mm))
        }
        noted = (replace(s, note="; ".join(filter(None, (s.note, d)))) for s, d in notes.items())
        narrowings = (*(each for each in measured.narrowings if each not in notes), *noted)
        study = replace(study, measurements=replace(measured, narrowings=narrowings))
    return study


def _own_segments_notice(segments: Segments) -> Notice:
    names = ", ".join(term.name for term in segments.own.values())
    return Notice(f"These segments keep their names, and are measured as arteries: {names}.")
