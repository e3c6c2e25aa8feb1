from dataclasses import replace

import numpy as np
import pytest

from CerebroVascularSegLib import InputError, ScanWarning, measure_aneurysm, surface
from CerebroVascularSegLib.core.volume import bounding_box, crop

from ... import solids
from ...aneurisk import trees
from ...scans import read_3dra
from ...shapes import grid
from ...solids import assert_sound

SAC, DOME = solids.sidewall_sac(), (0, 8, 0)
ABOVE_THE_PARENT = np.pi * 6**2 * (3.5 - 6 / 3)  # The ball's cap of height 6.


@pytest.mark.parametrize("point", [DOME, (0, 4.5, 0), (3.5, 5, 0), (0, 9.5, 0)])
def test_any_point_on_or_in_the_sac_finds_it(point):
    found = measure_aneurysm(SAC, point)
    assert_sound(found.sac)
    assert found.neck_normal == pytest.approx((0, 1, 0), abs=0.05)
    expected = {
        "sac_volume_mm3": ABOVE_THE_PARENT,
        "dome_height_mm": 6,
        "dome_width_mm": 7,
        "neck_diameter_mm": 4.9,
        "parent_diameter_mm": 4,
        "size_ratio": 1.5,
        "bottleneck": 7 / 4.9,
    }
    assert {name: found.measures[name] for name in expected} == pytest.approx(expected, rel=0.06)


def test_a_hemisphere_has_the_textbook_ratios():
    found = measure_aneurysm(SAC, DOME, neck_point=(0, 4.5, 0), neck_normal=(0, -1, 0)).measures
    ratios = [found[k] for k in ("aspect_ratio", "bottleneck", "non_sphericity", "undulation")]
    assert ratios == pytest.approx([0.5, 1, 0, 0], abs=0.02)


@pytest.mark.parametrize("kind", ["cropped", "mesh", "giant"])
def test_the_sac_is_the_same_in_other_forms(kind):
    scale = 4 if kind == "giant" else 1
    vessels = {
        "cropped": lambda: crop(SAC, bounding_box(SAC.array)),
        "mesh": lambda: surface(SAC),
        "giant": lambda: replace(SAC, spacing=(1, 1, 1), origin=np.multiply(SAC.origin, 4)),
    }[kind]()
    volume = measure_aneurysm(vessels, np.multiply(DOME, scale)).measures["sac_volume_mm3"]
    assert volume == pytest.approx(ABOVE_THE_PARENT * scale**3, rel=0.03)


def test_a_vessel_that_touches_the_dome_is_cut_off_with_a_warning():
    twig = solids.capsule(SAC, (-20, 8.2, 0), (20, 8.2, 0), 0.55)
    with pytest.warns(ScanWarning, match="touches it"):
        found = measure_aneurysm(solids.labels(SAC, SAC.array, twig), (0, 4.5, 0))
    assert found.measures["sac_volume_mm3"] == pytest.approx(ABOVE_THE_PARENT, rel=0.06)


def normal_vessels():
    volume = grid((24, 8, 24), (0.3,) * 3)
    return {
        "straight": (SAC, (0, -2, 10)),
        "bifurcation": (solids.fork(), (0, 0, 1)),
        "tight bend": (solids.labels(volume, solids.ring(volume, 4, 2)), (6, 0, 0)),
        "end": (
            solids.labels(volume, solids.capsule(volume, (0, 0, -20), (0, 0, 5), 2)),
            (0, 0, 7),
        ),
    }


@pytest.mark.parametrize("name", ["straight", "bifurcation", "tight bend", "end"])
def test_a_normal_vessel_has_no_sac(name):
    with pytest.raises(InputError, match="no sac"):
        measure_aneurysm(*normal_vessels()[name])


@pytest.mark.parametrize(
    ("point", "neck", "cause"),
    [
        ((0, 30, 0), {}, "22 mm from the nearest vessel"),
        ((0, 900, 0), {}, "from the nearest vessel"),
        ((0, np.nan, 0), {}, "three numbers"),
        (DOME, {"neck_point": (0, 3, 0)}, "both its point and its normal"),
        (DOME, {"neck_point": (0, 3, 0), "neck_normal": (0, 0, 0)}, "must not be zero"),
        (DOME, {"neck_point": (0, 0, 0), "neck_normal": (0, 1, 0)}, "does not close off"),
        (DOME, {"neck_point": (0, 10, 0), "neck_normal": (0, 1, 0)}, "cuts no vessel"),
    ],
)
def test_bad_input_is_named(point, neck, cause):
    with pytest.raises(InputError, match=cause):
        measure_aneurysm(SAC, point, **neck)


@pytest.mark.real_data
@pytest.mark.parametrize("number", [1, 3, 7])
def test_real_sacs_match_the_published_ones(number):
    tree = trees()[number]
    for neck, error in ((tree.neck, 0.03), ({}, 0.1)):
        volume = measure_aneurysm(tree.mesh, tree.dome, **neck).measures["sac_volume_mm3"]
        assert volume == pytest.approx(float(tree.published["sacVolume"]), rel=error)
    inlet = tree.centrelines[0][50]
    with pytest.raises(InputError, match="no sac"):
        measure_aneurysm(tree.mesh, inlet)


@pytest.mark.real_data
@pytest.mark.filterwarnings("ignore::CerebroVascularSegLib.ScanWarning")
def test_the_rotational_angiograms_sac_does_not_depend_on_the_unit():
    image, volumes = read_3dra(), []
    for step in (1, 1 / 3):
        labels = replace(image, array=image.array > 100, spacing=(step,) * 3)
        found = measure_aneurysm(labels, np.multiply((110, 106, 160), step))
        volumes.append(found.measures["sac_volume_mm3"] / step**3)
    assert volumes[0] == pytest.approx(volumes[1], rel=0.05)
