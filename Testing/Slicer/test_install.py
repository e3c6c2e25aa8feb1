"""The installer with the real pip and no network. install_route.py runs it on the real packages."""

import zipfile

import pytest

from ..shapes import two_tubes
from .nodes import add_scan, apply


@pytest.fixture
def packages(app, monkeypatch, tmp_path):
    """Nothing installed, one small requirement, and an index that is an empty folder."""
    from CerebroVascularSegKit.worker import install, packages

    (tmp_path / "requirements.txt").write_text("tiny\n")
    monkeypatch.setattr(packages, "REQUIREMENTS", tmp_path / "requirements.txt")
    monkeypatch.setattr(install, "_TRIAL", ("phantom", "-o", "scan.nrrd", "--spacing-mm=3"))
    monkeypatch.setenv("CVSEG_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    return packages


@pytest.fixture
def panel(app, packages):
    add_scan(two_tubes()[0])
    return app.open("CerebroVascularSeg")


def publish(folder, module="tiny", code="", name="tiny", version="1"):
    info = f"{name}-{version}.dist-info"
    with zipfile.ZipFile(folder / f"{name}-{version}-py3-none-any.whl", "w") as wheel:
        wheel.writestr(f"{module}.py", code)
        wheel.writestr(
            f"{info}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"
        )
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr(f"{info}/RECORD", "")


def press(app, panel, button):
    app.answers.append(True)
    assert button.visible
    button.click()
    app.finish(panel)
    return panel.runner.message.text


def test_nothing_is_installed_unasked(app, panel, packages):
    app.answers.append(False)
    assert "Cancelled" in apply(app, panel)
    assert str(packages.home()) in app.questions[0]
    assert not packages.home().exists()


def test_offline_says_what_to_do_and_leaves_nothing(app, panel, packages):
    assert "internet connection" in press(app, panel, panel.runner.apply)
    assert "tiny" in panel.runner.details.plainText
    assert not list(packages.home().iterdir())
    assert panel.runner.install_button.visible


def test_a_cancelled_installation_leaves_nothing(app, panel, packages, tmp_path):
    publish(tmp_path)
    app.answers.append(True)
    panel.runner.install_button.click()
    app.wait_until(lambda: panel.runner.bar.value >= 70)
    panel.runner.cancel_button.click()
    assert not list(packages.home().iterdir())


def test_packages_that_do_not_run_are_not_kept(app, panel, packages, tmp_path):
    publish(tmp_path, "numba", "raise OSError('wrong processor')")
    assert "do not run" in press(app, panel, panel.runner.install_button)
    assert packages.installed() is None


def test_no_numpy_is_taken_that_is_too_new_for_slicers_vtk(app, panel, packages, tmp_path):
    packages.REQUIREMENTS.write_text("numpy\n")
    publish(tmp_path, name="numpy", version="2.6.0")
    assert "could not be downloaded" in press(app, panel, panel.runner.install_button)
    assert "numpy<2.6" in panel.runner.details.plainText


def test_first_use_then_damage_then_repair(app, panel, packages, tmp_path):
    publish(tmp_path)
    assert press(app, panel, panel.runner.apply) == ""
    assert panel.settings.node("result")
    first = packages.installed()
    assert (first / "packages" / "tiny.py").exists()
    assert list((first / "kernels").rglob("*.nbc"))
    assert not panel.runner.install_button.visible

    (first / "packages" / "numba.py").write_text("import its_lost_half")
    assert "damaged" in apply(app, panel)
    (tmp_path / "tiny-1-py3-none-any.whl").unlink()
    assert "internet connection" in press(app, panel, panel.runner.repair_button)
    assert packages.installed() == first
    publish(tmp_path)
    assert "installed" in press(app, panel, panel.runner.repair_button)
    assert list(packages.home().glob("env-*")) == [packages.installed()] != [first]

    packages.REQUIREMENTS.write_text("tiny>=2\n")  # A later release.
    assert packages.installed() is None
