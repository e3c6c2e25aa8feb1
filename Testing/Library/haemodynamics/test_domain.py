"""The domain of a CFD model follows the arteries."""

import numpy as np
import pytest

from CerebroVascularSegLib import (
    InputError,
    ScanWarning,
    cfd_model,
    make_phantom,
    read,
    segment,
    write,
    write_mesh,
)
from CerebroVascularSegLib.core.mesh import area_vectors, centroids, lengths
from CerebroVascularSegLib.core.volume import crop

from ... import solids
from ...heads import draw_head, mask_of
from ...scans import DATA
from ...shapes import grid
from ..running import run

pytestmark = pytest.mark.filterwarnings("ignore:.*flow extensions were shortened")
GRID = grid((30, 24, 70), (0.4,) * 3)
TRUNK = solids.capsule(GRID, (0, 0, -40), (0, 0, 40), 1.8)


def arteries(model, kind):
    return sorted(each.artery for each in model.openings if each.name.startswith(kind))


@pytest.mark.parametrize(("without", "loops"), [((), 1), (("R-Pcom", "L-Pcom"), 0)])
def test_a_circle_is_fed_by_its_three_arteries_and_each_cerebral_artery_drains(without, loops):
    model = cfd_model(mask_of(draw_head(without)), arteries=["circle"], edge_mm=0.8)
    solids.assert_sound(model.mesh)
    assert arteries(model, "inlet") == ["BA", "L-ICA", "R-ICA"]
    cerebral = {f"{side}-{name}" for side in "RL" for name in ("M1", "A1A2", "P1P2")}
    assert set(arteries(model, "outlet")) - {"R-SCA", "L-SCA"} == cerebral
    assert model.handles == loops


def test_an_inlet_that_leaves_a_crop_aslant_has_its_true_width():
    head = crop(draw_head(), (slice(62, 116), slice(28, 96), slice(40, 134)))
    model = cfd_model(mask_of(head), edge_mm=0.8)
    widths = {e.artery: 2 * (e.area_mm2 / np.pi) ** 0.5 for e in model.openings if "in" in e.name}
    assert widths == pytest.approx({"R-ICA": 4, "L-ICA": 4, "BA": 3.4}, abs=0.4)


@pytest.mark.real_data
def test_a_basilar_that_is_cropped_at_its_tip_is_entered_from_below():
    vessels = segment(read(DATA / "circle-crops/cta.mha"), separate=True)
    with pytest.warns(ScanWarning, match="BA is too short to cut"):
        model = cfd_model(vessels, arteries=["circle"], edge_mm=0.8)
    (inlet,) = (each for each in model.openings if each.artery == "BA")
    assert inlet.normal[2] < -0.9


def test_an_inlet_has_the_name_of_the_artery_at_its_cut_and_not_of_its_tip():
    head = make_phantom(spacing_mm=1)
    model = cfd_model(head.labels, point=head.aneurysm_point, sac=True, diameters=6, edge_mm=0.8)
    assert arteries(model, "inlet") == ["L-M1"]


def test_chosen_arteries_are_entered_upstream_even_at_their_thinner_end():
    model = cfd_model(mask_of(draw_head()), arteries=["L-VA", "BA"], edge_mm=0.8)
    assert set(arteries(model, "inlet")) == {"L-VA", "R-VA"}
    with pytest.raises(InputError, match="L-M2 is a fan"):
        cfd_model(mask_of(draw_head()), arteries=["L-M2"])


def test_a_twig_goes_and_a_false_bridge_is_parted():
    branch = solids.capsule(GRID, (0, 0, -15), (7, 0, -5), 1.2)
    beside = solids.capsule(GRID, (7, 0, -5), (7, 0, 40), 1.2)
    bridge = solids.capsule(GRID, (0, 0, 15), (7, 0, 15), 0.45)
    twig = solids.capsule(GRID, (0, 0, 0), (-14, 0, 0), 0.45)
    labels = solids.labels(GRID, TRUNK, branch, beside, bridge, twig)
    model = cfd_model(labels, edge_mm=0.6, least_diameter_mm=1.3)
    assert (len(model.openings), model.handles) == (3, 0)
    assert model.mesh.points[:, 0].min() > -3.5


def test_a_sac_has_its_faces_and_so_many_diameters_of_vessel(tmp_path):
    labels = solids.labels(GRID, TRUNK, solids.capsule(GRID, (0, 4.2, 0), (0, 4.3, 0), 3.2))
    model = cfd_model(labels, point=(0, 5, 0), sac=True, diameters=3, extension=0, edge_mm=0.5)
    mesh = model.mesh
    assert mesh.face_names == ("wall", "inlet_1", "outlet_1", "sac", "neck")
    assert [abs(each.centre[2]) for each in model.openings] == pytest.approx([14, 14], abs=3)
    assert lengths(centroids(mesh)[mesh.face_ids == 4] - (0, 4.25, 0)).mean() < 3.3
    assert 80 < lengths(area_vectors(mesh))[mesh.face_ids == 4].sum() < 125
    write_mesh(mesh, tmp_path / "sac.stl")
    assert "solid sac\n" in (tmp_path / "sac.stl").read_text()


@pytest.mark.parametrize("suffix", ["vtu", "msh"])
def test_tetrahedra_fill_the_model_and_keep_its_faces(suffix, tmp_path):
    meshio = pytest.importorskip("meshio")
    pytest.importorskip("netgen")
    write(solids.fork(), tmp_path / "fork.nrrd")
    output = tmp_path / f"fork.{suffix}"
    run("surface", tmp_path / "fork.nrrd", "--cfd", "--edge-mm", "0.9", "-o", output)
    mesh, surface = (
        meshio.read(output, {"msh": "gmsh"}.get(suffix)),
        cfd_model(solids.fork(), edge_mm=0.9).mesh,
    )
    corners = mesh.points[mesh.cells_dict["tetra"]]
    volumes = np.linalg.det(corners[:, 1:] - corners[:, :1]) / 6
    assert volumes.min() > 0
    assert volumes.sum() == pytest.approx(surface.volume_mm3, rel=1e-4)
    faces = mesh.cell_data_dict["CellEntityIds" if suffix == "vtu" else "gmsh:physical"]
    assert np.array_equal(faces["triangle"], surface.face_ids)
    assert suffix == "vtu" or mesh.field_data["inlet_1"].tolist() == [2, 2]
