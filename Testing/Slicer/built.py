"""The modules folder of a built extension, laid out as the CMake lists say."""

import re
import shutil
from pathlib import Path

_CHECKOUT = Path(__file__).resolve().parents[2]


def listed(folder):
    return re.findall(r"^    (\S+)$", _lists(folder), re.MULTILINE)


def build(destination):
    for folder in ("CerebroVascularSeg", "CerebroVascularSegLib"):
        root = destination / folder if "WITH_SUBDIR" in _lists(folder) else destination
        for name in listed(folder):
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(_CHECKOUT / folder / name, root / name)
    return destination


def _lists(folder):
    return (_CHECKOUT / folder / "CMakeLists.txt").read_text()
