"""What the slice views and the 3D views show."""

from collections.abc import Sequence

import numpy as np
import slicer

from ..worker.jobs import Task
from ..worker.pauses import Pause
from .cameras import fill_views
from .hierarchy import Node
from .segments import SURFACE_PARAMETERS, source_of

_SURFACE = "Closed surface"
_SURFACES_AT_ONCE = 3


def show_volume(node: Node) -> None:
    """Put a volume behind the slice views. One that is there already keeps its zoom."""
    views = slicer.util.getNodesByClass("vtkMRMLSliceCompositeNode")
    if node.IsA("vtkMRMLLabelMapVolumeNode"):
        slicer.util.setSliceViewerLayers(label=node, fit=True)
    elif any(view.GetBackgroundVolumeID() != node.GetID() for view in views):
        slicer.util.setSliceViewerLayers(background=node, fit=True)


def show_blended(under: Node | None, over: Node | None, share: float) -> None:
    """Fade the slice views from one volume, at 0, to another, at 1."""
    for view in slicer.util.getNodesByClass("vtkMRMLSliceCompositeNode"):
        view.SetBackgroundVolumeID(under and under.GetID())
        view.SetForegroundVolumeID(over and over.GetID())
        view.SetForegroundOpacity(share)


def show_side_by_side(left: Node | None, right: Node | None) -> None:
    """Two axial views that scroll, pan and zoom together."""
    slicer.app.layoutManager().setLayout(slicer.vtkMRMLLayoutNode.SlicerLayoutSideBySideView)
    slicer.app.processEvents()  # The views take their new sizes.
    red = slicer.util.getNode("vtkMRMLSliceNodeRed")
    for name, volume in (("Red", left), ("Yellow", right)):
        layers, plane = (
            slicer.util.getNode(f"vtkMRMLSlice{k}Node{name}") for k in ("Composite", "")
        )
        layers.SetBackgroundVolumeID(volume and volume.GetID())
        layers.SetForegroundVolumeID(None)
        layers.SetLinkedControl(True)
        layers.SetHotLinkedControl(True)
        plane.GetSliceToRAS().DeepCopy(red.GetSliceToRAS())
        plane.SetFieldOfView(*red.GetFieldOfView())
        plane.UpdateMatrices()


def leave_side_by_side(layout: int) -> None:
    """Go back to a layout, with the views unlinked and the yellow one sagittal."""
    for layers in slicer.util.getNodesByClass("vtkMRMLSliceCompositeNode"):
        layers.SetHotLinkedControl(False)
        layers.SetLinkedControl(False)
    slicer.util.getNode("vtkMRMLSliceNodeYellow").SetOrientationToSagittal()
    slicer.app.layoutManager().setLayout(layout)


def showing_in_3d(node: Node) -> Task[None]:
    """Show a segmentation everywhere, and aim the 3D views at it the first time."""
    segmentation, display = node.GetSegmentation(), node.GetDisplayNode()
    if not segmentation.ContainsRepresentation(_SURFACE):
        display.SetVisibility(False)
        rule = slicer.vtkBinaryLabelmapToClosedSurfaceConversionRule()
        for name, value in SURFACE_PARAMETERS.items():
            rule.SetConversionParameter(name, value, "")
        for number, segment in enumerate(segmentation.GetSegmentIDs()):
            if number % _SURFACES_AT_ONCE == 0:
                yield Pause()
            rule.Convert(segmentation.GetSegment(segment))
        yield Pause()
        node.CreateClosedSurfaceRepresentation()
        fill_views(node)
    display.SetVisibility(True)
    yield Pause()


def hide(*nodes: Node | None) -> None:
    """Hide the segmentations that would cover a new result."""
    for node in filter(None, nodes):
        if node.IsA("vtkMRMLSegmentationNode") and node.GetDisplayNode():
            node.GetDisplayNode().SetVisibility(False)


def show(node: Node) -> None:
    """Put a segmentation into every view."""
    node.CreateDefaultDisplayNodes()
    node.GetDisplayNode().SetVisibility(True)


def is_shown(node: Node) -> bool:
    """Whether a segmentation is in view."""
    return bool(node.GetDisplayNode() and node.GetDisplayNode().GetVisibility())


def is_hidden_segmentation(node: Node) -> bool:
    """Whether a node is a segmentation that is out of view."""
    return bool(node.IsA("vtkMRMLSegmentationNode")) and not is_shown(node)


def toggle(node: Node) -> None:
    """Show or hide a segmentation, or a volume as the slice views' half-transparent foreground."""
    if node.IsA("vtkMRMLSegmentationNode"):
        node.GetDisplayNode().SetVisibility(not node.GetDisplayNode().GetVisibility())
        return
    views = slicer.util.getNodesByClass("vtkMRMLSliceCompositeNode")
    shown = any(view.GetForegroundVolumeID() == node.GetID() for view in views)
    slicer.util.setSliceViewerLayers(foreground=None if shown else node, foregroundOpacity=0.5)


def jump_to(point: Sequence[float]) -> None:
    """Centre the slice views and the 3D views on a RAS position, without turning or zooming."""
    slicer.modules.markups.logic().JumpSlicesToLocation(*point, True)
    for camera in slicer.util.getNodesByClass("vtkMRMLCameraNode"):
        camera.SetPosition(*np.add(camera.GetPosition(), point) - camera.GetFocalPoint())
        camera.SetFocalPoint(*point)
        camera.ResetClippingRange()


def open_segment_editor(node: Node, scan: Node) -> None:
    """Go to Segment Editor, ready to paint on a segmentation."""
    slicer.util.selectModule("SegmentEditor")
    editor = slicer.modules.SegmentEditorWidget.editor
    editor.setSegmentationNode(node)
    editor.setSourceVolumeNode(scan)


def add_markups(kind: str, name: str) -> Node:
    """A markups node that is a result. Slicer would send the user's next click to it."""
    scene = slicer.mrmlScene
    selection = scene.GetNodeByID("vtkMRMLSelectionNodeSingleton")
    before = selection.GetActivePlaceNodeClassName(), selection.GetActivePlaceNodeID()
    mode = interaction().GetCurrentInteractionMode()
    node = scene.AddNewNodeByClass(kind, name)
    node.CreateDefaultDisplayNodes()
    selection.SetReferenceActivePlaceNodeClassName(before[0])
    selection.SetActivePlaceNodeID(before[1])
    interaction().SetCurrentInteractionMode(mode)
    return node


def show_only(scan: Node, labels: Node | None) -> None:
    """Turn the views to a scan and its labels, and hide the results of every other scan."""
    for node in slicer.util.getNodesByClass("vtkMRMLSegmentationNode"):
        if source_of(node) not in (None, scan):
            hide(node)
    show_volume(scan)
    if labels:
        show(labels)
        fill_views(labels)


def start_placing(markups: Node, keep_on: bool = False) -> None:
    """Make the next click in a view add to a markups node; with `keep_on`, every click."""
    slicer.modules.markups.logic().SetActiveList(markups)
    # The logic's StartPlaceMode would place a point list, whatever the kind of node.
    interaction().SetPlaceModePersistence(keep_on)
    interaction().SetCurrentInteractionMode(interaction().Place)


def interaction() -> Node:
    """The node that says what the mouse does in the views."""
    return slicer.mrmlScene.GetNodeByID("vtkMRMLInteractionNodeSingleton")


def is_placing(markups: Node) -> bool:
    """Whether the next click in a view would add to a markups node."""
    active = slicer.modules.markups.logic().GetActiveListID()
    return interaction().GetCurrentInteractionMode() == interaction().Place and (
        active == markups.GetID()
    )
