"""Floors under the figures in docs/benchmarks.md."""

import numpy as np
import pytest

from CerebroVascularSegLib import ScanWarning, evaluate, read, segment, train

from ...scans import ICBM, ICBM_LABEL, T1, UNLABELLED, bullitt, read_3dra
from ...variants import VARIANTS, dice

pytestmark = pytest.mark.real_data


def test_bullitt():
    results = [(segment(read(image), separate=True), read(label)) for image, label in bullitt()]
    assert len(results) == 20
    assert np.mean([dice(result.labels, truth) for result, truth in results]) >= 0.515
    assert not any(result.warnings for result, _ in results)
    pairs = [(result.labels, truth) for result, truth in results]
    assert np.mean([dice(each.with_array(each.array == 1), truth) for each, truth in pairs]) >= 0.57
    assert np.mean([np.mean(a.array[(a.array > 0) & (b.array > 0)] == 2) for a, b in pairs]) <= 0.04


def test_a_t1_is_placed_on_vessels_alone():
    with pytest.warns(ScanWarning, match="by the vessels alone"):
        result = segment(read(UNLABELLED["stripped-mra"]), t1=read(T1))
    assert result.estimates["t1_used"]
    assert np.mean(result.labels.array == 2) < 0.05 * np.mean(result.labels.array == 1)


@pytest.mark.parametrize(
    ("method", "least"), [("active-regions", 0.45), ("forest", 0.52), ("neural", 0.57)]
)
def test_a_model_carries_over_to_another_head(method, least):
    scans, labels = ([read(path) for path in paths] for paths in zip(*bullitt()[:4], strict=True))
    model = train(method, scans[:3], labels[:3], points=60_000)
    assert dice(segment(scans[3], model=model).labels, labels[3]) >= least


def test_icbm():
    result, truth = segment(read(ICBM)), read(ICBM_LABEL)
    scores = evaluate(result, truth)
    assert scores.sensitivity >= 0.93
    assert scores.dice >= 0.72
    assert dice(result.with_sensitivity(0.2).labels, truth) >= 0.9
    assert dice(result.with_sensitivity(0).labels, truth) >= 0.5  # Clipped lumens are the surest.


@pytest.mark.parametrize("name", [name for name in UNLABELLED if name not in ("philips", "3dra")])
def test_other_angiograms_raise_no_doubt(name):
    assert segment(read(UNLABELLED[name])).warnings == ()


def test_the_philips_scan_warns_only_of_its_gap(philips):
    result = segment(philips)
    assert result.warnings == philips.warnings
    assert 1000 < np.count_nonzero(result.brain.array) * philips.voxel_mm3 / 1000 < 1800


@pytest.mark.parametrize("method", ["auto", "active-regions"])
def test_the_3dra_aneurysm_is_filled(method):
    with pytest.warns(ScanWarning, match="lost its voxel size"):
        result = segment(read_3dra(), method)
    assert result.labels.array[157:164, 103:110, 107:114].all()


@pytest.mark.parametrize("variant", VARIANTS)
def test_storage_does_not_change_the_vessels(variant):
    scan = read(bullitt()[1][0])
    assert dice(segment(VARIANTS[variant](scan)).labels, segment(scan).labels) >= 0.97


def test_a_t1_is_not_taken_for_an_angiogram():
    with pytest.warns(ScanWarning):
        assert "angiogram" in " ".join(segment(read(T1)).warnings)
