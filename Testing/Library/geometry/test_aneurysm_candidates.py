import numpy as np
import pytest

from CerebroVascularSegLib import (
    InputError,
    ScanWarning,
    find_aneurysms,
    measure_aneurysm,
    segment,
    surface,
)
from CerebroVascularSegLib.core.mesh import lengths
from CerebroVascularSegLib.geometry.lumen import Lumen

from ... import intra, sac_shapes, solids
from ...scans import read_3dra
from ...shapes import grid
from ...solids import assert_sound

SPACING_MM = 0.5
LARGE, SMALL = (0, 4.5, -12), (0, -2.9, 12)


def two_sacs():
    volume = grid((12, 22, 50), (SPACING_MM,) * 3)
    parts = ((0, 0, -40), (0, 0, 40), 2), (LARGE, LARGE, 3.5), (SMALL, SMALL, 1.8)
    return solids.labels(volume, *(solids.capsule(volume, *part) for part in parts))


@pytest.mark.parametrize(
    ("draw", "size_mm"),
    [
        (sac_shapes.small, 3),
        (sac_shapes.wide_necked, 6.4),
        (sac_shapes.lobed, 8.6),
        (sac_shapes.elongated, 11),
        (sac_shapes.on_a_fork, 6),
        (sac_shapes.hollow, 10),
        (sac_shapes.touched, 7),
    ],
)
def test_each_kind_of_sac_is_found_and_cut_out_whole(draw, size_mm):
    labels, point = draw(SPACING_MM)
    (found,) = find_aneurysms(labels)
    assert found.kind == "saccular"
    assert lengths(np.subtract(found.point, point)) < size_mm / 3
    assert found.measures["max_diameter_mm"] == pytest.approx(size_mm, rel=0.1)
    assert_sound(found.sac)


def test_a_sac_at_a_vessels_end_is_found_though_no_branch_marks_its_neck():
    (found,) = find_aneurysms(sac_shapes.at_an_end(SPACING_MM)[0])
    assert found.measures["dome_width_mm"] == pytest.approx(7.6, rel=0.05)
    assert found.measures["sac_volume_mm3"] == pytest.approx(4 / 3 * np.pi * 3.8**3, rel=0.1)


@pytest.mark.parametrize("draw", sac_shapes.MIMICS)
def test_a_mimic_is_no_candidate(draw):
    assert find_aneurysms(draw(SPACING_MM)[0]) == []


@pytest.mark.real_data
@pytest.mark.filterwarnings("ignore:The voxels are exactly 1 mm")
def test_the_rotational_angiograms_sac_comes_first_and_whole_though_streaks_touch_it():
    (found,) = find_aneurysms(segment(read_3dra()))
    assert lengths(np.subtract(found.point, (110, 106, 160))) < 4


@pytest.mark.real_data
@pytest.mark.filterwarnings("ignore::CerebroVascularSegLib.ScanWarning")
def test_a_dragged_neck_stays_the_neck_where_its_plane_also_cuts_a_branch_of_the_sac():
    scan = read_3dra()
    lumen = Lumen(segment(scan), scan)
    (found,) = find_aneurysms(lumen)
    up = np.array(found.neck_normal)
    for shift_mm in 0.15 * np.arange(-3, 12):
        centre = found.neck_centre + shift_mm * up
        moved = measure_aneurysm(lumen, centre + 0.3 * up, neck_point=centre, neck_normal=up)
        volumes = [each.measures["sac_volume_mm3"] for each in (moved, found)]
        assert volumes[0] == pytest.approx(volumes[1], rel=0.05)
        assert moved.measures["neck_area_mm2"] > found.measures["neck_area_mm2"] / 2


def test_a_sac_on_a_vessel_of_two_voxels_is_not_cut_loose():
    volume = grid((16, 24, 50), (SPACING_MM,) * 3)
    parts = ((0, 0, -40), (0, 0, 40), 0.55), ((0, 3, 0), (0, 3, 0), 3.5)
    labels = solids.labels(volume, *(solids.capsule(volume, *part) for part in parts))
    assert measure_aneurysm(labels, (0, 3, 0)).measures["dome_width_mm"] == pytest.approx(7, 0.1)


def test_a_flow_void_counts_as_sac():
    ball = np.pi * 9**2 * (5 - 9 / 3)  # Its cap of height 9, above the parent
    found = measure_aneurysm(*sac_shapes.hollow(SPACING_MM))
    assert found.measures["sac_volume_mm3"] == pytest.approx(ball, rel=0.06)


def test_a_wide_neck_is_given_and_called_uncertain():
    with pytest.warns(ScanWarning, match="neck is uncertain"):
        found = measure_aneurysm(*sac_shapes.wide_necked(SPACING_MM))
    assert not found.neck_certain
    assert found.neck_normal == pytest.approx((0, 1, 0), abs=0.1)
    assert found.measures["parent_diameter_mm"] == pytest.approx(4, rel=0.08)


def test_a_fusiform_widening_has_a_length_and_no_neck():
    labels, point = sac_shapes.fusiform(SPACING_MM)
    with pytest.warns(ScanWarning, match="fusiform"):
        found = measure_aneurysm(labels, point)
    assert found.measures["max_diameter_mm"] == pytest.approx(7.5, rel=0.05)
    assert found.measures["length_mm"] == pytest.approx(13, rel=0.15)
    assert found.measures["neck_area_mm2"] is None
    assert [each.kind for each in find_aneurysms(labels, min_score=0.25)] == ["fusiform"]


def test_the_best_comes_first_and_the_options_shorten_the_list():
    labels = two_sacs()
    first, second = find_aneurysms(labels)
    assert np.array([first.point, second.point]) == pytest.approx(np.array([LARGE, SMALL]), abs=1.2)
    assert len(find_aneurysms(labels, max_candidates=1)) == 1
    assert len(find_aneurysms(labels, min_score=(first.score + second.score) / 2)) == 1
    with pytest.raises(InputError, match="min_score"):
        find_aneurysms(labels, min_score=2)


def test_a_mesh_gives_the_candidates_of_its_label_map():
    found = find_aneurysms(surface(two_sacs()))
    assert np.array([c.point for c in found]) == pytest.approx(np.array([LARGE, SMALL]), abs=1.2)


@pytest.mark.real_data
@pytest.mark.filterwarnings("ignore::CerebroVascularSegLib.ScanWarning")
def test_the_marked_sac_of_a_whole_tree_comes_first():
    tree = intra.trees()[0]
    assert any(sac.holds(find_aneurysms(tree.mesh)[0].point) for sac in tree.sacs)
