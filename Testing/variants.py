"""The same scan stored in other ways, none of which should change its vessels."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from CerebroVascularSegLib import Volume
from CerebroVascularSegLib.core.orientation import Reorientation
from CerebroVascularSegLib.core.volume import triple
from CerebroVascularSegLib.preprocess.resample import mask_on_grid


def _rescaled(scan: Volume) -> Volume:
    values = scan.array.astype(np.float32)
    return scan.with_array((values - values.min()) / np.ptp(values))


def _negative(scan: Volume) -> Volume:
    return scan.with_array(scan.array.astype(np.float32) - 2 * float(scan.array.max()))


def _z_scored(scan: Volume) -> Volume:
    return scan.with_array((scan.array - scan.array.mean()) / scan.array.std())


def _padded(scan: Volume) -> Volume:
    array = np.pad(scan.array, [(7, 20), (31, 12), (16, 25)])
    return replace(scan, array=array, origin=triple(scan.to_point([-7, -31, -16])))


VARIANTS: dict[str, Callable[[Volume], Volume]] = {
    "rescaled to 0..1": _rescaled,
    "shifted negative": _negative,
    "z-scored": _z_scored,
    "reoriented": Reorientation((2, 0, 1), (0, 2)).apply,
    "zero-padded": _padded,
    "z-scored, then zero-padded": lambda scan: _padded(_z_scored(scan)),
}


def dice(labels: Volume, reference: Volume) -> float:
    """Overlap by position, on the grid of `labels`."""
    found, truth = labels.array != 0, mask_on_grid(reference, labels)
    return 2 * np.count_nonzero(found & truth) / int(found.sum() + truth.sum())
