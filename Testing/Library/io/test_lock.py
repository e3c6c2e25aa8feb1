import json
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from CerebroVascularSegLib import InputError
from CerebroVascularSegLib.io.folders import lock
from CerebroVascularSegLib.io.folders.lock import LOCK, locked

from ..cohort import wait_until

# As the first release wrote it, with no heartbeat
ELSEWHERE = {"format_version": 1, "host": "node-17", "pid": 4242, "started": 1.0}


def leave_lock(folder, record, age_seconds):
    path = folder / LOCK
    path.write_text(json.dumps(record))
    os.utime(path, (time.time() - age_seconds,) * 2)
    return path


@pytest.mark.parametrize(
    ("record", "age"), [(ELSEWHERE | {"heartbeat_seconds": 15}, 100), (ELSEWHERE, 1e6)]
)
def test_a_lock_from_another_computer_holds(tmp_path, record, age):
    path = leave_lock(tmp_path, record, age)
    with pytest.raises(InputError, match="process 4242 on node-17"), locked(tmp_path):
        pass
    assert json.loads(path.read_text()) == record
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("record", [ELSEWHERE | {"heartbeat_seconds": 15}, "damaged"])
def test_a_lock_whose_heartbeat_has_stopped_is_taken_over(tmp_path, record):
    path = leave_lock(tmp_path, record, 600)
    with locked(tmp_path):
        assert json.loads(path.read_text())["pid"] == os.getpid()
    assert not path.exists()


def test_the_holder_keeps_its_lock_fresh_and_removes_no_other(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "_HEARTBEAT_SECONDS", 0.01)
    with locked(tmp_path):
        os.utime(tmp_path / LOCK, (1e9, 1e9))
        wait_until(lambda: (tmp_path / LOCK).stat().st_mtime > 1.1e9)
        leave_lock(tmp_path, ELSEWHERE, 0)
    assert json.loads((tmp_path / LOCK).read_text()) == ELSEWHERE


def test_of_runs_that_start_together_one_gets_the_folder(tmp_path):
    together = threading.Barrier(6, timeout=120)

    def attempt(_):
        together.wait()
        try:
            with locked(tmp_path):
                together.wait()
                return True
        except InputError:
            together.wait()
            return False

    with ThreadPoolExecutor(6) as pool:
        assert sum(pool.map(attempt, range(6))) == 1
