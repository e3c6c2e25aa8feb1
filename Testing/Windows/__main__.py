"""Run the tests on Windows Python under Wine. Arguments go to pytest, in place of the default."""

import subprocess
import sys
import tempfile
from pathlib import Path

from ..scans import DATA
from .wine import CHECKOUT, HOME, PYTHON, environment, set_up, windows_path

_LIBRARY = ["Testing/Library", "-m", "not real_data", "--numprocesses=2", "--dist=loadfile"]
# Every format, every command and the worker. Other tests make their inputs with SimpleITK, which
# by itself cannot write under such a name.
_PATHS = [
    "Testing/Library/io/test_paths.py",
    "Testing/Library/test_released.py",
    "Testing/Slicer/test_worker.py",
    "Testing/Slicer/test_standby.py",
]
# Western Windows has a code page for the second name, and none for the third.
_RUNS = {"Anna": _LIBRARY, "Zoë Müller": _PATHS, "张伟": _PATHS}
_NOT_JUDGED = """
Wine cannot judge these, so only a real Windows does:
- the access rights (ACLs) that outputs inherit from their folder;
- the locks that Excel and virus scanners hold on files (the tests simulate them);
- cancelling a worker with its children, as Wine's taskkill has no /T;
- symbolic links, and Dask, whose scheduler does not start;
- paths over 260 characters, network drives, and the desktop application."""
# Wine sets these itself and ignores what it is given, so they are changed inside.
_AS_USER = """
import os, sys
home = sys.argv.pop(1)
os.environ.update(USERPROFILE=home, TEMP=home + r"\\Temp", TMP=home + r"\\Temp")
import pytest
sys.exit(pytest.main())
"""


def run_as(home: Path, arguments: list[str]) -> int:
    """Run pytest as the user of this folder, which also gets every temporary file."""
    (home / "Temp").mkdir(parents=True)
    print(f"\nAs the user {home.name}", flush=True)
    options = ["-q", "-p", "no:cacheprovider", *arguments]
    # Wine cannot use a terminal's or a file's handles as a console, so every stream is a pipe.
    with subprocess.Popen(
        ["wine", PYTHON, "-c", _AS_USER, windows_path(home), *options],
        cwd=CHECKOUT,
        env=environment() | {"CVSEG_DATA": windows_path(DATA), "CVSEG_WINE": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    ) as process:
        assert process.stdout
        for line in process.stdout:
            print(line.decode("cp1252", "replace").rstrip(), flush=True)
    return process.returncode


def main() -> None:
    """Set up, run as each user, and say what was not shown."""
    set_up()
    with tempfile.TemporaryDirectory(prefix="users-", dir=HOME) as users:
        statuses = [run_as(Path(users, name), sys.argv[1:] or own) for name, own in _RUNS.items()]
    print(_NOT_JUDGED)
    sys.exit(any(statuses))


if __name__ == "__main__":
    main()
