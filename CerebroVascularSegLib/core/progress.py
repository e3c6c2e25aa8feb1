"""Progress reports, which are also the points at which a run can be cancelled."""

from collections.abc import Callable

Progress = Callable[[float, str], None]
"""Called with the fraction done and the current stage. An exception from it ends the run."""


def silent(fraction: float, stage: str) -> None:
    """Discard a report."""


def part(progress: Progress, start: float, end: float) -> Progress:
    """Give a stage its own 0..1, which fills `start`..`end` of the whole."""
    return lambda fraction, stage: progress(start + fraction * (end - start), stage)
