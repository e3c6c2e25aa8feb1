"""Print benchmark tables as Markdown."""

import argparse
import os
import platform
import warnings

from CerebroVascularSegLib import ScanWarning

from ..scans import DATA
from . import (
    accuracy,
    cohorts,
    geometry,
    kernels,
    labelling,
    methods,
    models,
    panel,
    papers,
    peer_centrelines,
    peers,
    projections,
    robustness,
    separation,
    speed,
    walls,
)

BENCHMARKS = {
    "accuracy": accuracy.run,
    "methods": methods.run,
    "forest": methods.run_forest,
    "papers": papers.run,
    "separation": separation.run,
    "walls": walls.run,
    "sacs": geometry.run_sacs,
    "shapes": geometry.run_shapes,
    "cfd": models.run_cfd,
    "shape-speed": models.run_speed,
    "robustness": robustness.run,
    "survival": robustness.run_survival,
    "projections": projections.run,
    "speed": speed.run,
    "kernels": kernels.run,
    "panel": panel.run,
    "labelling": labelling.run,
    "learning": labelling.run_learning,
    "labels-panel": panel.run_labels,
    "jobs": cohorts.run_jobs,
    "size": cohorts.run_size,
    "peers": peers.run,
}
PARTS = {
    "peers-accuracy": peers.run_accuracy,
    "peers-time": peers.run_time,
    "peers-centrelines": peer_centrelines.run,
}


def main() -> None:
    """Run the named benchmarks, or all."""
    parser = argparse.ArgumentParser(prog="python -m Testing.Benchmarks", description=__doc__)
    known = BENCHMARKS | PARTS
    parser.add_argument("names", nargs="*", metavar="|".join(known), help="default: all")
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := set(names) - set(known):
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}")
    if not DATA.is_dir():
        parser.error(f"there are no scans in {DATA}; set CVSEG_DATA to their folder")
    warnings.simplefilter("ignore", ScanWarning)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    for name in names:
        known[name]()


if __name__ == "__main__":
    main()
