"""Edits and aneurysm measures for Slicer, by a process that keeps its input between them.

It holds nothing that the scene does not, so it can be killed and started again at any time.
"""

from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.messages import dense
from ..core.progress import Progress
from ..core.settings.aneurysms import FindParams
from ..core.volume import Volume
from ..io.folders.results import claim_folder
from ..io.meshes import write_mesh
from .geometry.aneurysm import SAC, aneurysm_row, list_candidates, write_candidates
from .geometry.shapes import Source

if TYPE_CHECKING:  # Each worker loads only the kernels that it needs.
    from ..editing.mirror import Mirror
    from ..geometry.lumen import Lumen


class Resident:
    """Answers one request after another. The first is "open" or "open vessels"."""

    _editor: "Mirror"
    _lumen: "Lumen"

    def answer(self, request: Mapping[str, Any], progress: Progress) -> dict[str, Any]:
        """Carry out `request["do"]`: "review" or an edit after "open", else "sac" or "find"."""
        actions = {
            "open": self._open,
            "open vessels": self._open_vessels,
            "sac": self._measure_sac,
            "find": self._find_sacs,
        }
        return actions.get(request["do"], self._edit)(request, progress)

    def _open_vessels(self, request: Mapping[str, Any], progress: Progress) -> dict[str, Any]:
        from ..geometry.lumen import Lumen

        image = Path(request["image"]) if request["image"] else None
        self._lumen = Lumen(*Source(Path(request["vessels"]), image).read(progress))
        return {}

    def _measure_sac(self, request: Mapping[str, Any], progress: Progress) -> dict[str, Any]:
        from ..geometry.aneurysms.measures import measure_aneurysm

        self._lumen = self._lumen.with_params(request["arguments"]["smoothness"], None)
        found = measure_aneurysm(self._lumen, progress=progress, **request["arguments"])
        write_mesh(found.sac, Path(request["output"]))
        return {**found.provenance, **aneurysm_row(found)}

    def _find_sacs(self, request: Mapping[str, Any], progress: Progress) -> dict[str, Any]:
        params = FindParams(**request["arguments"])
        self._lumen = self._lumen.with_params(params.smoothness, None)
        found, report = list_candidates(self._lumen, None, params, progress)
        with claim_folder(Path(request["output"])) as folder:
            write_candidates(found, folder)
        return report | {"files": [SAC.format(rank=row["rank"]) for row in report["candidates"]]}

    def _open(self, request: Mapping[str, Any], progress: Progress) -> dict[str, Any]:
        from ..editing.mirror import Mirror, warm_up

        progress(0.5, "Loading the scan")
        scan = replace(Volume(**request["scan"]), modality=request["modality"])
        grid = Volume(np.zeros(request["shape"], np.uint8), *request["grid"])
        self._editor = Mirror(scan, grid)
        warm_up()
        return {}

    def _edit(self, request: Mapping[str, Any], progress: Progress) -> dict[str, Any]:
        action = request["do"]
        editor, points, options = self._editor, request["points"], request["options"]
        labels, original = (dense(editor.shape, *request[key]) for key in ("labels", "original"))
        score = dense(editor.shape, *request["score"]) if request.get("score") else None
        editor.follow(labels, original, score)
        region = Volume(**request["region"]) if request.get("region") else None
        if action == "review":
            against = [Volume(**request["against"])] if request["against"] else []
            against += request["methods"]
            return {"items": [asdict(item) for item in editor.review(against, progress=progress)]}
        if action == "sensitivity":
            change = editor.set_sensitivity(
                region=region or points[0], progress=progress, **options
            )
        elif action == "prune":
            change = editor.prune(region=region, **options)
        else:
            change = getattr(editor, action)(*points, **options)
        return {"change": asdict(change)}
