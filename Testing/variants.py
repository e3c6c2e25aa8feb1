"""The same scan stored in other ways, none of which should change its vessels."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from CerebroVascularSegLib import Volume
from CerebroVascularSegLib.core.orientation import Reorientation
from CerebroVascularSegLib.core.volume import triple
from CerebroVascularSegLib.preprocess.resample import mask_on_grid

from .shapes import points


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


def noisier(scan: Volume, sigma: float) -> Volume:
    """With more Rician noise, as a shorter acquisition has."""
    real, imaginary = np.random.default_rng(0).standard_normal((2, *scan.array.shape), np.float32)
    return scan.with_array(
        np.hypot(scan.array + np.float32(sigma) * real, np.float32(sigma) * imaginary)
    )


def dice(labels: Volume, reference: Volume) -> float:
    """Overlap by position, on the grid of `labels`."""
    found, truth = labels.array != 0, mask_on_grid(reference, labels)
    return 2 * np.count_nonzero(found & truth) / int(found.sum() + truth.sum())


def displaced(volume: Volume, seed: int) -> tuple[Volume, np.ndarray]:
    """A T1 moved by 15 mm, turned by 15 degrees, and sampled on a sagittal grid of its own.

    Returns it and the matrix that moves it back.
    """
    rng = np.random.default_rng(seed)
    axis, shift = (each / np.linalg.norm(each) for each in rng.normal(size=(2, 3)))
    back = np.eye(4)
    back[:3, :3] = Rotation.from_rotvec(15 * axis, degrees=True).as_matrix()
    back[:3, 3] = 15 * shift
    sagittal = np.array([[0, 0, 1], [1, 0, 0], [0, -1, 0]])
    grid = Volume(np.zeros((150, 170, 190)), (1.1, 1.1, 1.2), (-90, -104, 95), sagittal)
    index = volume.to_index(points(grid) @ back[:3, :3].T + back[:3, 3])
    array = ndimage.map_coordinates(volume.array, np.moveaxis(index, -1, 0), order=1)
    return grid.with_array(array), back


def misplacement_mm(found: np.ndarray, true: np.ndarray, where: np.ndarray) -> float:
    """The largest error of a registration at some LPS points of the scan."""
    error = np.asarray(found) @ np.linalg.inv(true)
    return float(np.linalg.norm(where @ error[:3, :3].T + error[:3, 3] - where, axis=1).max())
