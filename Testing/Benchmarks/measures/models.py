"""Whether TetGen meshes the CFD export as it is, and the time from labels to a table."""

import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from CerebroVascularSegLib import cfd_model, read, read_mesh, segment, write, write_mesh
from CerebroVascularSegLib.core.mesh import unit

from ...aneurisk import trees
from ...scans import DATA, PHILIPS
from ..tables import Row, print_table
from ..usage import Usage, measure, median_run, unpacked_release

_ROOT = Path(__file__).resolve().parents[3]
_FIRST_RELEASE = "070ac45"
_HEADS = ("003", "012", "023")


def run_cfd() -> None:
    """TetGen reads the STL file that a user would get, and may not change its surface."""
    if not find_spec("tetgen"):
        raise SystemExit('This benchmark needs TetGen: pip install -e ".[benchmark]"')
    scan = read(PHILIPS)
    cases = [(tree.name, tree.mesh, None) for tree in trees()]
    cases.append(("Philips, main tree", segment(scan).labels, scan))
    print_table(
        "TetGen on the CFD export",
        ["Tree", "Openings", "Triangles", "Least angle", "Seconds", "Tetrahedra", "Their volume"],
        [_meshed(*case) for case in cases],  # All first, as TetGen prints too.
    )


def run_speed() -> None:
    """Whole processes, which read the scan and the labels and write every file."""
    with tempfile.TemporaryDirectory() as folder:
        labels, tree = Path(folder, "labels.nii.gz"), trees()[0]
        write(segment(read(PHILIPS)).labels, labels)
        write_mesh(tree.mesh, Path(folder, "tree.vtp"))
        commands = {
            "`surface`": ["surface", labels, "--image", PHILIPS, "-o", Path(folder, "wall.stl")],
            "`measure`": ["measure", labels, "--image", PHILIPS, "-o", Path(folder, "tables")],
            f"`aneurysm` on {tree.name}": [
                *("aneurysm", Path(folder, "tree.vtp")),
                f"--point={','.join(map(str, tree.dome))}",
            ],
        }
        runs = {}
        for name, command in commands.items():
            arguments = ["-m", "CerebroVascularSegLib", *map(str, command)]
            runs[name] = [measure(arguments, folder) for _ in range(2)][-1]  # The first compiles.
        peer = float(measure(["-m", "Testing.Benchmarks.itk_filter", str(PHILIPS)], folder).output)
    print_table(
        f"The Philips scan. ITK's filter took {peer:.1f} s",
        ["Command", "Seconds", "Share of ITK's time", "Peak GB"],
        ([name, run.seconds, run.seconds / peer, run.gigabytes] for name, run in runs.items()),
    )


def run_cfd_speed() -> None:
    """The whole `cvseg surface --cfd` process, in turns with the first release from git."""
    with tempfile.TemporaryDirectory() as folder:
        old = unpacked_release(_FIRST_RELEASE, folder)

        def turn(head: str) -> list[Usage]:
            labels, output = DATA / f"named/topbrain/{head}.nii.gz", Path(folder, "model.vtp")
            arguments = ["-m", "CerebroVascularSegLib", "surface", labels, "--cfd", "-o", output]
            return [measure([*map(str, arguments)], folder, home=home) for home in (old, _ROOT)]

        turn(_HEADS[0])  # Compiles the kernels.
        rounds = {head: zip(*(turn(head) for _ in range(3)), strict=True) for head in _HEADS}
    runs = {head: [*map(median_run, both)] for head, both in rounds.items()}
    print_table(
        "CFD export of TopBrain heads",
        ["Head", f"{_FIRST_RELEASE} (s)", "Now (s)", "Times faster", "Peak GB"],
        (
            [h, a.seconds, b.seconds, a.seconds / b.seconds, b.gigabytes]
            for h, (a, b) in runs.items()
        ),
    )


def _meshed(name, vessels, scan) -> Row:
    import tetgen

    start = time.perf_counter()
    model = cfd_model(vessels, scan)
    seconds = time.perf_counter() - start
    with tempfile.TemporaryDirectory() as folder:
        write_mesh(model.mesh, Path(folder, "model.stl"))
        mesh = read_mesh(Path(folder, "model.stl"))
    mesher = tetgen.TetGen(mesh.points, mesh.triangles.astype(np.int32))
    nodes, cells = mesher.tetrahedralize(switches="pYQ")[:2]
    volume = np.abs(np.linalg.det(nodes[cells[:, 1:4]] - nodes[cells[:, :1]])).sum() / 6
    corners = mesh.points[mesh.triangles]
    sides = unit(np.roll(corners, -1, axis=1) - corners)
    angle = np.degrees(np.arccos(-(sides * np.roll(sides, 1, axis=1)).sum(axis=2).min()))
    counts = (str(len(each)) for each in (model.openings, mesh.triangles))
    return [name, *counts, angle, seconds, str(len(cells)), f"{volume / mesh.volume_mm3:.3f}"]


BENCHMARKS = {"cfd": run_cfd, "cfd-speed": run_cfd_speed, "shape-speed": run_speed}
