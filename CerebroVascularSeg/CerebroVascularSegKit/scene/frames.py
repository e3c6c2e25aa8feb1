"""Where a node's voxels lie in the patient, whatever transforms it is under.

The worker sees everything as the views show it, in the world. A result then goes under its scan's
transform if that only turns and shifts, so that the two move together. Under any other it would
be deformed, so it stays in the world.
"""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from itertools import product
from typing import Any

import numpy as np
import slicer
import vtk
from slicer.i18n import tr as _

from CerebroVascularSegLib import Volume
from CerebroVascularSegLib.core.checks import Notice, require_size
from CerebroVascularSegLib.core.label_values import holds_labels
from CerebroVascularSegLib.core.volume import MOST_SHEAR, Array, shear_of
from CerebroVascularSegLib.io.dicom.stacking import restack
from CerebroVascularSegLib.io.shear import to_right_angles

from .series import misplacement_mm
from .voxel_data import RAS, Node, from_oriented, ijk_to_ras, on_grid, to_oriented, volume_of

_POSE = "CerebroVascularSeg.FromWorld"
_SAME_MM = 0.01
_SAMPLES = 9  # Along each axis, which is enough to bound a smooth warp
_WARPED = _("The scan is under a transform that bends it, and was measured as the views show it.")
_MISPLACED = _(
    "The slices of this series are unevenly spaced or tilted, and the scan is not under the "
    "acquisition transform that places them. Unless that was hardened, results lie up to {mm:.1f} "
    "mm off; load the series again, with regularization on in the DICOM settings."
)


def image_of(scan: Node, frame: Node | None = None) -> Volume:
    """A volume node's voxels on an even grid: in the world, or in another node's own coordinates.

    They are resampled only where they must be, and the volume's warnings then say so.
    """
    return plan_image(scan, frame)()


def plan_image(scan: Node, frame: Node | None = None) -> Callable[[], Volume]:
    """What gives `image_of` with no further look at the scene, and so in any thread."""
    volume, parent = volume_of(scan), scan.GetParentTransformNode()
    target = frame and frame.GetParentTransformNode()
    times = [each and each.GetTransformToWorldMTime() for each in (parent, target)]
    state = (scan.GetImageData().GetMTime(), ijk_to_ras(volume).tobytes(), *times)
    return _plan_image(scan, parent, target, state)


@lru_cache(maxsize=1)  # Each edit asks for it anew.
def _plan_image(scan: Node, parent: Node, target: Node, _state: Any) -> Callable[[], Volume]:
    volume = replace(volume_of(scan), warnings=misplacement_of(scan))
    return cache(_plan_move(volume, parent, target, _("The scan")))


def misplacement_of(scan: Node) -> tuple[str, ...]:
    """A warning, if Slicer shows the slices of a series elsewhere than their headers say."""
    mm = 0 if acquisition_transform(scan) else misplacement_mm(scan, volume_of(scan))
    return (_MISPLACED.format(mm=mm),) if mm else ()


def forget_images() -> None:
    """Free the voxels that were last asked for."""
    _plan_image.cache_clear()


def moved(volume: Volume, source: Node | None, target: Node | None, name: str) -> Volume:
    """Voxels that lie under one transform node, as they lie under another. None is the world."""
    return _plan_move(volume, source, target, name)()


def _plan_move(
    volume: Volume, source: Node | None, target: Node | None, name: str
) -> Callable[[], Volume]:
    transform, grid = between(source, target), ijk_to_ras(volume)
    if (matrix := _matrix_of(transform)) is not None:
        placed = replace(on_grid(volume.array, matrix @ grid), warnings=volume.warnings)
        return partial(to_right_angles, volume if source is target else placed, name)
    if (positions := _slice_positions(volume, transform)) is not None:
        corner, *ends = _transformed(volume.to_point([(0, 0, 0), (0, 0, 1), (0, 1, 0)]), transform)
        steps = np.subtract(ends, corner)
        sizes = np.linalg.norm(steps, axis=1)
        along = steps / sizes[:, None]
        direction = np.column_stack([*along, np.cross(*along)])
        if shear_of(direction) <= MOST_SHEAR:
            slices = replace(volume, spacing=(sizes[0], sizes[1], 1.0), direction=direction)
            return partial(restack, name, slices, positions)
    own = vtk.vtkGeneralTransform()
    slicer.vtkMRMLTransformNode.DeepCopyTransform(own, transform)
    return partial(_resliced, volume, own, name)


def acquisition_transform(scan: Node) -> Node | None:
    """The transform by which Slicer's DICOM module puts each slice in its place, if it has one."""
    parent = scan.GetParentTransformNode()
    if not parent or parent.IsLinear():
        return None
    own = between(parent, parent.GetParentTransformNode())
    return parent if _slice_positions(volume_of(scan), own) is not None else None


def series_frame(scan: Node) -> Node | None:
    """The transform node under which a scan has the coordinates of its DICOM series."""
    return (acquisition_transform(scan) or scan).GetParentTransformNode()


def rigid_parent(node: Node | None) -> Node | None:
    """The transform node that results of this node go under."""
    parent = node and node.GetParentTransformNode()
    if node and node.IsA("vtkMRMLVolumeNode") and node.GetImageData():
        parent = series_frame(node)
    matrix = _matrix_of(between(parent, None))
    if matrix is None or np.linalg.det(matrix) < 0:
        return None
    return parent if np.allclose(matrix[:3, :3].T @ matrix[:3, :3], np.eye(3), atol=1e-4) else None


