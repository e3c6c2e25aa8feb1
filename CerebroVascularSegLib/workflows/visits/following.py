"""From a patient's visits to what changed."""

import os
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

from ...core.errors import InputError
from ...core.label_maps import AnyLabels
from ...core.progress import Progress, part, silent
from ...core.volume import Volume
from ...follow_up.comparison import FollowUp, compare
from ...follow_up.visit import Visit
from ...io.folders.ownership import read_record
from ...io.images import load
from ...io.request import Request
from ..analysis.record import RECORD
from ..analysis.result import Analysis
from .dates import as_date, years_of
from .loading import read_visit, visit_of

Given = Analysis | Volume | str | os.PathLike[str]
_LOADING_SHARE = 0.75


def compare_visits(
    *visits: Given,
    labels: Sequence[AnyLabels | None] = (),
    dates: Sequence[str | date] = (),
    same_person: bool = False,
    progress: Progress = silent,
) -> FollowUp:
    """Say what changed in a patient's arteries, each change against the noise of these scans.

    Args:
        *visits: Two or more, the earliest first. Each is a scan or its path, an `Analysis`, or the
            folder of one. The last is compared with the first, and the others add to each curve.
        labels: For each visit that is a scan, its corrected vessels, or None to segment it.
        dates: One for each visit, such as "2025-03-31". By default those of the DICOM series or of
            the studies are used, if all have one.
        same_person: Go on even if the arteries do not match.
        progress: Receives the fraction done and the stage. It may raise `Cancelled`.

    Returns:
        A verdict on each sac, stenosis, occlusion and main artery, and the list of `changes`.

    Raises:
        InputError: A visit cannot be read, the dates are out of order, or the scans seem to be of
            different people.
    """
    if len(visits) < 2:
        raise InputError("A follow-up needs two visits or more.")
    for name, each in (("dates", dates), ("label maps", labels)):
        if each and len(each) != len(visits):
            raise InputError(f"There are {len(visits)} visits, but {len(each)} {name}.")
    years = years_of([as_date(each) for each in dates]) if dates else None
    for path in (Path(each) for each in visits if not isinstance(each, Analysis | Volume)):
        if not path.exists():
            raise InputError(f"{path} does not exist.")
    share, loaded = _LOADING_SHARE / len(visits), []
    for n, (visit, vessels) in enumerate(zip(visits, labels or [None] * len(visits), strict=True)):
        loaded.append(_load(visit, vessels, part(progress, n * share, (n + 1) * share)))
    if not dates and len(known := [when for _, when in loaded if when]) == len(visits):
        years = years_of(known)
    comparing = part(progress, _LOADING_SHARE, 1)
    return compare([visit for visit, _ in loaded], years, same_person, comparing)


def _load(given: Given, vessels: AnyLabels | None, progress: Progress) -> tuple[Visit, date | None]:
    is_study = not isinstance(given, Analysis | Volume) and (Path(given) / RECORD).exists()
    if vessels is not None and (is_study or isinstance(given, Analysis)):
        raise InputError("A finished study has its own labels. Give labels only with a scan.")
    if isinstance(given, Analysis):
        return visit_of(given), None
    when = None
    if not isinstance(given, Volume):
        if is_study:
            when = read_record(Path(given) / RECORD).get("date")
            return read_visit(Path(given), progress), _date_if_any(when)
        found = load(Path(given), Request(), part(progress, 0, 0.1))
        when = found.layout and found.layout.frames[0].file.header.get("StudyDate")
        given = found.volume
    from ..analysis.stages import analyse

    return visit_of(analyse(given, vessels, progress=part(progress, 0.1, 1))), _date_if_any(when)


def _date_if_any(text: object) -> date | None:
    with suppress(InputError):
        return as_date(str(text))
    return None
