import os
import sys

import pytest

from .host import FAULTS

collect_ignore_glob = ["*"] if sys.platform == "win32" else []  # The launcher is a shell script.


@pytest.fixture(scope="session")
def session(tmp_path_factory):
    from .host import application

    before, folder = os.environ.copy(), tmp_path_factory.mktemp("slicer")
    application.make_launcher(folder / "bin")
    app = application.start(folder)
    application.use_own_packages()
    yield app
    os.environ.clear()
    os.environ.update(before)


@pytest.fixture
def app(session):
    """An empty scene. Afterwards nothing may have been logged, and no temporary file be left."""
    import slicer

    yield session
    session.settle()
    left = session.temporary_files()
    session.close_panels()
    slicer.mrmlScene.Clear()
    session.questions.clear()
    faults, FAULTS[:] = FAULTS[:], []
    assert not faults, "\n".join(faults)
    assert not left
