"""Our arteries' codes as one of Slicer's lists, so that its dialogs keep them and their sides."""

import json
import tempfile
from pathlib import Path
from typing import Any

import slicer

from CerebroVascularSegLib.core.arteries import VESSELS


def load_terminology() -> None:
    """Offer the list in Segment Editor, under the name that our segments refer to."""
    with tempfile.TemporaryDirectory(dir=slicer.app.temporaryPath) as folder:
        path = Path(folder, "CerebroVascularSeg.term.json")
        path.write_text(json.dumps(_terminology()), encoding="utf-8")
        slicer.modules.terminologies.logic().LoadTerminologyFromFile(str(path))


def _terminology() -> dict[str, Any]:
    """In dcmqi's schema. Of the vessels that share a code, the first gives the colour."""
    types: dict[str, dict[str, Any]] = {}
    for vessel in VESSELS.values():
        context, category, kind, side, *_region = vessel.term.entry.split("~")
        colour = {"recommendedDisplayRGBValue": vessel.rgb}
        entry = types.setdefault(kind, _code(kind) | colour)
        if vessel.side:
            sides = entry.setdefault("Modifier", [])
            if all(each["CodeValue"] != _code(side)["CodeValue"] for each in sides):
                sides.append(_code(side) | colour)
    return {
        "SegmentationCategoryTypeContextName": context,
        "@schema": "https://raw.githubusercontent.com/qiicr/dcmqi/master/doc/segment-context-schema.json#",
        "SegmentationCodes": {"Category": [_code(category) | {"Type": list(types.values())}]},
    }


def _code(text: str) -> dict[str, str]:
    keys = ("CodingSchemeDesignator", "CodeValue", "CodeMeaning")
    return dict(zip(keys, text.split("^"), strict=True))
