"""Where the worker's packages are. Only a whole, proven installation is ever recorded."""

import json
import os
import sys
import sysconfig
from pathlib import Path

from .. import LIBRARY

_FORMAT = 1
REQUIREMENTS = LIBRARY / "requirements.txt"


def home() -> Path:
    """This user's folder for this kind of Python, which outlives an update of Slicer."""
    if os.environ.get("CVSEG_HOME"):
        base = Path(os.environ["CVSEG_HOME"]).absolute()
    else:
        base = _user_data() / "CerebroVascularSeg"
    return base / f"{sys.implementation.cache_tag}-{sysconfig.get_platform()}"


def installed() -> Path | None:
    """The package folder; None if there is none, or if this release needs other packages."""
    folder, requirements = recorded()
    return folder if requirements == _requirements() else None


def recorded() -> tuple[Path | None, list[str]]:
    """The package folder of the last installation, and what it was made from."""
    try:
        record = json.loads((home() / "installed.json").read_text(encoding="utf-8"))
        folder = next(path for path in home().glob("env-*") if path.name == record["folder"])
        return folder, record["requirements"]
    except (OSError, ValueError, LookupError, TypeError, StopIteration):
        return None, []


def record(folder: Path) -> None:
    """Switch to the packages in a folder of `home()`."""
    scratch = folder / "installed.json"
    content = {"format_version": _FORMAT, "folder": folder.name, "requirements": _requirements()}
    scratch.write_text(json.dumps(content), encoding="utf-8")
    scratch.replace(home() / scratch.name)


def _requirements() -> list[str]:
    return REQUIREMENTS.read_text(encoding="utf-8").splitlines()


def _user_data() -> Path:
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home())
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Application Support"
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
