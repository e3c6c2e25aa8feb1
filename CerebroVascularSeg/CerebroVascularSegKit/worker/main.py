"""The script that PythonSlicer runs: the module that `command.json` names, on its own path.

The command comes in a file, and the path is set here, because PythonSlicer is a launcher that
reads some arguments itself and puts Slicer's packages first on PYTHONPATH.
"""

import json
import runpy
import sys
from pathlib import Path

if __name__ == "__main__":
    command = json.loads(Path("command.json").read_text(encoding="utf-8"))
    own_folder = Path(__file__).resolve().parent
    sys.path[:] = command["path"] + [p for p in sys.path if Path(p).resolve() != own_folder]
    sys.argv[1:] = command["arguments"]
    sys.dont_write_bytecode = False
    runpy.run_module(command["module"], run_name="__main__", alter_sys=True)
