"""The flow network, the openings of CFD models, and OpenFOAM on real arteries."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from CerebroVascularSegLib import (
    InputError,
    cfd_model,
    estimate_flow,
    name_vessels,
    openfoam_case,
    read,
    segment,
    write_mesh,
)
from CerebroVascularSegLib.core.arteries import NUMBERS, VESSELS, next_segments
from CerebroVascularSegLib.core.mesh import lengths, unit
from CerebroVascularSegLib.core.settings.flow import WALL_SHEAR, CaseParams
from CerebroVascularSegLib.core.volume import bounding_box, crop
from CerebroVascularSegLib.haemodynamics.openfoam import running

from .. import solids
from ..aneurisk import trees
from ..heads import mask_of
from ..scans import DATA, ICBM, PHILIPS, UNLABELLED
from ..shapes import grid
from .tables import print_table
from .usage import measure_command

_PUBLISHED = {"ICA": 36, "M1": 21, "A2": 12, "P2": 8, "BA": 20}
_CROP_MM = 12.0  # Around the circle's own segments
_TOF = DATA / "circle-crops/tof.mha"


def shares() -> None:
    """Every second IXI mask, for time. The territories' shares are given, and the rest follow."""
    found, seconds = {name: [] for name in _PUBLISHED}, []
    for path in sorted((DATA / "named/ixi").glob("*.nii.gz"))[1::2]:
        naming = name_vessels(mask_of(read(path)))
        assert naming.artery_segments  # Measured before the clock starts
        start, flow = time.perf_counter(), estimate_flow(naming)
        seconds.append(time.perf_counter() - start)
        for row in flow.arteries + flow.artery_segments:
            found.get(row["abbreviation"].split("-")[-1], []).append(row["share_percent"])
    rows = ([name, _PUBLISHED[name], np.mean(each), np.std(each)] for name, each in found.items())
    title = f"Per cent of the inflow in 30 IXI heads; at most {max(seconds):.2f} s for one"
    print_table(title, ["Artery", "Zarrinkoob", "Mean", "SD"], rows)


def _has_right_openings(vessels, truth, **options):
    """An inlet is judged by the true label at its cut. An outlet drains each artery that has a
    fifth of its cut, as two A2s may be merged there."""
    try:
        openings = cfd_model(vessels, edge_mm=0.6, **options).openings
    except InputError:
        return False
    places, found = truth.to_point(np.argwhere(truth.array)), {"inlet": set(), "outle": set()}
    for each in openings:
        cut = np.subtract(each.centre, each.extension_mm * np.array(each.normal))
        labels, away = truth.array[truth.array > 0], lengths(places - cut)
        found[each.name[:5]].add(int(labels[away.argmin()]))
        if each.name.startswith("outlet"):
            counts = np.bincount(labels[away < (each.area_mm2 / np.pi) ** 0.5], minlength=1)
            found["outle"].update(np.flatnonzero(counts > counts.sum() / 5).tolist())
    inlets = {
        VESSELS[n].abbreviation.replace("R-VA", "BA").replace("L-VA", "BA") for n in found["inlet"]
    }
    seen = {VESSELS[n].abbreviation for n in np.unique(truth.array) if n}
    cerebral = [name for name in seen if name.endswith(("M1", "A1A2", "P1P2"))]
    return (
        inlets == seen & {"R-ICA", "L-ICA", "BA"}
        and all(found["outle"] & {*next_segments(NUMBERS[name])} for name in cerebral)
        and min(each.area_mm2 for each in openings) > np.pi * 0.35**2
    )


def openings() -> None:
    """Crops of true masks, with their veins; and our own segmentations, by our own names."""
    right = {"TopBrain crops": [], "Our segmentations": []}
    for path in sorted((DATA / "named/topbrain").glob("*.nii.gz")):
        truth = read(path)
        ring = np.isin(
            truth.array,
            [NUMBERS[n] for n in ("R-M1", "L-M1", "Acom", "R-SCA", "L-SCA", "R-Pcom", "L-Pcom")],
        )
        ring &= lengths(_offsets(truth, name_vessels(mask_of(truth)).frame.origin)) < 22
        truth = crop(truth, bounding_box(ring, [int(_CROP_MM / s) for s in truth.spacing_kji]))
        right["TopBrain crops"].append(_has_right_openings(mask_of(truth), truth))
    for path in (_TOF, DATA / "circle-crops/cta.mha", PHILIPS, ICBM, UNLABELLED["icbm-0664"]):
        naming = name_vessels(segment(read(path), separate=True))
        right["Our segmentations"].append(
            _has_right_openings(naming, naming.labels, arteries=["circle"])
        )
    rows = ([name, f"{sum(each)} of {len(each)}"] for name, each in right.items())
    print_table("Circles whose openings are all right", ["Circles", "Right"], rows)


