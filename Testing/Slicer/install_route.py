"""First use, for real: `python -m Testing.Slicer.install_route [5.10|5.12]`. Needs the internet.

PythonSlicer is a new environment with only the packages that Slicer bundles, first on its path as
in Slicer. The built extension installs its own, and segments the phantom.
"""

import hashlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from .built import build
from .host import FAULTS, application

_BUNDLED = {
    "5.10": ["numpy==2.0.2", "scipy==1.13.1", "SimpleITK==2.5.2", "vtk==9.5.2"],
    "5.12": ["numpy==2.4.6", "scipy==1.17.1", "SimpleITK==2.5.5", "vtk==9.6.2"],
}


def main(version: str = "5.12") -> None:
    """Fails unless the self-tests pass and Slicer's packages are unchanged, byte for byte."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        python = folder / "python" / "bin" / "python"
        subprocess.run([sys.executable, "-m", "venv", folder / "python"], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *_BUNDLED[version]], check=True)
        (bundled,) = folder.glob("python/lib/*/site-packages")
        os.environ["PYTHONPATH"] = str(bundled)
        before = _digest(bundled)

        application.make_launcher(folder / "bin", python)
        app = application.start(folder, build(folder / "modules"))
        panel, start = app.open("CerebroVascularSeg"), time.perf_counter()
        app.answers.append(True)
        panel.runner.install_button.click()
        while panel.runner.job:
            said = panel.runner.message.text
            app.wait_until(lambda said=said: panel.runner.message.text != said)
            print(f"{time.perf_counter() - start:5.0f} s  {panel.runner.message.text}")
        assert panel.runner.message.text == "The packages are installed.", (
            panel.runner.details.plainText
        )

        sys.excepthook = sys.__excepthook__  # The host would keep a failure to itself.
        kernels = sorted(folder.glob("home/**/*.nbc"))
        for module, loaded in app.modules.items():
            getattr(loaded.code, f"{module}Test")().runTest()
            print(f"The self-test of {module} passed.")
        assert not FAULTS, FAULTS
        assert sorted(folder.glob("home/**/*.nbc")) == kernels, "a kernel was left to compile"
        assert _digest(bundled) == before, "Slicer's packages changed"
        size = sum(path.stat().st_size for path in (folder / "home").rglob("*")) / 1e6
        print(f"The packages of Slicer {version} are unchanged. The worker's take {size:.0f} MB.")
        app.close_panels()


def _digest(folder: Path) -> dict[Path, str]:
    files = (p for p in folder.rglob("*") if p.is_file() and "__pycache__" not in p.parts)
    return {path: hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


if __name__ == "__main__":
    main(*sys.argv[1:])
