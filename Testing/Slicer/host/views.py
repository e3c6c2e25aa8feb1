"""Views, drawn off screen by Slicer's own displayable managers."""

import numpy as np
import slicer
import vtk
from vtk.util.numpy_support import vtk_to_numpy

_WINDOW = getattr(vtk, "vtkEGLRenderWindow", vtk.vtkRenderWindow)  # EGL needs no screen.


def view_3d(app, size, towards=(-1, 0.9, 0.35)):
    renderer, view = vtk.vtkRenderer(), slicer.mrmlScene.AddNewNodeByClass("vtkMRMLViewNode")
    renderer.GetActiveCamera().SetPosition(towards)
    renderer.GetActiveCamera().SetViewUp(0, 0, 1)
    picture = _drawn(app, renderer, slicer.vtkMRMLSegmentationsDisplayableManager3D(), view, size)
    slicer.mrmlScene.RemoveNode(view)
    return picture


def attach(app, renderer, managers, view, size):
    """Let displayable managers fill a renderer. Keep the window and the group that it gives."""
    window, interactor = _WINDOW(), vtk.vtkGenericRenderWindowInteractor()
    window.SetOffScreenRendering(True)
    window.SetSize(size, size)
    window.AddRenderer(renderer)
    interactor.SetRenderWindow(window)
    group = slicer.vtkMRMLDisplayableManagerGroup()
    group.SetRenderer(renderer)
    for manager in managers:
        manager.SetMRMLApplicationLogic(app.application_logic)
        group.AddDisplayableManager(manager)
    group.SetMRMLDisplayableNode(view)
    return window, group


def _drawn(app, renderer, manager, view, size):
    window, group = attach(app, renderer, [manager], view, size)
    renderer.ResetCamera()
    renderer.GetActiveCamera().Zoom(1.5)
    window.Render()
    grab = vtk.vtkWindowToImageFilter()
    grab.SetInput(window)
    grab.Update()
    group.SetMRMLDisplayableNode(None)
    pixels = vtk_to_numpy(grab.GetOutput().GetPointData().GetScalars())
    return np.flipud(pixels.reshape(size, size, 3)).copy()


class View3D:
    """A qMRMLThreeDView of a laptop's four-up layout. It draws nothing."""

    width, height = 460, 300

    def __init__(self):
        self._interactor = vtk.vtkGenericRenderWindowInteractor()

    def mrmlViewNode(self):
        return slicer.mrmlScene.GetNodeByID("vtkMRMLViewNode1")

    def interactor(self):
        return self._interactor
