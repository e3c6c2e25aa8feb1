"""Images as VTK holds them, in RAS, and as the library does, in LPS."""

from typing import Any

import numpy as np
import slicer
import vtk
from slicer.i18n import tr as _
from vtk.util import numpy_support

from CerebroVascularSegLib import InputError, Volume
from CerebroVascularSegLib.core.orientation import RAS_LPS, ijk_to_ras
from CerebroVascularSegLib.core.volume import Array, triple

from .hierarchy import Node

__all__ = ["RAS", "Node", "from_oriented", "ijk_to_ras", "on_grid", "to_oriented", "volume_of"]

RAS = np.array([-1.0, -1.0, 1.0])  # Times a point in LPS, or the reverse


def volume_of(node: Node) -> Volume:
    """A view of a volume node's voxels, placed as they are before any parent transform."""
    image = node.GetImageData()
    if image is None or image.GetPointData().GetScalars() is None:
        raise InputError(_("{name} holds no image.").format(name=node.GetName()))
    if image.GetNumberOfScalarComponents() > 1:
        raise InputError(
            _("{name} is a colour image, but a grey volume is needed.").format(name=node.GetName())
        )
    matrix = vtk.vtkMatrix4x4()
    node.GetIJKToRASMatrix(matrix)
    return _placed(image, matrix)


def from_oriented(image: Any) -> Volume:
    """A view of a vtkOrientedImageData that is not empty."""
    matrix = vtk.vtkMatrix4x4()
    image.GetImageToWorldMatrix(matrix)
    return _placed(image, matrix)


def to_oriented(array: Array, matrix: Array, start: Any = (0, 0, 0)) -> Any:
    """A vtkOrientedImageData whose first voxel is `start`, as k, j, i, of an IJK-to-RAS grid."""
    image = slicer.vtkOrientedImageData()
    sides = zip(start[::-1], array.shape[::-1], strict=True)
    image.SetExtent([int(end) for first, size in sides for end in (first, first + size - 1)])
    image.GetPointData().SetScalars(numpy_support.numpy_to_vtk(array.ravel(), deep=True))
    image.SetImageToWorldMatrix(slicer.util.vtkMatrixFromArray(matrix))
    return image


def on_grid(array: Array, matrix: Array) -> Volume:
    """Voxels on an IJK-to-RAS grid."""
    axes, origin = np.split((RAS_LPS @ matrix)[:3], [3], axis=1)
    spacing = np.linalg.norm(axes, axis=0)
    return Volume(array, triple(spacing), triple(origin[:, 0]), axes / spacing.clip(1e-30))


def _placed(image: Any, matrix: Any) -> Volume:
    array = numpy_support.vtk_to_numpy(image.GetPointData().GetScalars())
    shift = np.eye(4)
    shift[:3, 3] = image.GetExtent()[::2]
    grid = slicer.util.arrayFromVTKMatrix(matrix) @ shift
    return on_grid(array.reshape(image.GetDimensions()[::-1]), grid)
