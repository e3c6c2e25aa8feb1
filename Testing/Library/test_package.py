import subprocess
import sys

import pytest

import CerebroVascularSegLib as cvs

HEAVY = {"numba", "scipy", "SimpleITK", "nibabel", "pydicom", "matplotlib"}


def loaded_by(code):
    program = f"import sys; {code}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", program], text=True).split())


def test_the_package_and_its_parameters_need_only_numpy():
    loaded = loaded_by("import CerebroVascularSegLib.core.settings")
    assert "numpy" in loaded
    assert not loaded & (HEAVY | {"typer", "rich"})


def test_the_command_line_starts_without_the_heavy_packages():
    assert not loaded_by("import CerebroVascularSegLib.cli") & HEAVY


def test_every_public_name_resolves_and_no_other():
    assert [name for name in cvs.__all__ if not hasattr(cvs, name)] == []
    with pytest.raises(AttributeError):
        _ = cvs.prepare