def _offsets(volume, point):
    index = np.moveaxis(np.indices(volume.array.shape, np.float32), 0, -1)
    return (index - volume.to_index(point).astype(np.float32)) * np.float32(volume.spacing_kji)


def _solved(model, folder, **options):
    start = time.perf_counter()
    return openfoam_case(model, folder, run=True, **options).report, time.perf_counter() - start


def _outcome(name, report, seconds):
    face = report["means"].get("sac", report["means"]["wall"])
    words = ("yes" if report[key] else "no" for key in ("mesh_passed", "converged"))
    return [
        name,
        str(report["cell_count"]),
        *words,
        f"{report['mass_error_percent']:.4f}",
        face[WALL_SHEAR],
        seconds,
    ]


def solved() -> None:
    """A tube, three sacs, three sizes of mesh, and the circle beside its network."""
    if not running.is_installed():
        raise SystemExit("This benchmark needs OpenFOAM on the path: make test-solver.")
    volume = grid((6, 6, 12), (0.2,) * 3)
    tube = cfd_model(
        solids.labels(volume, solids.capsule(volume, (0, 0, -20), (0, 0, 20), 2)), extension=1
    )
    scan = read(_TOF)
    circle = cfd_model(segment(scan), scan, arteries=["circle"])
    sacs = {t.name: cfd_model(t.mesh, point=t.dome, sac=True, diameters=3) for t in trees()[1:4]}
    first = next(iter(sacs))
    cases = [("Tube: 2.23 Pa by the formula", tube, {"inflow_ml_min": 240})]
    cases += [(name, model, {}) for name, model in sacs.items()]
    cases += [(f"{first}, {n} cells across", sacs[first], {"cells_across": n}) for n in (10, 20)]
    columns = ["Case", "Cells", "checkMesh", "Converged", "Mass error (%)", "Shear (Pa)", "Seconds"]
    with TemporaryDirectory() as name:
        rows = (
            _outcome(k, *_solved(m, Path(name), **options))
            for k, m, options in [*cases, ("The circle", circle, {})]
        )
        print_table("Steady flow. The shear is the sac's mean, or else the wall's", columns, rows)
        flow = estimate_flow(circle.naming)
        rows = (
            [row["abbreviation"], row["flow_ml_min"], _flow_across(Path(name), circle.naming, row)]
            for row in flow.arteries + flow.artery_segments
            if row["abbreviation"].endswith(("com", "A1", "P1"))
        )
        print_table("Inside the circle, in mL/min", ["Artery", "Network", "3D"], rows)


def _flow_across(case, naming, row):
    """Through the section of the solved volume at a row's point."""
    import vtk
    from vtk.util.numpy_support import vtk_to_numpy

    name = row["abbreviation"].replace("A1", "A1A2").replace("P1", "P1P2")
    line = naming.tree.trunk(name).points
    at = int(lengths(line - row["point"]).argmin().clip(1, len(line) - 2))
    normal, reader = unit(line[at + 1] - line[at - 1]), vtk.vtkOpenFOAMReader()
    reader.SetFileName(str(case / "case.foam"))
    reader.UpdateInformation()
    reader.UpdateTimeStep(vtk_to_numpy(reader.GetTimeValues())[-1])
    plane = vtk.vtkPlane(origin=line[at] / 1000, normal=normal)
    nearest = vtk.vtkPolyDataConnectivityFilter(closest_point=line[at] / 1000)
    nearest.SetExtractionModeToClosestPointRegion()
    steps = vtk.vtkCutter(cut_function=plane) >> nearest >> vtk.vtkIntegrateAttributes()
    total = steps(reader.GetOutput().GetBlock(0)).GetCellData().GetArray("U")
    return abs(vtk_to_numpy(total)[0] @ normal) * 6e7


def meshes() -> None:
    """Each whole Aneurisk model, at the defaults: the command that writes it, and checkMesh."""

    def row(tree, folder):
        write_mesh(tree.mesh, folder / "tree.vtp")
        point = f"--point={','.join(map(str, tree.dome))}"
        case = folder / tree.name
        usage = measure_command("cfd", folder / "tree.vtp", point, "-o", case, cache="")
        for command in running.MESHING:
            running.run_program(case, command, lambda _line: None)
        log = (case / "log.checkMesh").read_text()
        return [
            tree.name,
            usage.seconds,
            log.split("cells:")[1].split()[0],
            "yes" if "Mesh OK" in log else "no",
        ]

    with TemporaryDirectory() as name:
        title = f"Aneurisk, {CaseParams.cells_across} cells across"
        print_table(
            title,
            ["Model", "Writing (s)", "Cells", "checkMesh"],
            (row(t, Path(name)) for t in trees()),
        )


PARTS = {f"flow-{part.__name__}": part for part in (shares, openings, solved, meshes)}


def run() -> None:
    """All parts."""
    for part in PARTS.values():
        part()


BENCHMARKS = {"flow": run}
