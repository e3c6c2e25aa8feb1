"""A scan and its labels, with a method for each correction."""

import os
from collections.abc import Sequence
from numbers import Integral
from pathlib import Path
from typing import Any, cast

import numpy as np

from ..core.changes import Change, History, ReviewItem
from ..core.checks import check_scan, emit
from ..core.errors import InputError
from ..core.label_maps import AnyLabels, NamedLabels, lineage, pad_to_cover, to_label_map
from ..core.progress import Progress, part, silent
from ..core.results import (
    DEFAULT_SENSITIVITY,
    Segmentation,
    mask_at,
    provenance_header,
)
from ..core.screening.grids import doubt_placement
from ..core.settings import Method
from ..core.settings.editing import (
    SECOND_OPINIONS,
    ExtentParams,
    LocalSensitivityParams,
    PruneParams,
    TraceParams,
)
from ..core.terms import ARTERY, VESSEL, terms_for
from ..core.volume import Array, Volume, voxel_hash
from ..io.images import write_volume
from ..methods.connectivity import is_inside
from . import places
from .grids import image_on_grid, labels_on_grid
from .prune import leaving_the_scan, select_pruned
from .review.ranked_list import review
from .sensitivity import rethreshold
from .split import find_contact
from .trace import trace
from .tree import BranchTree, find_connected, select_extent

Point = Sequence[float] | Array


