import json
from functools import cache

import numpy as np
import pytest

from CerebroVascularSegLib import (
    InputError,
    ScanWarning,
    describe_names,
    estimate_flow,
    make_phantom,
    write,
)
from CerebroVascularSegLib.core.arteries import NUMBERS
from CerebroVascularSegLib.haemodynamics.network.circuit import Pipe, poiseuille, solve, throat_loss

from ...heads import draw_head, mask_of
from ...planted import occlusions
from ..running import run

INLETS = ("R-ICA", "L-ICA", "R-VA", "L-VA")


@cache
def head(*without):
    return describe_names(draw_head(without))


@cache
def narrowed():
    """The basilar, by 60%."""
    labels = draw_head().with_array(draw_head().array.copy())
    index = np.argwhere(labels.array == NUMBERS["BA"])
    offsets = labels.to_point(index) - (-1, 13, -17)
    outside = np.hypot(offsets[:, 0], offsets[:, 1]) > 0.7 + 0.15 * offsets[:, 2] ** 2
    labels.array[tuple(index[outside & (np.abs(offsets[:, 2]) < 3)].T)] = 0
    return describe_names(labels)


def column(flow, name="flow_ml_min"):
    return {row["abbreviation"]: row[name] for row in flow.arteries + flow.artery_segments}


def test_a_tube_and_a_throat_obey_their_formulas():
    # 240 mL/min through 100 mm of a 4 mm tube lose 222.8 Pa, and more at a throat of 2 mm.
    tube = Pipe("tube", 1, 0, poiseuille(100, 4, 3.5))
    assert solve([tube], {0: 0}, {1: 240})[0][1] * 133.322 == pytest.approx(222.8, rel=1e-3)
    jet = 1.52 * 1060 / 2 * (4e-6 / (np.pi * 1e-6) * 3 / 4) ** 2
    throat = Pipe("throat", 1, 0, tube.resistance, throat_loss(2, 4, 1060))
    assert solve([throat], {0: 0, 1: (222.8 + jet) / 133.322}, {})[1] == pytest.approx(240, 1e-3)


def test_a_whole_head_has_the_usual_shares_and_loses_no_blood():
    flow = estimate_flow(head())
    flows, shares = column(flow), column(flow, "share_percent")
    assert sum(flows[name] for name in INLETS) == pytest.approx(717) == flow.inflow_ml_min
    assert [shares[n] for n in ("L-M1", "R-A2", "L-P2")] == pytest.approx([21, 12, 8], abs=1.5)
    pressures = column(flow, "pressure_mmhg")
    assert 93 > pressures["L-VA"] > pressures["BA"] > pressures["L-P1P2"] > 70


def test_an_a2_runs_forward_while_its_a1_runs_back():
    """In the phantom, the Pcom leaves the carotid at its terminus, where the A1 begins."""
    phantom = make_phantom(spacing_mm=1).labels
    flow = estimate_flow(phantom, occlude=["L-ICA"])
    flows, directions = column(flow), column(flow, "direction")
    assert (directions["L-A1"], directions["L-A2"]) == ("retrograde", "antegrade")
    assert flows["L-A1"] + flows["L-A2"] == pytest.approx(flows["Acom"], rel=0.01)


def test_a_fetal_pca_is_fed_by_its_carotid():
    flow = estimate_flow(head("L-P1"))
    flows, usual = column(flow), column(estimate_flow(head()))
    assert flows["L-Pcom"] == pytest.approx(flows["L-P1P2"])
    assert column(flow, "direction")["L-Pcom"] == "carotid to PCA"
    assert flows["BA"] < usual["BA"] - 25
    assert "L-P1" not in flows


def test_the_circle_carries_a_closed_carotid_only_if_it_is_complete():
    flow = estimate_flow(head(), occlude=["l-ica"])
    flows = column(flow)
    assert flows["L-ICA"] == 0
    assert 0.6 < flows["L-M1"] / column(flow, "open_ml_min")["L-M1"] < 1
    assert column(flow, "direction")["L-A1"] == "retrograde"
    assert column(estimate_flow(head("L-Pcom", "Acom"), occlude=["L-ICA"]))["L-M1"] == 0


def test_the_total_or_measured_inflows_are_met():
    assert estimate_flow(head(), inflow_ml_min=500).inflow_ml_min == pytest.approx(500)
    measured = dict(zip(INLETS, (300, 200, 40, 110), strict=True))
    flows = column(estimate_flow(head(), inflows=measured))
    assert {name: flows[name] for name in INLETS} == pytest.approx(measured, rel=1e-4)


def test_a_stenosis_has_a_pressure_ratio_and_sends_blood_round_the_circle():
    flow = estimate_flow(narrowed())
    (stenosis,) = flow.stenoses
    assert stenosis["artery"] == "BA"
    assert 0.8 < stenosis["pressure_ratio"] < 0.98
    assert column(flow)["BA"] < column(estimate_flow(head()))["BA"] - 20


def test_a_gap_in_the_labels_is_closed_and_warned_of():
    labels = occlusions.without(draw_head(), occlusions.gap(draw_head(), "L-M1"))
    with pytest.warns(ScanWarning, match="L-M1 may be occluded, and was taken as closed"):
        flows = column(estimate_flow(describe_names(labels)))
    assert flows["L-M2"] == 0
    assert flows["R-M1"] == pytest.approx(150, rel=0.15)


@pytest.mark.parametrize("occlude", [(), ("R-ICA", "L-P1")])
def test_svzerodsolver_finds_the_same_flows(occlude):
    svzerod = pytest.importorskip("svzerod")
    flow = estimate_flow(narrowed(), occlude=occlude)
    theirs = svzerod.simulate(flow.as_svzerod()).groupby("name").last().flow_in * 60
    for name in ("BA", "L-ICA", "R-M1", "Acom", "L-Pcom", "R-A1A2"):
        assert abs(theirs[f"{name}_0"]) == pytest.approx(column(flow)[name], rel=0.01)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"occlude": ["L-M7"]}, "No vessel is called"),
        ({"occlude": ["L-Pcom"]}, "L-Pcom is not in this network"),
        ({"inflows": {"L-M1": 100}}, "L-M1 is no inlet"),
        ({"inflows": {"L-ICA": -1}}, "must be positive"),
        ({"inflows": {"L-ICA": 100}, "inflow_ml_min": 500}, "not both"),
        ({"inflow_ml_min": 5000, "viscosity": 20}, "cannot carry"),
    ],
)
def test_bad_input_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        estimate_flow(head("L-Pcom"), **options)


def test_the_command_names_a_mask_and_calls_every_file_an_estimate(tmp_path):
    write(mask_of(draw_head()), mask := tmp_path / "mask.nrrd")
    printed = json.loads(run("flow", mask, "--occlude", "R-M1", "-o", tmp_path, "--json").stdout)
    flows = {row["abbreviation"]: row["flow_ml_min"] for row in printed["arteries"]}
    assert (flows["R-M1"], round(flows["L-M1"], -2)) == (0, 200)
    for name in ("flow.json", "flow.csv", "flow.svg"):
        assert "from geometry" in (tmp_path / name).read_text(encoding="utf-8")
