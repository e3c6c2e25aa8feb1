"""Edits and reviews of a segmentation, by a worker that keeps the scan."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import slicer
from slicer.i18n import tr as _

from CerebroVascularSegLib import InputError, Volume
from CerebroVascularSegLib.core.changes import Change, History, ReviewItem
from CerebroVascularSegLib.core.messages import as_message, sparse
from CerebroVascularSegLib.core.settings.editing import TOOLS
from CerebroVascularSegLib.core.terms import VESSEL

from ..scene import inputs
from ..scene.corrections import Corrections
from ..scene.label_maps import read_labels
from ..scene.result import VesselResult
from ..scene.volumes import Node, modality_of
from ..scene.voxel_data import ijk_to_ras
from ..worker.jobs import Task
from ..worker.resident import Resident

Points = Sequence[Sequence[float]]


@dataclass(frozen=True)
class Review:
    """A list of places, which fits the labels for as long as their `history` does."""

    case: Corrections
    history: History
    items: list[ReviewItem] = field(repr=False)

    def is_fixed(self, item: ReviewItem) -> bool:
        """Whether most of the fix was in place when the labels were last read."""
        return bool((self.case.labels.flat[item.fix.sites] == item.fix.after).mean() > 0.5)

    def accept(self, item: ReviewItem) -> Change:
        """Make an item's fix, except in voxels that have changed since the review."""
        self.case.read()
        _require_fit(self.case, self.history)
        return self.case.apply(item.fix)


class Workbench:
    """The worker, and the history of each segmentation. Closing the scene closes it."""

    def __init__(self) -> None:
        self._worker, self._cases = Resident(), dict[str, Corrections]()
        self._observer: int | None = None

    def case(self, scan: Node, node: Node) -> Corrections:
        """The segmentation as it is now."""
        scene = slicer.mrmlScene
        if self._observer is None:
            self._observer = scene.AddObserver(scene.EndCloseEvent, lambda *_event: self.close())
        self._cases = {k: c for k, c in self._cases.items() if scene.IsNodePresent(c.node)}
        if case := self.known(node):
            case.scan = scan
            case.read()
        else:
            case = self._cases[node.GetID()] = Corrections(node, scan)
        return case

    def known(self, node: Node | None) -> Corrections | None:
        """The segmentation as it was last seen, if it was."""
        return next((case for case in self._cases.values() if case.node is node), None)

    def close(self) -> None:
        """End the worker, and forget what could be undone."""
        self._worker.close()
        self._cases.clear()
        if self._observer is not None:
            slicer.mrmlScene.RemoveObserver(self._observer)
            self._observer = None

    def opening(self, scan: Node, node: Node) -> Task[Corrections]:
        """Have the worker ready for this scan."""
        case = self.case(scan, node)
        grid, modality = case.grid, modality_of(scan)
        grids = tuple(tuple(ijk_to_ras(each).round(4).flat) for each in (case.image, grid))
        key = (scan.GetID(), scan.GetImageData().GetMTime(), modality, grid.array.shape, grids)
        request = {"do": "open", "scan": as_message(case.image), "modality": modality}
        request |= {"shape": grid.array.shape, "grid": [grid.spacing, grid.origin, grid.direction]}
        yield from self._worker.opening(key, lambda _folder: request)
        return case

    def editing(
        self,
        scan: Node,
        node: Node,
        tool: str,
        points: Points,
        segment: str = "",
        roi: Node | None = None,
        **options: Any,
    ) -> Task[Change]:
        """One edit. `points` are RAS positions in the views, and `segment` is a name."""
        _check(tool, len(points), segment, roi, options)
        request = {"points": [inputs.from_world(point, node) for point in points]}
        region = roi and as_message(inputs.box_of(roi, node))
        case = yield from self.opening(scan, node)
        if segment or not node.GetSegmentation().GetNumberOfSegments():
            label = case.number_of(segment or VESSEL.name)
            options |= {"label": label} if tool in ("trace", "relabel") else {}
        result = VesselResult.of(node) if tool == "sensitivity" else None
        score = result.score.on(case.grid) if result and not result.regridded else None
        more = {"region": region, "score": score and [score.sites, score.values]}
        reply = yield from self._asking(case, do=tool, options=options, **request, **more)
        return case.apply(Change(**reply["change"]))

    def proposing(
        self, scan: Node, node: Node, segment: str, tool: str, points: Points, **options: Any
    ) -> Task[tuple[Change, Volume]]:
        """An edit of the segment with this ID alone, not yet made; and the grid that it is on."""
        _check(tool, len(points), "", None, options)
        case = yield from self.opening(scan, node)
        grid, places = case.grid, [inputs.from_world(point, node) for point in points]
        own = sparse(read_labels(node, grid, [segment])[0])
        request = {"do": tool, "points": places, "options": options, "labels": own, "original": own}
        reply = yield from self._worker.asking(request)
        return Change(**reply["change"]), grid

    def reviewing(
        self, scan: Node, node: Node, other: Node | None, methods: Sequence[str]
    ) -> Task[Review]:
        """`other` labels and the results of `methods` are second opinions."""
        against = other and as_message(inputs.mask_of(other, node))
        case = yield from self.opening(scan, node)
        request = {"against": against, "methods": list(methods), "points": [], "options": {}}
        reply = yield from self._asking(case, do="review", **request)
        items = [
            ReviewItem(**item | {"fix": Change(**item["fix"]), "point": tuple(item["point"])})
            for item in reply["items"]
        ]
        return Review(case, case.history, items)

    def _asking(self, case: Corrections, **request: Any) -> Task[dict[str, Any]]:
        history = case.history
        request |= {"labels": sparse(case.labels), "original": sparse(case.original)}
        reply = yield from self._worker.asking(request)
        case.read()  # Slicer was in use meanwhile.
        _require_fit(case, history)
        return reply


def _require_fit(case: Corrections, history: History) -> None:
    if case.history is not history:
        raise InputError(
            _("{name} was replaced or resampled meanwhile; try again.").format(
                name=case.node.GetName()
            )
        )


def _check(tool: str, count: int, segment: str, roi: Node | None, options: dict[str, Any]) -> None:
    if tool not in TOOLS:
        raise InputError(
            _("There is no tool {tool!r}; choose one of {tools}.").format(
                tool=tool, tools=", ".join(TOOLS)
            )
        )
    params, clicks = TOOLS[tool]
    if unknown := set(options) - set(params.declared()):
        raise InputError(
            _("{tool} takes no {unknown}.").format(tool=tool, unknown=", ".join(sorted(unknown)))
        )
    checked = params(**options)
    options.update({name: getattr(checked, name) for name in params.declared()})
    if roi and tool not in ("prune", "sensitivity"):
        raise InputError(_("{tool} takes no region.").format(tool=tool))
    clicks = 0 if roi else clicks
    if count != clicks and not (tool == "keep" and count):
        raise InputError(
            _("{tool} needs {clicks} points, but got {count}.").format(
                tool=tool, clicks=clicks, count=count
            )
        )
    if tool == "relabel" and not segment:
        raise InputError(_("relabel needs the name of a segment."))
