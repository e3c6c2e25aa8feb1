"""`cvseg analyse` and `segment` beside the last release and ITK's filter, and stage by stage."""

import random
import tempfile
from pathlib import Path

from CerebroVascularSegLib import analyse, read
from CerebroVascularSegLib.core.progress import Progress

from ...scans import PHILIPS
from ..tables import print_table
from ..usage import Usage, measure_command, measure_itk_filter, median_run, unpacked_release
from .stages import print_stages

_ROUNDS = 9
_RELEASE = "10d4a19"


def run() -> None:
    """Take turns, so that all meet the same load, and report median rounds."""
    with tempfile.TemporaryDirectory() as cache:
        old = unpacked_release(_RELEASE, cache)

        def timed(command: str, *options: str, home: Path | None = None) -> Usage:
            with tempfile.TemporaryDirectory() as folder:
                output = Path(folder, "study" if command == "analyse" else "labels.nii.gz")
                arguments = (command, PHILIPS, "-o", output, *options)
                return measure_command(*arguments, cache=cache, home=home)

        runs = {"ITK's filter alone": measure_itk_filter(PHILIPS)}
        runs["`compile`"] = measure_command("compile", cache=cache)
        runs["`analyse`, first run after that"] = timed("analyse")
        timed("analyse", home=old)  # Compiles its kernels.
        turns = [(command, home) for command in ("analyse", "segment") for home in (old, None)]
        times: dict[tuple[str, Path | None], list[Usage]] = {turn: [] for turn in turns}
        order = random.Random(0)  # A run gets its memory sooner if a larger one has just ended.
        for _ in range(_ROUNDS):
            for command, home in order.sample(turns, len(turns)):
                times[command, home].append(timed(command, home=home))
        for (command, home), usages in times.items():
            runs[f"`{command}`" + f", {_RELEASE}" * bool(home)] = median_run(usages)
        timed("analyse", "--cfd", "--dicom-seg")  # Likewise
        runs["`analyse --cfd --dicom-seg`"] = timed("analyse", "--cfd", "--dicom-seg")
    peer = runs["ITK's filter alone"]
    print_table(
        "The Philips folder",
        ["Run", "Seconds", "Times faster than ITK", "Peak GB"],
        ([name, u.seconds, peer.seconds / u.seconds, u.gigabytes] for name, u in runs.items()),
    )
    print_stages("Stages of analyse", _study)


def _study(mark: Progress) -> None:
    mark(0, "Reading DICOM")
    scan = read(PHILIPS)
    study = analyse(scan, progress=mark)
    with tempfile.TemporaryDirectory() as folder:
        study.write(folder, progress=mark)


BENCHMARKS = {"analyse": run}
