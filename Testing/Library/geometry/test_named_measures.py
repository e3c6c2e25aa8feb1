"""The names of arteries and veins, in the tables and on the openings."""

import numpy as np
import pytest

from CerebroVascularSegLib import InputError, cfd_model, measure
from CerebroVascularSegLib.core.arteries import NUMBERS, TERMS
from CerebroVascularSegLib.core.label_maps import NamedLabels
from CerebroVascularSegLib.core.terms import ARTERY, VEIN
from CerebroVascularSegLib.geometry.lumen import Lumen

from ... import solids, tubes
from ...shapes import grid, points

FORK = solids.fork()


def named_fork(trunk, wide, thin):
    x, _, z = np.moveaxis(points(FORK), -1, 0)
    numbers = np.select([z < 1, x < 0], [NUMBERS[trunk], NUMBERS[wide]], NUMBERS[thin])
    return FORK.with_array((FORK.array * numbers).astype(np.uint8))


def test_branches_and_arteries_bear_the_names_of_their_labels():
    numbered = named_fork("L-ICA", "L-M1", "L-A1A2")
    found = measure(NamedLabels(numbered, terms=TERMS))
    assert [row["artery"] for row in found.table] == ["L-ICA", "L-M1", "L-A1A2"]
    assert found.arteries[NUMBERS["L-M1"]]["diameter_mm"] == pytest.approx(3, abs=0.2)
    assert found.arteries[NUMBERS["L-M1"]]["length_mm"] == pytest.approx(22.4, rel=0.1)
    assert measure(FORK, names=numbered).table == found.table
    assert measure(numbered).arteries == {}  # Bare numbers mean nothing, unless given as names.
    with pytest.raises(InputError, match="do not name arteries"):
        measure(FORK, names=NamedLabels(FORK, terms=(ARTERY, VEIN)))


def test_the_root_of_a_side_branch_is_not_its_parents_narrowest_place():
    volume = grid((44, 8, 40), (0.3,) * 3)
    trunk = solids.capsule(volume, (0, 0, -30), (0, 0, 30), 2)
    mask = solids.labels(volume, trunk, solids.capsule(volume, (0, 0, 0), (30, 0, 0), 0.7))
    numbers = np.where(points(volume)[..., 0] < 7, NUMBERS["BA"], NUMBERS["L-AICA"])
    named = NamedLabels(mask.with_array((mask.array * numbers).astype(np.uint8)), terms=TERMS)
    basilar = measure(named).arteries[NUMBERS["BA"]]
    assert basilar["narrowest_mm"] == pytest.approx(4, abs=0.3)
    assert basilar["length_mm"] == pytest.approx(40, rel=0.06)


def test_a_fan_has_the_length_and_the_number_of_its_branches_and_no_tortuosity():
    volume = grid((30, 20, 44), (0.4,) * 3)
    tips = [(-10, 0, 18), (10, 0, 18), (0, 7, 18), (0, -7, 18)]
    fan = solids.labels(volume, *(solids.capsule(volume, (0, 0, -18), t, 1.2, 0.7) for t in tips))
    named = NamedLabels(fan.with_array(fan.array * NUMBERS["L-M2"]), terms=TERMS)
    row = measure(named).arteries[NUMBERS["L-M2"]]
    assert (row["tortuosity"], row["branch_count"] >= 4) == (None, True)
    assert 90 < row["length_mm"] < 150


def test_openings_bear_the_names_and_the_feeding_arteries_are_the_inlets():
    lumen = Lumen(NamedLabels(named_fork("BA", "L-VA", "R-VA"), terms=TERMS))
    openings = cfd_model(lumen, edge_mm=0.8).openings
    assert [(each.name, each.artery) for each in openings] == [
        ("inlet_1", "L-VA"),
        ("inlet_2", "R-VA"),
        ("outlet_1", "BA"),
    ]


def test_the_waist_of_a_vein_is_not_listed_as_a_stenosis():
    shape = tubes.throat_radius(2, 60, 15, 6)
    labels = tubes.draw(np.full(3, 0.3), [((0, 0, 0), (9, 9, 27), shape)], np.random.default_rng(0))
    artery, vein = (
        measure(NamedLabels(labels.with_array(labels.array * n), terms=(ARTERY, VEIN)))
        for n in (1, 2)
    )
    assert (len(artery.stenoses), len(vein.stenoses)) == (1, 0)
    assert vein.table[0]["stenosis_percent"] == pytest.approx(60, abs=5)
