import os
from importlib.util import find_spec

import pytest

from .host import FAULTS


def pytest_pycollect_makemodule():
    if not find_spec("slicer_core"):
        pytest.skip("needs slicer-core")


@pytest.fixture(scope="session")
def session(tmp_path_factory):
    from .host import application

    before, folder = os.environ.copy(), tmp_path_factory.mktemp("slicer")
    application.make_launcher(folder / "bin")
    app = application.start(folder)
    application.use_own_packages()
    os.environ["CVSEG_STANDBY"] = "0"  # Most tests of the panel run nothing.
    yield app
    os.environ.clear()
    os.environ.update(before)


@pytest.fixture
def app(session):
    """An empty scene. Afterwards nothing may have been logged, and no temporary file be left."""
    import slicer

    yield session
    session.settle()
    session.close_panels()
    session.close_views()
    left = session.temporary_files()
    slicer.mrmlScene.Clear()
    session.questions.clear()
    faults, FAULTS[:] = FAULTS[:], []
    assert not faults, "\n".join(faults)
    assert not left


@pytest.fixture
def labels_panel(app):
    import slicer

    yield app.open("CerebroVascularLabels")
    slicer.mrmlScene.Clear()  # This must end the worker, and take its files.


@pytest.fixture
def mouse(app):
    return app.mouse
