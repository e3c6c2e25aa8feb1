"""All benchmarks of aneurysms."""

from .aneurisk import run_sacs
from .fitted import run as run_scores
from .scans import run_scans
from .speed import run_speed
from .trees import run_trees


def run() -> None:
    """Surfaces, then scans, then time."""
    for part in (run_sacs, run_trees, run_scores, run_scans, run_speed):
        part()


BENCHMARKS = {"aneurysms": run}
