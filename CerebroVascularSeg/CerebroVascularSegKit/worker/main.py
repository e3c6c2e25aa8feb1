"""The script that PythonSlicer runs: the module that `command.json` names, on its own path.

The command comes in a file, and the path and environment are set here, because PythonSlicer is a
launcher that reads some arguments itself and applies Slicer's own settings.
"""

import json
import os
import runpy
import sys
from pathlib import Path

_SLICERS_OWN = (
    "ITK_AUTOLOAD_PATH",  # Its plugins are built for another ITK than the worker's SimpleITK.
    *("PIP_CONSTRAINT", "PIP_PREFIX", "PIP_REQUIRE_VIRTUALENV", "PIP_USER"),
)

if __name__ == "__main__":
    for name in _SLICERS_OWN:
        os.environ.pop(name, None)
    command = json.loads(Path("command.json").read_text(encoding="utf-8"))
    own_folder = Path(__file__).resolve().parent
    sys.path[:] = command["path"] + [p for p in sys.path if Path(p).resolve() != own_folder]
    sys.argv[1:] = command["arguments"]
    sys.dont_write_bytecode = False
    runpy.run_module(command["module"], run_name="__main__", alter_sys=True)
