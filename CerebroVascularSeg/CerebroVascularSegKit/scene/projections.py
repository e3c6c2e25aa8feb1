"""Maximum intensity projections: of a slab in the slice views, and of the whole scan in 3D."""

import json
from collections.abc import Sequence

import numpy as np
import slicer
import vtk

from .frames import image_of
from .volumes import Node
from .voxel_data import RAS, volume_of

_PROJECTION = "CerebroVascularSeg.Projection"
_BACKGROUND = "CerebroVascularSeg.Background"
_RENDERING = "vtkMRMLGPURayCastVolumeRenderingDisplayNode"
_ENOUGH_SAMPLES = 4  # In a slab with fewer, rounding decides the thickness.
_SAMPLE_STRIDE = 3  # voxels; enough for a percentile
_TISSUE_PERCENTILE = 90  # Most of a head is darker than any vessel.
_VESSEL_PERCENTILE = 99.9  # Large vessels fill about a thousandth of a scan.
_MOST_OPACITY = 0.7  # The projection is drawn over the vessels' surface, which must show through.


def slab_mm() -> float:
    """The thickness of the slice views' projection; 0 if they show plain slices."""
    views = slicer.util.getNodesByClass("vtkMRMLSliceNode")
    slabs = (v.GetSlabReconstructionThickness() for v in views if v.GetSlabReconstructionEnabled())
    return max(slabs, default=0.0)


def set_slab_mm(thickness: float) -> None:
    """Show the brightest voxel within a slab in every slice view; with 0, plain slices."""
    for view in slicer.util.getNodesByClass("vtkMRMLSliceNode"):
        with slicer.util.NodeModify(view):
            view.SetSlabReconstructionEnabled(thickness > 0)
            if thickness > 0:
                view.SetSlabReconstructionType(vtk.VTK_IMAGE_SLAB_MAX)
                view.SetSlabReconstructionThickness(thickness)
        if thickness > 0:
            _correct_thickness(view)


def _correct_thickness(view: Node) -> None:
    """Slicer 5.12 draws a slab thinner than it says: a quarter as thick, with voxels of 0.5 mm.

    It samples more densely without taking more samples, so a lower density gives the thickness.
    """
    logic = slicer.app.applicationLogic().GetSliceLogic(view)
    if not logic or not logic.GetBackgroundLayer().GetVolumeNode():
        return
    reslice = logic.GetBackgroundLayer().GetReslice()
    depth_mm = view.GetFieldOfView()[2] / view.GetDimensions()[2]
    step_mm = reslice.GetSlabSliceSpacingFraction() * depth_mm
    share = reslice.GetSlabNumberOfSlices() * step_mm / view.GetSlabReconstructionThickness()
    if reslice.GetSlabNumberOfSlices() >= _ENOUGH_SAMPLES and abs(share - 1) > 1 / _ENOUGH_SAMPLES:
        factor = view.GetSlabReconstructionOversamplingFactor()
        view.SetSlabReconstructionOversamplingFactor(factor * share)


def brightest_in_slab(point: Sequence[float]) -> Sequence[float]:
    """The RAS position of what a slice view's projection shows at a point of its plane.

    It is `point` itself if no view with a slab has it in its plane.
    """
    for logic in slicer.app.applicationLogic().GetSliceLogics():
        view, scan = logic.GetSliceNode(), logic.GetBackgroundLayer().GetVolumeNode()
        normal, centre = slicer.util.arrayFromVTKMatrix(view.GetSliceToRAS())[:3, 2:].T
        if scan and view.GetSlabReconstructionEnabled() and abs((point - centre) @ normal) < 1e-3:
            image, half = image_of(scan), view.GetSlabReconstructionThickness() / 2
            line = point + np.arange(-half, half, min(image.spacing) / 2)[:, None] * normal
            index = np.rint(image.to_index(RAS * line)).astype(int)
            inside = ((index >= 0) & (index < image.array.shape)).all(axis=1)
            if inside.any():
                values = image.array[tuple(index[inside].T)]
                peak = np.flatnonzero(values == np.nanmax(values))
                return line[inside][peak[len(peak) // 2]].tolist()
    return point


def is_projected(scan: Node) -> bool:
    """Whether the 3D views show the scan's projection."""
    display = _display_of(scan)
    return bool(display and display.GetVisibility())


def set_projected(scan: Node, shown: bool) -> None:
    """Show or hide a scan's projection in 3D, on black. Only one scan is projected at a time."""
    for other in slicer.util.getNodesByClass("vtkMRMLScalarVolumeNode"):
        if display := _display_of(other):
            display.SetVisibility(False)
            other.SetSelectable(True)
    if shown:
        scan.SetSelectable(False)  # Or a click in 3D would land on the scalp.
        (_display_of(scan) or _add_display(scan)).SetVisibility(True)
    for view in slicer.util.getNodesByClass("vtkMRMLViewNode"):
        _darken(view) if shown else _restore(view)


def _display_of(scan: Node) -> Node | None:
    displays = map(scan.GetNthDisplayNode, range(scan.GetNumberOfDisplayNodes()))
    return next((each for each in displays if each and each.GetAttribute(_PROJECTION)), None)


def _add_display(scan: Node) -> Node:
    """A rendering of our own, so that one that the user has set up stays as it is."""
    step = _SAMPLE_STRIDE
    sample = volume_of(scan).array[::step, ::step, ::step]
    dark, bright = np.nanpercentile(sample, [_TISSUE_PERCENTILE, _VESSEL_PERCENTILE]).tolist()
    bright = max(bright, dark + 1e-6)
    scene, logic = slicer.mrmlScene, slicer.modules.volumerendering.logic()
    look = scene.AddNewNodeByClass("vtkMRMLVolumePropertyNode", f"{scan.GetName()} projection")
    opacity, grey = vtk.vtkPiecewiseFunction(), vtk.vtkColorTransferFunction()
    for level, share in ((dark, 0.0), (bright, 1.0)):
        opacity.AddPoint(level, share * _MOST_OPACITY)
        grey.AddRGBPoint(level, 1.0, 1.0, 1.0)
    look.SetScalarOpacity(opacity)
    look.SetColor(grey)
    look.GetVolumeProperty().ShadeOff()
    look.GetVolumeProperty().SetInterpolationTypeToLinear()
    display = scene.AddNewNodeByClass(logic.GetDefaultRenderingMethod() or _RENDERING)
    display.SetAttribute(_PROJECTION, "1")
    display.SetVisibility(False)
    display.SetAndObserveVolumePropertyNodeID(look.GetID())
    scan.AddAndObserveDisplayNodeID(display.GetID())
    return display


def _darken(view: Node) -> None:
    if not view.GetAttribute(_BACKGROUND):
        before = view.GetBackgroundColor(), view.GetBackgroundColor2(), view.GetRaycastTechnique()
        view.SetAttribute(_BACKGROUND, json.dumps(before))
    view.SetBackgroundColor(0, 0, 0)
    view.SetBackgroundColor2(0, 0, 0)
    view.SetRaycastTechnique(view.MaximumIntensityProjection)


def _restore(view: Node) -> None:
    if before := view.GetAttribute(_BACKGROUND):
        bottom, top, technique = json.loads(before)
        view.SetBackgroundColor(bottom)
        view.SetBackgroundColor2(top)
        view.SetRaycastTechnique(technique)
        view.RemoveAttribute(_BACKGROUND)
