"""Correcting and reviewing labels from file to file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.changes import Change, ReviewItem
from ..core.checks import emit, warn_unused
from ..core.errors import InputError
from ..core.parameters import flag
from ..core.progress import Progress, part
from ..core.settings import METHODS
from ..core.settings.editing import (
    ExtentParams,
    LocalSensitivityParams,
    PruneParams,
    TraceParams,
)
from ..io.images import read
from ..io.outputs import check_output, check_outputs
from ..io.records import read_labels, read_vessels
from ..io.request import Spacing
from ..io.reviews import read_review, write_review
from .on_demand import OnDemand

if TYPE_CHECKING:
    from ..editing.editor import LabelEditor

Points = Sequence[Sequence[float]]


@dataclass(frozen=True, kw_only=True)
class EditFiles:
    """A scan and its labels."""

    image: Path
    labels: Path
    series: str | None = None
    spacing: Spacing = None
    original: Path | None = None
    score: Path | None = None

    @property
    def files(self) -> list[Path]:
        """What no output may overwrite."""
        return [path for path in (self.image, self.labels, self.original, self.score) if path]

    def open_editor(self, progress: Progress, points: Points = ()) -> "LabelEditor":
        """An editor, if the files can be read and the points lie in the scan."""
        labels = read_vessels(self.labels, spacing=self.spacing)
        original = read_labels(self.original, spacing=self.spacing) if self.original else None
        scan = read(self.image, series=self.series, spacing=self.spacing, progress=progress)
        score = read(self.score, spacing=self.spacing) if self.score else None

        from ..editing import places
        from ..editing.editor import LabelEditor  # Bad files are refused before numba is loaded.

        places.check_clicks(points, scan)
        return LabelEditor(scan, labels, original=original, score=score)


@dataclass(frozen=True, kw_only=True)
class Edits:
    """What to do, in the order in which it is done."""

    review: Path | None = None
    accept: Sequence[float] = ()
    sensitivity: float | None = None
    around: Points = ()
    region: Path | None = None
    trace_from: Points = ()
    trace_to: Points = ()
    split: Points = ()
    split_from: Points = ()
    relabel: Points = ()
    remove: Points = ()
    keep: Points = ()
    label: int | None = None
    extent: str = "branch"
    parameters: Mapping[str, Any] = field(default_factory=dict)

    @property
    def points(self) -> Points:
        """Every point."""
        pairs = (*self.trace_from, *self.trace_to, *self.split, *self.split_from)
        return (*self.around, *pairs, *self.relabel, *self.remove, *self.keep)

    def options(self, params: type[TraceParams | PruneParams | LocalSensitivityParams]) -> Any:
        """The parameters that were given for one kind of edit, checked."""
        given = {name: v for name, v in self.parameters.items() if name in params.declared()}
        params(**given)
        return given

    def check(self) -> None:
        """Refuse options that do not fit together."""
        ExtentParams(extent=self.extent)
        pruning, sensitive = self.options(PruneParams), self.sensitivity is not None
        self.options(TraceParams)
        LocalSensitivityParams(
            sensitivity=self.sensitivity or 0, **self.options(LocalSensitivityParams)
        )
        faults = {
            "Each --trace-from needs one --trace-to.": len(self.trace_from) != len(self.trace_to),
            "Each --split needs one --split-from.": len(self.split) != len(self.split_from),
            "--relabel needs the new --label.": self.relabel and self.label is None,
            "--review and --accept need each other.": bool(self.review) != bool(self.accept),
            "--sensitivity needs --around or --region.": sensitive
            and not (self.around or self.region),
            "--around needs --sensitivity.": self.around and not sensitive,
            "--region needs --sensitivity or pruning.": self.region and not (sensitive or pruning),
            "No edit was given; see cvseg edit --help.": not (
                self.points or self.accept or sensitive or pruning
            ),
        }
        for message, found in faults.items():
            if found:
                raise InputError(message)
        if not self.trace_from:
            warn_unused(
                dict.fromkeys(map(flag, self.options(TraceParams)), True), "without a trace"
            )
            warn_unused(
                {"--label": self.label and not self.relabel}, "without --relabel or a trace"
            )
        warn_unused(
            {"--radius-mm": "radius_mm" in self.parameters and not self.around}, "without --around"
        )
        if not self.remove and not self.relabel:
            warn_unused({"--extent": self.extent != "branch"}, "without --remove or --relabel")


def edit_files(
    case: EditFiles, edits: Edits, output: Path, progress: Progress
) -> tuple[list[Change], dict[str, Any]]:
    """Make every edit or none. Returns what each changed, and the provenance."""
    edits.check()
    warn_unused({"--score": case.score and edits.sensitivity is None}, "without --sensitivity")
    check_outputs([output], [*case.files, edits.region])
    region = read_labels(edits.region, spacing=case.spacing).labels if edits.region else None
    editor = case.open_editor(part(progress, 0, 0.3), edits.points)
    progress(0.3, "Editing")
    changes = [editor.accept(item) for item in _chosen_items(edits, editor)]
    if edits.sensitivity is not None:
        ball, share = edits.options(LocalSensitivityParams), part(progress, 0.3, 0.8)
        regions: Sequence[Any] = edits.around or [region]
        for place in regions:
            changes.append(editor.set_sensitivity(edits.sensitivity, place, progress=share, **ball))
    if pruning := edits.options(PruneParams):
        changes.append(editor.prune(region=region, **pruning))
    for start, end in zip(edits.trace_from, edits.trace_to, strict=True):
        changes.append(editor.trace(start, end, label=edits.label, **edits.options(TraceParams)))
    changes += map(editor.split, edits.split, edits.split_from)
    changes += [editor.relabel(at, edits.label or 0, extent=edits.extent) for at in edits.relabel]
    changes += [editor.remove(at, extent=edits.extent) for at in edits.remove]
    if edits.keep:
        changes.append(editor.keep(*edits.keep))
    if not any(len(change.sites) for change in changes):
        emit(["The edits changed no voxel."])
    progress(0.9, "Writing")
    editor.write(output)
    return changes, editor.provenance


def review_files(
    case: EditFiles, against: Sequence[str], top: int, output: Path | None, progress: Progress
) -> list[ReviewItem]:
    """The first `top` items. Each of `against` is a method, a file, or "none"."""
    if top < 1:
        raise InputError(f"--top must be at least 1, but it is {top}.")
    opinions = [each for each in against if each != "none"]
    files = [Path(each) for each in opinions if each not in METHODS]
    others = [
        *OnDemand(files, partial(read_labels, spacing=case.spacing)),
        *(each for each in opinions if each in METHODS),
    ]
    if output:
        check_output(output, [*case.files, *files], (".json",))
    editor = case.open_editor(part(progress, 0, 0.1))
    items = editor.review(others, progress=part(progress, 0.1, 1))[:top]
    if output:
        write_review(items, editor.labels, output)
    return items


def _chosen_items(edits: Edits, editor: "LabelEditor") -> list[ReviewItem]:
    items = read_review(edits.review, editor.labels) if edits.review else []
    for number in edits.accept:
        if number not in range(1, len(items) + 1):
            raise InputError(f"{edits.review} has {len(items)} items, and no number {number:g}.")
    return [items[int(number) - 1] for number in edits.accept]
