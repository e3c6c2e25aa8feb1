"""A second visit, made from a real scan: another pose, noise, gain, blur and voxel size.

The first scan's own noise and artefacts are in both, so a real pair differs by more.
"""

from dataclasses import replace

import numpy as np
import SimpleITK as sitk
from scipy import ndimage
from scipy.spatial.transform import Rotation

from CerebroVascularSegLib.core.mesh import lengths
from CerebroVascularSegLib.geometry import curves
from CerebroVascularSegLib.meshing.alignment import rigid_matrix

_BLUR_MM = 0.3


def rescanned(scan, rng, voxel=None, degrees=8.0, noise=0.03):
    """The scan, and the 4x4 matrix from its points to the new one's.

    `voxel` is the factor on the voxel size, and `noise` the SD over the tissue's level.
    """
    factor = voxel or rng.uniform(0.95, 1.25)
    turn = Rotation.from_rotvec(degrees * _direction(rng), degrees=True).as_matrix()
    centre = scan.to_point(np.subtract(scan.array.shape, 1) / 2)
    shape = (np.array(scan.array.shape) / factor).astype(int)
    grid = replace(
        scan, array=np.zeros(shape, np.uint8), spacing=np.multiply(scan.spacing, factor), space=None
    )
    shift = rng.uniform(-2, 2, 3)
    within = rigid_matrix(turn, centre + shift - turn @ centre)
    back = np.linalg.inv(within)
    corners = grid.to_point(np.vstack([np.zeros(3), np.eye(3)]))
    index = scan.to_index(corners @ back[:3, :3].T + back[:3, 3])[:, ::-1]
    move = sitk.AffineTransform((index[:0:-1] - index[0]).T.ravel().tolist(), index[0].tolist())
    image = sitk.GetImageFromArray(scan.array.astype(np.float32))
    image = sitk.Resample(
        image, shape[::-1].tolist(), move, sitk.sitkLinear, useNearestNeighborExtrapolator=False
    )
    array = sitk.GetArrayFromImage(image)
    array = ndimage.gaussian_filter(array, rng.uniform(0, _BLUR_MM) / np.array(grid.spacing_kji))
    sample = array[::3, ::3, ::3]
    level = np.median(sample[sample > sample.mean()])
    array += noise * level * rng.standard_normal(array.shape, np.float32)
    table = rng.uniform(-30, 30, 3)  # The header's origin is another too.
    again = replace(
        grid, array=np.abs(array) * rng.uniform(0.6, 1.6), origin=grid.origin + table, warnings=()
    )
    return again, rigid_matrix(np.eye(3), table) @ within


def with_ball(scan, centre, diameter_mm, level):
    """The scan, at least this bright inside a ball."""
    array, box, points = _patch(scan, centre, diameter_mm / 2 + 2)
    inside = (0.5 + (diameter_mm / 2 - lengths(points - centre)) / max(scan.spacing)).clip(0, 1)
    inside = ndimage.gaussian_filter(inside, _BLUR_MM / np.array(scan.spacing_kji))
    tissue = np.percentile(array[box], 30)
    array[box] = np.maximum(array[box], array[box].clip(max=tissue) + inside * (level - tissue))
    return scan.with_array(array)


def with_throat(scan, trunk, at_mm, percent, length_mm=8.0):
    """The scan with a trunk narrowed to this stenosis. At 100 it is closed for the whole length."""
    along = at_mm + np.linspace(-0.5, 0.5, 41) * length_mm
    line, radius = curves.at(trunk.points, along), np.interp(at_mm, trunk.along, trunk.radii) + 0.15
    array, box, points = _patch(scan, line[20], length_mm / 2 + radius + 2)
    distances = lengths(points[..., None, :] - line)
    foot, away = distances.argmin(axis=-1), distances.min(axis=-1)
    depth = np.cos(np.pi * (foot / 40 - 0.5)) ** (2 if percent < 100 else 0.01)
    wall = radius * (1 - percent / 100 * depth) - (percent == 100)
    gone = (0.5 + (away - wall) / max(scan.spacing)).clip(0, 1) * (depth > 0.05) * (foot % 40 > 0)
    gone *= away < radius + 1.5
    tissue = np.percentile(array[box], 40)
    array[box] -= gone * (array[box] - tissue).clip(0)
    return scan.with_array(array)


def _patch(scan, centre, reach_mm):
    middle, half = scan.to_index(centre), reach_mm / np.array(scan.spacing_kji)
    low, high = (
        np.clip(side, 0, scan.array.shape).astype(int)
        for side in (middle - half, middle + half + 1)
    )
    box = tuple(map(slice, low, high))
    return scan.array.astype(np.float32), box, scan.to_point(np.moveaxis(np.mgrid[box], 0, -1))


def _direction(rng):
    vector = rng.normal(size=3)
    return vector / lengths(vector)
