import warnings

import pytest

from CerebroVascularSegLib import ScanWarning, make_phantom, read, segment

from .scans import DATA, PHILIPS


def pytest_runtest_setup(item):
    if item.get_closest_marker("real_data") and not DATA.is_dir():
        pytest.skip(f"needs the real scans in {DATA}; set CVSEG_DATA to their folder")


@pytest.fixture(scope="session")
def phantom():
    return make_phantom()


@pytest.fixture(scope="session")
def phantom_result(phantom):
    return segment(phantom.scan)


@pytest.fixture(scope="session")
def philips():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ScanWarning)
        return read(PHILIPS)
