"""What qSlicerSubjectHierarchyPluginLogic does as nodes come and go."""

import vtk

from . import FAULTS

_LISTED = ("vtkMRMLDisplayableNode", "vtkMRMLTableNode", "vtkMRMLPlotChartNode", "vtkMRMLTextNode")


def follow(scene):
    """Give each data node an item, and take the item away with the node."""

    def list_node(node):
        hierarchy = scene.GetSubjectHierarchyNode()
        if not node.GetHideFromEditors() and not hierarchy.GetItemByDataNode(node):
            hierarchy.CreateItem(hierarchy.GetSceneItemID(), node)

    @vtk.calldata_type(vtk.VTK_OBJECT)
    def added(_, event, node):
        if node.IsA("vtkMRMLSegmentationNode") and node.GetHideFromEditors():
            FAULTS.append(f"{node.GetName()} has no item, so each of its segments logs errors")
        if any(map(node.IsA, _LISTED)) and not scene.IsImporting():
            list_node(node)

    @vtk.calldata_type(vtk.VTK_OBJECT)
    def leaving(_, event, node):
        if any(map(node.IsA, _LISTED)) and not scene.IsClosing():
            hierarchy = scene.GetSubjectHierarchyNode()
            if item := hierarchy.GetItemByDataNode(node):
                hierarchy.RemoveItem(item, False, False)

    def imported(*_):
        scene.GetSubjectHierarchyNode().ResolveSubjectHierarchy(scene)
        for node in list(scene.GetNodes()):
            if any(map(node.IsA, _LISTED)):
                list_node(node)

    def closing(*_):
        """Slicer caches items by their nodes' addresses, which a later node may get."""
        scene.GetSubjectHierarchyNode().RemoveAllItems(False)

    scene.AddObserver(scene.StartCloseEvent, closing, -100.0)
    scene.AddObserver(scene.EndCloseEvent, imported)
    scene.AddObserver(scene.NodeAddedEvent, added)
    scene.AddObserver(scene.NodeAboutToBeRemovedEvent, leaving)
    scene.AddObserver(scene.EndImportEvent, imported)