def from_world_matrix(like: Node | None) -> Array:
    """From the world to the coordinates of the results of `like`, in RAS."""
    matrix = _matrix_of(between(None, rigid_parent(like)))
    assert matrix is not None
    return matrix


def placed(volume: Volume, like: Node | None) -> Volume:
    """Voxels of the world in the coordinates of the results of `like`."""
    if rigid_parent(like) is None:
        return volume
    return on_grid(volume.array, from_world_matrix(like) @ ijk_to_ras(volume))


def attach(node: Node, like: Node | None) -> None:
    """Make a new model, markups or volume node follow `like`, and leave it where it is."""
    if parent := rigid_parent(like):
        node.ApplyTransformMatrix(slicer.util.vtkMatrixFromArray(from_world_matrix(like)))
        node.SetAndObserveTransformNodeID(parent.GetID())


def note_pose(node: Node, like: Node) -> None:
    """Note how `like` lies now, on a node that holds points of the world as plain numbers."""
    node.SetAttribute(_POSE, json.dumps(from_world_matrix(like).tolist()))


def carried(point: Sequence[float] | Array, node: Node, like: Node) -> tuple[float, float, float]:
    """Where such a point, in LPS, lies in the views now that `like` may have been moved, in RAS.

    Release 0.1 noted no pose, and kept its points in the own coordinates of `like`.
    """
    pose = node.GetAttribute(_POSE)
    own = np.array(json.loads(pose)) @ [*RAS * point, 1] if pose else RAS * point
    parent = rigid_parent(like) if pose else like.GetParentTransformNode()
    return between(parent, None).TransformDoublePoint(own[:3])


def between(source: Node | None, target: Node | None) -> Any:
    """The VTK transform from under one transform node to under another."""
    transform = vtk.vtkGeneralTransform()
    slicer.vtkMRMLTransformNode.GetTransformBetweenNodes(source, target, transform)
    return transform


def _matrix_of(transform: Any) -> Array | None:
    linear = vtk.vtkTransform()
    if not slicer.vtkMRMLTransformNode.IsGeneralTransformLinear(transform, linear):
        return None
    return slicer.util.arrayFromVTKMatrix(linear.GetMatrix())


def _transformed(points: Array, transform: Any) -> Array:
    """In LPS."""
    return RAS * np.array([transform.TransformDoublePoint(each) for each in RAS * points])


def _slice_positions(volume: Volume, transform: Any) -> Array | None:
    """Where each slice begins, if the transform keeps them all flat, alike and in order."""
    count, rows, columns = volume.array.shape
    probes = [(0, 0), (0, 1), (1, 0), (1, 1), (0.5, 0.5), (0.3, 0.8)]
    within = np.multiply(probes, (rows - 1, columns - 1))
    index = [(k, j, i) for k in range(count) for j, i in within]
    points = _transformed(volume.to_point(index), transform).reshape(count, len(probes), 3)
    positions, (across, down) = points[:, 0], points[0, 1:3] - points[0, 0]
    flat = positions[:, None] + np.array(probes) @ [down, across]
    gaps = np.diff(positions @ np.cross(across, down))
    is_ordered = count > 1 and ((gaps > 0).all() or (gaps < 0).all())
    return positions if is_ordered and np.abs(points - flat).max() < _SAME_MM else None


def _resliced(volume: Volume, transform: Any, name: str) -> Volume:
    """Onto the grid with right angles that is nearest to the warped one."""
    ends = np.subtract(volume.array.shape, 1)
    index = np.array(list(product(np.linspace(0, 1, _SAMPLES), repeat=3))) * ends
    points = RAS * _transformed(volume.to_point(index), transform)
    fit = np.column_stack([index[:, ::-1], np.ones(len(index))])
    axes = np.linalg.lstsq(fit, points, rcond=None)[0][:3].T
    spacing = np.linalg.norm(axes, axis=0)
    left, _values, right = np.linalg.svd(axes / spacing)
    grid = np.eye(4)
    grid[:3, :3] = left @ right * spacing
    reach = points @ np.linalg.inv(grid[:3, :3]).T
    grid[:3, 3] = grid[:3, :3] @ reach.min(axis=0)
    size = np.ceil(np.ptp(reach, axis=0) - 1e-3).astype(int) + 1
    require_size(name, size.tolist())

    back = vtk.vtkGeneralTransform()
    for step in (np.linalg.inv(ijk_to_ras(volume)), transform.GetInverse(), grid):
        back.Concatenate(step.ravel().tolist() if isinstance(step, np.ndarray) else step)
    reslice = vtk.vtkImageReslice()
    reslice.SetInputData(to_oriented(volume.array, np.eye(4)))
    reslice.SetResliceTransform(back)
    reslice.SetOutputOrigin(0, 0, 0)
    reslice.SetOutputSpacing(1, 1, 1)
    reslice.SetOutputExtent([end for side in size.tolist() for end in (0, side - 1)])
    if not holds_labels(volume.array):
        rim = np.concatenate([volume.array.take((0, -1), axis).ravel() for axis in range(3)])
        reslice.SetBackgroundLevel(float(np.nanmedian(rim)))  # A step would pass for a vessel.
        reslice.SetInterpolationModeToLinear()
    reslice.Update()
    image = slicer.vtkOrientedImageData()
    image.ShallowCopy(reslice.GetOutput())
    image.SetImageToWorldMatrix(slicer.util.vtkMatrixFromArray(grid))
    return replace(from_oriented(image), warnings=(*volume.warnings, Notice(_WARPED)))
