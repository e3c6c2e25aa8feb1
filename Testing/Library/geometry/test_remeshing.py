"""Remeshing, and the search for crossings that guards it."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from CerebroVascularSegLib import Mesh, surface
from CerebroVascularSegLib.core.mesh import lengths, unit
from CerebroVascularSegLib.core.progress import silent
from CerebroVascularSegLib.meshing.crossings import crossing
from CerebroVascularSegLib.meshing.editing.remeshing import remeshed
from CerebroVascularSegLib.meshing.probes import Surface

from ... import solids
from ...shapes import grid


def evened(mesh, edge_mm, locked=None):
    count = len(mesh.points)
    named = replace(mesh, face_ids=np.ones(len(mesh.triangles), int), face_names=("wall",))
    locked = np.zeros(count, bool) if locked is None else locked
    return remeshed(named, np.full(count, edge_mm), locked, silent)


def least_angle(mesh):
    corners = mesh.points[mesh.triangles]
    sides = unit(np.roll(corners, -1, axis=1) - corners)
    return np.degrees(np.arccos(-(sides * np.roll(sides, 1, axis=1)).sum(axis=2).min()))


@pytest.mark.parametrize("edge_mm", [0.15, 0.7])
def test_triangles_become_even_on_the_same_wall(edge_mm):
    wall = surface(solids.fork())
    mesh = evened(wall, edge_mm)
    solids.assert_sound(mesh)
    assert least_angle(mesh) > 20
    assert np.sqrt(mesh.area_mm2 / len(mesh.triangles) / 0.433) == pytest.approx(edge_mm, rel=0.1)
    assert np.abs(Surface(wall).depth(mesh.points)).max() < 0.15 * edge_mm


def test_locked_points_stay():
    wall = surface(solids.fork())
    locked = wall.points[:, 2] < -10
    kept = set(map(tuple, evened(wall, 0.8, locked).points))
    assert kept >= set(map(tuple, wall.points[locked]))


def test_the_walls_of_a_thin_shell_do_not_pass_through_each_other():
    """Long chords of the outer wall would cut into the inner one."""
    ball = surface(
        solids.labels(
            volume := grid((8, 8, 8), (0.3,) * 3), solids.capsule(volume, (0, 0, 0), (0, 0, 0), 3)
        )
    )
    outer, count = 3 * unit(ball.points), len(ball.points)
    shell = Mesh(
        np.vstack([outer, 0.99 * outer]),
        np.vstack([ball.triangles, ball.triangles[:, ::-1] + count]),
    )
    solids.assert_sound(shell)
    mesh = evened(shell, 1.2, np.arange(2 * count) >= count)
    solids.assert_sound(mesh)
    assert len(mesh.triangles) < len(shell.triangles)


def test_a_walk_finds_the_foot_that_a_search_does():
    wall = Surface(surface(solids.fork()))
    rng = np.random.default_rng(0)
    homes = rng.integers(len(wall.mesh.triangles), size=2000)
    points = wall.mesh.points[wall.mesh.triangles[homes, 0]] + rng.normal(0, 0.25, (2000, 3))
    walked, searched = (
        lengths(feet - points) for feet, _ in (wall.slide(points, homes), wall.nearest(points))
    )
    assert np.quantile(walked - searched, 0.995) < 0.01


@pytest.mark.parametrize("suspects", [1, 0.1])
def test_the_grid_finds_the_crossings_that_all_pairs_do(suspects):
    rng = np.random.default_rng(1)
    corners = rng.uniform(-6, 6, (150, 1, 3)) + rng.normal(0, 0.9, (150, 3, 3))
    suspect, expected = rng.random(150) < suspects, np.zeros(150, bool)
    for pair in map(list, combinations(range(150), 2)):
        if suspect[pair].any() and (pierces(*corners[pair]) or pierces(*corners[pair[::-1]])):
            expected[pair] = True
    assert 0 < expected.sum() < 120
    soup = Mesh(corners.reshape(-1, 3), np.arange(450).reshape(-1, 3))
    assert np.array_equal(crossing(soup, suspect), expected)


def pierces(one, other):
    """Whether an edge of one triangle passes through the other."""
    for start, end in zip(one, np.roll(one, 1, axis=0), strict=True):
        axes = np.column_stack([start - end, other[1] - other[0], other[2] - other[0]])
        along, u, v = np.linalg.solve(axes, start - other[0])
        if 0 <= along <= 1 and min(u, v, 1 - u - v) >= 0:
            return True
    return False
