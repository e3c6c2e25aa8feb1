"""What looks like a vessel to `auto`, and is not."""

import numpy as np
import pytest

from CerebroVascularSegLib import segment
from CerebroVascularSegLib.compute.morphology import dilate

from ...shapes import angiogram, ball, grid, tube


def test_fat_does_not_cling_to_a_carotid(phantom, phantom_result):
    beyond = ~dilate(phantom.labels.array != 0, 1.5, phantom.scan.spacing_kji)
    neck = len(beyond) // 4
    assert phantom.labels.array[:neck].any()
    assert np.count_nonzero((phantom_result.labels.array & beyond)[:neck]) < 10


@pytest.mark.parametrize(("contrast", "stays"), [(0.2, False), (1, True)])
def test_a_lump_goes_unless_it_is_as_bright_as_a_lumen(contrast, stays):
    volume = grid()
    lump = ball(volume, 2.5, (10, 0, 0))
    vessel = tube(volume, 2, through=(-10, 0, 0))
    found = segment(angiogram(volume, vessel + contrast * lump, noise=8)).labels.array
    assert found[vessel == 1].all()
    assert found[lump == 1].any() == stays


def test_a_faint_line_beside_a_trunk_is_taken_for_a_streak():
    volume = grid()
    beside, apart = (tube(volume, 0.6, through=(x, 0.25, 0)) for x in (-4.25, 12.25))
    vessels = tube(volume, 3.5, through=(-10, 0, 0)) + 0.1 * (beside + apart)
    found = segment(angiogram(volume, vessels)).labels.array
    assert found[apart == 1].mean() > 0.7
    assert found[beside == 1].mean() < 0.3


def _beside_a_trunk(body):
    volume = grid()
    trunk, other = tube(volume, 2, through=(-6, 0, 0)), body(volume)
    scan = angiogram(volume, np.maximum(trunk, 0.12 * other), noise=8)
    return segment(scan).labels.array[(other == 1) & (trunk == 0)].mean()


def test_a_dim_ball_is_a_sac_only_on_an_artery():
    assert _beside_a_trunk(lambda volume: ball(volume, 5, (0, 0, 0))) > 0.95
    assert _beside_a_trunk(lambda volume: ball(volume, 5, (6, 0, 0))) < 0.3
