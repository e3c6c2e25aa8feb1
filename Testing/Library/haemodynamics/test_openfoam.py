import json
import shutil
import subprocess
from functools import cache

import numpy as np
import pytest

from CerebroVascularSegLib import Cancelled, ScanWarning, cfd_model, openfoam_case, read_mesh, write
from CerebroVascularSegLib.haemodynamics.openfoam import running

from ... import solids
from ...heads import draw_head, mask_of
from ...shapes import grid
from ..running import run

GRID = grid((6, 6, 12), (0.2,) * 3)
TUBE = solids.labels(GRID, solids.capsule(GRID, (0, 0, -20), (0, 0, 20), 2))
SHEAR_PA = 4 * 3.5e-3 * 4e-6 / (np.pi * 2e-3**3)  # At 240 mL/min
needs_solver = pytest.mark.skipif(not running.is_installed(), reason="needs OpenFOAM on the path")
pytestmark = pytest.mark.filterwarnings("ignore:Install OpenFOAM", "ignore:.*were shortened")


@cache
def tube():
    return cfd_model(TUBE, extension=1)


def test_a_head_gives_its_circle_in_metres_with_the_networks_flows(tmp_path):
    write(mask_of(draw_head(("R-Pcom", "L-Pcom"))), tmp_path / "mask.nrrd")
    options = ("--edge-mm", "0.8", "--inflow-ml-min", "600", "--json")
    report = json.loads(
        run("cfd", tmp_path / "mask.nrrd", "-o", tmp_path / "case", *options).stdout
    )
    flows = {row["artery"]: row["flow_ml_min"] for row in report["openings"]}
    assert flows["R-ICA"] + flows["L-ICA"] + flows["BA"] == pytest.approx(600)
    assert flows["L-M1"] / flows["L-A1A2"] == pytest.approx(21 / 12, rel=0.1)
    assert flows["BA"] == pytest.approx(
        sum(v for k, v in flows.items() if k[2:] in ("P1P2", "SCA"))
    )
    assert (tmp_path / "case/0/p").read_text().count("fixedValue") == 2  # One for each lumen
    assert 0.05 < np.ptp(read_mesh(tmp_path / "case/constant/triSurface/vessels.stl").points) < 0.2
    assert "has not been solved" in run("cfd", tmp_path / "case", "--read", status=2).stderr


def test_without_openfoam_the_case_is_written_and_the_way_to_get_it_is_told(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.warns(ScanWarning, match="not on the path.*openfoam.com"):
        case = openfoam_case(tube(), tmp_path, run=True)
    assert case.wall is None
    assert (tmp_path / "system/snappyHexMeshDict").exists()


@needs_solver
def test_a_tubes_wall_shear_is_poiseuilles(tmp_path):
    write(TUBE, tmp_path / "tube.nrrd")
    case, options = tmp_path / "a case", ("--inflow-ml-min", "240", "--extension", "1", "--json")
    report = json.loads(run("cfd", tmp_path / "tube.nrrd", "-o", case, "--run", *options).stdout)
    assert (report["mesh_passed"], report["converged"]) == (True, True)
    assert report["mass_error_percent"] < 0.1
    assert report["means"]["wall"]["WallShearStress_Pa"] == pytest.approx(SHEAR_PA, rel=0.08)
    assert np.ptp(read_mesh(case / "wall.vtp").points[:, 0]) == pytest.approx(4, abs=0.1)
    assert b"WallShearStress_Pa" in (case / "wall.vtp").read_bytes()


@needs_solver
def test_a_case_that_allrun_solved_elsewhere_is_read_back(tmp_path):
    openfoam_case(tube(), tmp_path / "here", inflow_ml_min=240, cells_across=8)
    case = shutil.copytree(tmp_path / "here", tmp_path / "there")
    subprocess.run([case / "Allrun"], check=True, env=running._environment())
    report = json.loads(run("cfd", case, "--read", "--json").stdout)
    assert report["means"]["wall"]["WallShearStress_Pa"] == pytest.approx(SHEAR_PA, rel=0.15)


@needs_solver
def test_a_pulse_has_the_steady_mean_and_does_not_oscillate_in_a_tube(tmp_path):
    options = {"inflow_ml_min": 240, "cells_across": 6, "layers": 2, "pulsatile": True}
    case = openfoam_case(tube(), tmp_path, run=True, **options)
    assert case.report["openings"][0]["solved_ml_min"] == pytest.approx(240, rel=0.01)
    assert case.wall.values["WallShearStress_Pa"].mean() == pytest.approx(SHEAR_PA, rel=0.2)
    assert 0 <= case.wall.values["OscillatoryShearIndex"].mean() < 0.05


@needs_solver
def test_cancelling_leaves_nothing(tmp_path):
    def progress(_fraction, stage):
        if stage == "Solving":
            raise Cancelled

    with pytest.raises(Cancelled):
        openfoam_case(tube(), tmp_path / "case", run=True, cells_across=6, progress=progress)
    assert not list(tmp_path.iterdir())
