"""The compiled kernels against scipy and numpy."""

import numpy as np
import pytest
from scipy import ndimage

from CerebroVascularSegLib import segment
from CerebroVascularSegLib.compute.filters import gaussian, weighted_dilation
from CerebroVascularSegLib.compute.labelling import label
from CerebroVascularSegLib.compute.max_tree import MaxTree
from CerebroVascularSegLib.compute.morphology import FULL, dilate
from CerebroVascularSegLib.compute.regrid import resize, resize_mask
from CerebroVascularSegLib.compute.statistics import window_median
from CerebroVascularSegLib.features.hessian import each_scale, row_spans

from ...shapes import two_tubes

STEPS = (0.9, 0.5, 0.4)
NOISE = np.random.default_rng(0).random((12, 18, 24), np.float32)


@pytest.mark.parametrize("sigma_mm", [0.3, 1.1, 8])
def test_gaussian(sigma_mm):
    sigmas = np.divide(sigma_mm, STEPS)
    expected = ndimage.gaussian_filter(NOISE, sigmas, mode="nearest", truncate=3)
    assert np.allclose(gaussian(NOISE, sigma_mm, STEPS), expected, atol=1e-5)
    padded = np.pad(expected, 2, mode="edge")
    assert np.allclose(gaussian(NOISE, sigma_mm, STEPS, margin=2), padded, atol=1e-5)


def test_the_nearby_peak_fades_with_distance():
    reach = [int(1.5 * 1.4 / step) for step in STEPS]
    offsets = np.stack(np.mgrid[tuple(slice(-n, n + 1) for n in reach)], axis=-1) * STEPS
    fading = -0.5 * (offsets**2).sum(axis=-1) / 1.4**2
    expected = ndimage.grey_dilation(np.log(NOISE**8), structure=fading, mode="nearest")
    assert np.allclose(weighted_dilation(NOISE**8, 1.4, STEPS), np.exp(expected), atol=1e-5)


def test_dilation_uses_a_ball_in_millimetres():
    mask = NOISE > 0.997
    expected = ndimage.distance_transform_edt(~mask, STEPS) <= 2.26
    assert np.array_equal(dilate(mask, 2.26, STEPS), expected)


def test_resize_averages_down_and_interpolates_up():
    means = NOISE.reshape(6, 2, 6, 3, 6, 4).mean(axis=(1, 3, 5))
    assert np.allclose(resize(NOISE, (6, 6, 6)), means, atol=1e-5)
    zoomed = ndimage.zoom(NOISE, (2, 1.5, 1), order=1, mode="nearest", grid_mode=True)
    assert np.allclose(resize(NOISE, zoomed.shape), zoomed, atol=1e-5)
    box = np.s_[3:9, 0:5, 20:24]
    assert np.allclose(resize(NOISE, zoomed.shape, box), zoomed[box], atol=1e-5)


@pytest.mark.parametrize("level", [0.88, 0.92, 0.95])
def test_a_piece_filter_holds_at_every_level(level):
    score, seeds = NOISE * (NOISE > 0.85), np.zeros(NOISE.shape, bool)
    seeds[:3] = True
    pieces = MaxTree(score)
    labels, _ = ndimage.label(score >= level, FULL)
    expected = np.isin(labels, labels[seeds]) & (labels > 0)
    assert 0 < expected.sum() < np.count_nonzero(labels)
    assert np.array_equal(pieces.attribute_filter(pieces.peak(seeds)) >= level, expected)


def test_each_voxel_stands_for_its_piece_at_its_own_level():
    score = NOISE * (NOISE > 0.8)
    pieces = MaxTree(score)
    sizes = pieces.total(np.ones(len(pieces.levels)))
    for site, level, size in list(zip(pieces.sites, pieces.levels, sizes, strict=True))[::20]:
        labels, _ = ndimage.label(score >= level, FULL)
        assert size == np.count_nonzero(labels == labels[tuple(site)])


@pytest.mark.parametrize("method", ["auto", "mrf", "active-regions", "forest", "neural"])
def test_the_thread_count_changes_nothing(monkeypatch, method):
    scores = []
    for threads in (1, 5):
        monkeypatch.setenv("NUMBA_NUM_THREADS", str(threads))
        scores.append(segment(two_tubes()[0], method).score.array)
    assert np.array_equal(*scores)


@pytest.mark.parametrize("corners", [True, False])
@pytest.mark.parametrize("share", [0, 0.03, 0.12, 0.3, 0.7, 1])
@pytest.mark.parametrize("box", [np.s_[:], np.s_[:1], np.s_[:, :1], np.s_[:, ::-1, :1]])
def test_pieces_are_numbered_as_scipy_numbers_them(box, share, corners):
    mask = (share > NOISE)[box]
    expected, _ = ndimage.label(mask, FULL if corners else None)
    labels, sizes = label(mask, corners)
    assert np.array_equal(labels, expected)
    assert sizes.tolist() == [0, *np.bincount(expected.ravel())[1:]]


def test_a_resized_mask_is_where_the_share_is_over_a_half():
    mask, shape, box = NOISE > 0.5, (90, 70, 80), np.s_[7:, 3:60, :]
    assert np.array_equal(resize_mask(mask, shape, box), resize(mask, shape, box) > 0.5)


def test_a_median_of_windows_is_scipys():
    assert np.array_equal(window_median(NOISE, 5, "symmetric"), ndimage.median_filter(NOISE, 5))
    row = NOISE[0, 0]
    assert np.array_equal(
        window_median(row, 7, "reflect"), ndimage.median_filter(row, 7, mode="mirror")
    )


def test_a_span_holds_all_of_its_row():
    region = np.array([[[0, 0, 0, 0], [0, 1, 0, 1]], [[1, 0, 0, 0], [1, 1, 1, 1]]], bool)
    assert row_spans(region).tolist() == [[[0, 0], [1, 4]], [[0, 1], [0, 4]]]


def test_a_scale_keeps_nothing_of_the_one_before():
    for sigma_mm, hessian in zip((2, 0.5), each_scale(NOISE, (2, 0.5), STEPS), strict=True):
        assert np.array_equal(hessian.blurred, gaussian(NOISE, sigma_mm, STEPS, margin=1))