class LabelEditor:
    """Corrects labels by the branch. Points are LPS millimetres, and may miss by 2 mm.

    Each edit returns what it changed. One that raises `InputError` has changed nothing.

    Examples:
        >>> import CerebroVascularSegLib as cvs
        >>> head = cvs.make_phantom(spacing_mm=2)
        >>> editor = cvs.LabelEditor(head.scan, head.labels)
        >>> editor.remove(head.aneurysm_point).counts["removed"] > 0
        True
        >>> editor.provenance["lineage"]["edits"]
        {'remove': 1}
    """

    def __init__(
        self,
        scan: Volume,
        labels: AnyLabels,
        *,
        original: AnyLabels | None = None,
        score: Volume | None = None,
    ) -> None:
        """Take a copy of the labels.

        Args:
            scan: The angiogram.
            labels: A result, or any label map. It keeps its own grid, padded to cover the scan.
            original: The labels before they were corrected elsewhere, such as with a brush.
                `prune`, `set_sensitivity` and `review` spare every voxel that differs from it.
            score: For `set_sensitivity`. By default the result's own, or else that of `auto`.
        """
        if isinstance(labels, Segmentation):
            score = score or labels.score
        self._source, given = check_scan(scan), to_label_map(labels, "The label image")
        self._provenance, self._terms = given.provenance, given.terms
        emit(doubt_placement(given.labels, scan))
        grid = pad_to_cover(given.labels, scan)
        source = to_label_map(original, "The original").labels if original else grid
        first = labels_on_grid(source, grid)
        dtype = np.promote_types(grid.array.dtype, first.dtype)
        self._labels, self._original = (
            grid.with_array(grid.array.astype(dtype)),
            first.astype(dtype),
        )
        self._scan = grid.with_array(image_on_grid(self._source, grid))
        painted = original and not given.lineage["edits"] and (first != grid.array).any()
        self._painted = {"paint": 1} if painted else {}
        self._score = None if score is None else image_on_grid(score, grid)
        self._method_scores: dict[str, Array] = {}
        self._history = History()

    @property
    def labels(self) -> Volume:
        """A copy of the labels as they are now."""
        return self._labels.with_array(self._labels.array.copy())

    @property
    def provenance(self) -> dict[str, Any]:
        """How the labels began, and how many edits of each kind are in force."""
        return provenance_header() | {
            "stage": "edit",
            "lineage": lineage(self._provenance, {**self._history.counts, **self._painted}),
            "input_sha256": voxel_hash(self._source),
        }

    @property
    def result(self) -> NamedLabels:
        """The labels with their provenance and names, for `consensus` and `export_dataset`."""
        terms, highest = self._terms, self._labels.array.max()
        by_default = terms in ((), (VESSEL,), (ARTERY,))  # A second label then is Vein.
        if by_default and (not terms or highest > terms[0].label):
            terms = terms_for(highest) or terms
        return NamedLabels(self.labels, self.provenance, terms)

    def trace(
        self,
        start: Point,
        end: Point,
        *,
        label: int | None = None,
        max_gap_mm: float = TraceParams.max_gap_mm,
    ) -> Change:
        """Add the vessel between two points, without overwriting any label.

        Args:
            start, end: Points on the vessel, whether it is labelled there or not.
            label: By default that of the vessel which is closest to either point.
            max_gap_mm: The longest stretch with no signal that the trace may cross.

        Returns:
            The voxels that changed.
        """
        params, ends = TraceParams(max_gap_mm=max_gap_mm), self._points(start, end)
        path, index = trace(self._scan, self._labels.array, ends, params)
        index = index[self._labels.array[tuple(index.T)] == 0]
        if label is None:
            closest, distances_mm = places.nearest_labels(self._labels, path[[0, -1]])
            label = int(closest[distances_mm.argmin()])
        return self._apply("trace", index, self._admit_label(label))

    def remove(self, point: Point, *, extent: str = "branch") -> Change:
        """Remove a part of the label under a point. Other labels stay.

        Args:
            point: On the vessel.
            extent: The "branch" between two junctions, all "beyond" the point, or its "tree".

        Returns:
            The voxels that changed.
        """
        return self._apply("remove", self._select(point, extent), 0)

    def relabel(self, point: Point, label: int, *, extent: str = "branch") -> Change:
        """Give another label to what `remove` would remove.

        Args:
            point, extent: As for `remove`.
            label: From 1 to 65535. After `separate`, artery is 1 and vein is 2.

        Returns:
            The voxels that changed.
        """
        return self._apply("relabel", self._select(point, extent), self._admit_label(label))

    def keep(self, *points: Point) -> Change:
        """Remove everything that is not connected to one of the points.

        Args:
            *points: One on each tree to keep.

        Returns:
            The voxels that changed.
        """
        if not points:
            raise InputError("Keeping a tree needs a point on it.")
        index, joined = find_connected(self._mask(), self._on_labels(*points))
        return self._apply("keep", index[~joined], 0)

    def split(self, one: Point, other: Point) -> Change:
        """Part two vessels that touch, or cut one vessel.

        Args:
            one, other: A point on each vessel near the contact, or on each side of the cut.

        Returns:
            The voxels that changed.
        """
        contact = find_contact(self._scan, self._labels, self._on_labels(one, other))
        return self._apply("split", contact, 0)

    def prune(
        self,
        *,
        region: Volume | None = None,
        min_length_mm: float = 0.0,
        min_radius_mm: float = 0.0,
    ) -> Change:
        """Remove twigs and loose components. It disconnects nothing, and spares corrections.

        Args:
            region: A mask on any grid. Only the branches that lie wholly inside it go.
            min_length_mm: Shorter twigs and components go.
            min_radius_mm: Thinner branches go, from the tips inwards.

        Returns:
            The voxels that changed.
        """
        params = PruneParams(min_length_mm=min_length_mm, min_radius_mm=min_radius_mm)
        if not params.min_length_mm and not params.min_radius_mm:
            raise InputError("Pruning needs a least length or a least radius.")
        if not self._labels.array.any():
            raise InputError("The labels are empty, so there is nothing to prune.")
        tree = BranchTree(self._mask())
        at = tuple(tree.index.T)
        spared = self._labels.array[at] != self._original[at]
        spared |= leaving_the_scan(self._labels, tree.index)
        if region is not None:
            spared |= ~is_inside(region, self._labels.to_point(tree.index))
        pruned = tree.index[select_pruned(tree, params, spared)]
        return self._apply("prune", pruned, 0, sweeping=True)

    def set_sensitivity(
        self,
        sensitivity: float,
        region: Volume | Point,
        *,
        radius_mm: float = LocalSensitivityParams.radius_mm,
        progress: Progress = silent,
    ) -> Change:
        """Segment a region again. It spares corrections.

        Args:
            sensitivity: From 0, only the surest vessels, to 1, everything that might be one.
            region: A mask on any grid, or the centre of a ball.
            radius_mm: Of that ball.
            progress: Receives the fraction done and the stage, if `auto` has to be run.

        Returns:
            The voxels that changed.
        """
        params = LocalSensitivityParams(sensitivity=sensitivity, radius_mm=radius_mm)
        place = region if isinstance(region, Volume) else self._points(region)[0]

        def score() -> Array:
            return self._score_of("auto", progress) if self._score is None else self._score

        index, after = rethreshold(self._labels, place, params, score)
        return self._apply("sensitivity", index, after, sweeping=True)

    def review(
        self, against: Sequence[str | AnyLabels] = SECOND_OPINIONS, *, progress: Progress = silent
    ) -> list[ReviewItem]:
        """Find likely gaps, false branches and missed branches, and disagreements with others.

        Args:
            against: Names of methods to run, and label maps of other tools or raters. Each
                method takes as long as `segment` does with it. With `()`, the labels are compared
                with the scan alone, which is several times as quick.
            progress: Receives the fraction done and the stage.

        Returns:
            The places with their fixes, the likeliest errors first.
        """
        others = []
        against = [against] if isinstance(against, str | AnyLabels) else against
        runs = sum(isinstance(other, str) for other in against)
        done = 0
        for other in against:
            if isinstance(other, str):
                share = part(progress, done / (runs + 1), (done + 1) / (runs + 1))
                done += 1
                others.append(mask_at(self._score_of(other, share), DEFAULT_SENSITIVITY))
            else:
                opinion = to_label_map(other, "The image to compare with").labels
                others.append(labels_on_grid(opinion, self._labels) != 0)
        corrected = self._labels.array != self._original
        last_share = part(progress, runs / (runs + 1), 1)
        return review(self._scan, self._labels, corrected, others, last_share)

    def accept(self, item: ReviewItem) -> Change:
        """Make an item's fix, except in voxels that have changed since the review.

        Args:
            item: From `review`.

        Returns:
            The voxels that changed.
        """
        return self._history.apply(item.fix, self._labels.array, self._original)

    def undo(self) -> Change:
        """Take back the last edit."""
        return self._history.undo(self._labels.array, self._original)

    def redo(self) -> Change:
        """Make the last edit that was undone again."""
        return self._history.redo(self._labels.array, self._original)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the labels with their provenance and names.

        Args:
            path: Its suffix picks the format.
        """
        result = self.result
        write_volume(result.labels, Path(path), result.provenance, result.terms)

    def _mask(self, label: int | None = None) -> Volume:
        array = self._labels.array
        return self._labels.with_array(array != 0 if label is None else array == label)

    def _points(self, *points: Any) -> Array:
        return places.check_clicks(points, self._source)

    def _on_labels(self, *points: Point) -> Array:
        return np.array([places.snap_to_label(self._labels, at) for at in self._points(*points)])

    def _select(self, point: Point, extent: str) -> Array:
        """Within the label under the point, so that an artery takes no vein with it."""
        ExtentParams(extent=extent)
        seed = self._on_labels(point)
        mask = self._mask(self._labels.array[tuple(seed[0])])
        return select_extent(mask, seed[0], extent)

    def _admit_label(self, label: int) -> int:
        """A label that the arrays can hold, once they are widened if need be."""
        if not isinstance(label, Integral) or not 0 < label < 2**16:
            raise InputError(f"A label is a whole number from 1 to 65535, not {label!r}.")
        if label > np.iinfo(self._original.dtype).max:
            self._labels = self._labels.with_array(self._labels.array.astype(np.uint16))
            self._original = self._original.astype(np.uint16)
        return label

    def _score_of(self, method: str, progress: Progress) -> Array:
        if method not in self._method_scores:
            from ..methods.pipeline import segment

            score = segment(self._source, cast(Method, method), progress=progress).score
            self._method_scores[method] = image_on_grid(score, self._labels)
        return self._method_scores[method]

    def _apply(self, name: str, index: Array, after: Array | int, sweeping: bool = False) -> Change:
        labels = self._labels.array
        change = Change.of(name, labels, places.sites_of(index, labels.shape), after, sweeping)
        return self._history.apply(change, labels, self._original)
