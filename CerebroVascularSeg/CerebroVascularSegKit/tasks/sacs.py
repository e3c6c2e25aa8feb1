"""Aneurysms, measured by a worker that keeps the vessels, so that it can follow a dragged neck."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from slicer.i18n import tr as _

from CerebroVascularSegLib import InputError
from CerebroVascularSegLib.core.settings.aneurysms import FindParams
from CerebroVascularSegLib.core.settings.shapes import SmoothnessParams, checked

from ..scene import candidates, models, sacs
from ..scene.segments import record_of
from ..scene.volumes import Node, require_present, write_scan
from ..worker.jobs import Task
from ..worker.resident import Resident

_INSIDE_MM = 0.3  # A point this far above the neck says on which side the sac is.
_SAC_FILE = "sac.vtp"
_FOUND_FOLDER = "candidates"


class SacMeasurer:
    """Close it when it is no longer needed. Closing the scene does so too."""

    def __init__(self) -> None:
        self._worker = Resident()

    def close(self) -> None:
        """End the worker."""
        self._worker.close()

    def opening(self, vessels: Node, frame: Node) -> Task[None]:
        """Have the worker hold the vessels as they are now."""

        def request(folder: Path) -> dict[str, Any]:
            scan = frame is not vessels and write_scan(frame, folder / "scan.nrrd")
            written = models.write_vessels(vessels, folder)
            return {"do": "open vessels", "vessels": written, "image": scan}

        return self._worker.opening((models.state_of(vessels), models.state_of(frame)), request)

    def finding(
        self,
        vessels: Node,
        scan: Node | None,
        point: Sequence[float],
        parameters: Mapping[str, Any],
    ) -> Task[Node]:
        """The sac at a point, which is in LPS."""
        frame, params = models.frame_of(vessels, scan), checked(SmoothnessParams, parameters)
        arguments = {"point": list(map(float, point)), "smoothness": params.smoothness}
        surface, record = yield from self._measuring(vessels, frame, arguments)
        models.see_through(vessels)
        return sacs.add_sac(surface, record, vessels, frame)

    def listing(
        self, vessels: Node, scan: Node | None, parameters: Mapping[str, Any], earlier: Node | None
    ) -> Task[Node]:
        """The table of candidates. What the user decided in an `earlier` one carries over."""
        frame, params = models.frame_of(vessels, scan), checked(FindParams, parameters)
        yield from self.opening(vessels, frame)
        request = {"do": "find", "output": _FOUND_FOLDER, "arguments": asdict(params)}
        report = yield from self._worker.asking(request)
        require_present(vessels)
        require_present(frame)
        folder = self._worker.folder / _FOUND_FOLDER
        surfaces = [models.read_polydata(folder / name) for name in report.pop("files")]
        return candidates.add_candidates(report, surfaces, vessels, frame, earlier)

    def following(self, sac: Node) -> Task[Node]:
        """Measure above the sac's plane as it lies now. An edited sac is left for a new one."""
        neck, vessels, frame = map(sac.GetNodeReference, (sacs.NECK, sacs.VESSELS, sacs.FRAME))
        if not (neck and vessels and frame):
            message = _("The neck, the vessels or the scan of {name} is gone.")
            raise InputError(message.format(name=sac.GetName()))
        centre, normal = np.split(np.array(sacs.pose_of(neck)), 2)
        before = record_of(sac)
        normal *= 1 if normal @ sacs.measured_neck(sac)[1] >= 0 else -1
        arguments = {
            "point": (centre + _INSIDE_MM * normal).tolist(),
            "neck_point": centre.tolist(),
            "neck_normal": normal.tolist(),
            "smoothness": before["parameters"]["smoothness"],
        }
        surface, record = yield from self._measuring(vessels, frame, arguments)
        require_present(sac)
        if sacs.edited(sac):
            models.conceal(sac, neck)
            return sacs.add_sac(surface, record, vessels, frame)
        sacs.set_sac(sac, surface, record)
        return sac

    def _measuring(
        self, vessels: Node, frame: Node, arguments: Mapping[str, Any]
    ) -> Task[tuple[Any, dict[str, Any]]]:
        yield from self.opening(vessels, frame)
        request = {"do": "sac", "output": _SAC_FILE, "arguments": arguments}
        record = yield from self._worker.asking(request)
        require_present(vessels)
        require_present(frame)
        return models.read_polydata(self._worker.folder / _SAC_FILE), record
