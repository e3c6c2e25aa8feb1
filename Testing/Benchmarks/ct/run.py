"""CT with bone: on the real scans, on altered copies of one, and on simulated angiograms."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from CerebroVascularSegLib import Segmentation, Volume, read, segment
from CerebroVascularSegLib.compute.morphology import dilate
from CerebroVascularSegLib.core.volume import crop
from CerebroVascularSegLib.reports.picture import write_projections

from ...scans import CT_CIRCLE, CT_CONTRAST, CT_NO_CONTRAST
from ...variants import dice
from ..tables import Row, print_table
from ..usage import measure_itk_filter, measure_segment
from .altered import list_alterations
from .handed_over import list_copies
from .simulated import HELD_OUT, PROTOCOLS, TUNED_ON, simulate, simulate_rotational

_FOLDER = Path("benchmark-output")
_NEAR_MM = 1.5  # A wall may move this far, and still be that of the same vessel.


def run() -> None:
    """All but the timing."""
    for part in PARTS.values():
        part()


def run_real() -> None:
    """Leave one PNG for each scan, with veins in blue."""
    columns = ["Scan", "Lumen (HU)", "Arteries (mL)", "Veins (mL)", "Warnings"]
    print_table("Real CT", columns, map(_score_real, (CT_CONTRAST, CT_CIRCLE, CT_NO_CONTRAST)))


def _score_real(path: Path) -> Row:
    scan, name = read(path), path.name.split(".")[0]
    result = segment(scan, separate=True)
    write_projections(scan, result.labels, _FOLDER / f"ct-{name}.png", name)
    volumes = [np.count_nonzero(result.labels.array == n) * scan.voxel_mm3 / 1000 for n in (1, 2)]
    return [name, result.estimates["lumen_hu"], *volumes, " ".join(result.warnings)]


def run_altered() -> None:
    """Compare the result on each altered copy with that on the scan itself."""
    scan = read(CT_CONTRAST)
    labels = segment(scan, separate=True).labels
    rows = (
        [name, *compare(segment(alter(), separate=True), labels)]
        for name, alter in list_alterations(scan, labels).items()
    )
    columns = ["Copy", "Lumen (HU)", "Arteries kept", "Veins kept", "New (mL)", "Same kind"]
    print_table("The real scan, altered", [*columns, "Warnings"], rows)


def run_handed_over() -> None:
    """Compare the result on each copy of the real head with that on the head itself."""
    scan = crop(read(CT_CONTRAST), np.s_[150:, 10:400, 100:430])
    clean = segment(scan)
    rows = (
        [name, found.volume_mm3 / 1000, dice(found.labels, clean.labels), str(len(found.warnings))]
        for name, make in {"As scanned": lambda: scan, **list_copies(scan, clean)}.items()
        for found in [segment(make())]
    )
    print_table("The real scan, as handed over", ["Copy", "Vessels (mL)", "Dice", "Warnings"], rows)


def compare(result: Segmentation, original: Volume) -> Row:
    """The lumen's level, the shares kept, the volume that is new, and the agreement in kind."""
    found = result.labels
    offset, *ends = original.to_index(found.to_point(np.vstack([np.zeros(3), np.eye(3)])))
    steps = np.diag(ends - offset)
    before = ndimage.affine_transform(original.array, steps, offset, found.array.shape, order=0)
    near_before, near_found = (
        dilate(each > 0, _NEAR_MM, found.spacing_kji) for each in (before, found.array)
    )
    both = (before > 0) & (found.array > 0)
    return [
        result.estimates["lumen_hu"],
        *(near_found[before == kind].mean() for kind in (1, 2)),
        np.count_nonzero(found.array[~near_before]) * found.voxel_mm3 / 1000,
        np.mean(before[both] == found.array[both]),
        str(len(result.warnings)),
    ]


def run_simulated() -> None:
    """The non-contrast scan is the very head that the vessels were laid into, displaced."""
    columns = ["Case", "Protocol", "Dice", "Artery Dice", "Same kind", "Dice, subtracted"]
    for title, cases in {"tuned on": TUNED_ON, "held out": HELD_OUT}.items():
        print_table(f"Simulated CTA, {title}", columns, _score_simulated(cases))


def _score_simulated(cases: dict[str, str]) -> Iterator[Row]:
    scores = []
    for name, protocol in cases.items():
        scan, truth, plain = simulate(name, PROTOCOLS[protocol])
        found = segment(scan, separate=True).labels
        subtracted = segment(scan, non_contrast=_displace(plain)).labels
        both = (found.array > 0) & (truth.array > 0)
        arteries = dice(*(each.with_array(each.array == 1) for each in (found, truth)))
        same = np.mean(found.array[both] == truth.array[both])
        scores.append([dice(found, truth), arteries, same, dice(subtracted, truth)])
        yield [name, protocol, *scores[-1]]
    yield ["Mean", "", *np.mean(scores, axis=0)]


def _displace(scan: Volume) -> Volume:
    """Turned by 10 degrees about its centre, and moved by 15 mm."""
    turn = Rotation.from_rotvec((6, -8, 0), degrees=True).as_matrix()
    centre = scan.to_point(np.divide(scan.array.shape, 2))
    origin = centre + turn @ (scan.origin - centre) + (9, 0, -12)
    return replace(scan, origin=tuple(origin), direction=turn @ scan.direction)


def run_rotational() -> None:
    """The simulated scans have no header that names their kind."""
    rows = []
    for name, side_mm, lumen_hu in (("003", 90, 2500), ("012", 120, 4000), ("021", 100, 7000)):
        scan, truth = simulate_rotational(name, side_mm, lumen_hu)
        result = segment(scan)
        warned = any("unsubtracted" in note for note in result.warnings)
        rows.append([name, str(lumen_hu), "yes" if warned else "no", dice(result.labels, truth)])
    print_table("Simulated unsubtracted 3DRA", ["Case", "Lumen (HU)", "Warned", "Dice"], rows)


def run_speed() -> None:
    """The whole process, reading included, against ITK's filter alone."""
    with tempfile.TemporaryDirectory() as folder:
        labels = Path(folder, "labels.nii.gz")
        measure_segment(CT_CONTRAST, labels, folder, "--separate")  # Compiles the kernels.
        peer = measure_itk_filter(CT_CONTRAST)
        runs = {
            "ITK's filter alone": peer,
            "`segment`": measure_segment(CT_CONTRAST, labels, folder),
            "`segment --separate`": measure_segment(CT_CONTRAST, labels, folder, "--separate"),
        }
    rows = ([name, u.seconds, peer.seconds / u.seconds, u.gigabytes] for name, u in runs.items())
    print_table("The CT folder", ["Run", "Seconds", "Times faster", "Peak GB"], rows)


PARTS = {
    "ct-real": run_real,
    "ct-altered": run_altered,
    "ct-handed-over": run_handed_over,
    "ct-simulated": run_simulated,
    "ct-rotational": run_rotational,
}
BENCHMARKS = {"ct": run, "ct-speed": run_speed}
