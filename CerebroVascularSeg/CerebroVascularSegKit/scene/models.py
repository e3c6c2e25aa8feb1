"""Model nodes, to and from the worker's files, and how they are coloured."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import slicer
import vtk
from slicer.i18n import tr as _

from CerebroVascularSegLib import InputError
from CerebroVascularSegLib.core.terms import VESSEL

from ..worker.jobs import Task
from ..worker.process import Failure
from . import inputs
from .charts import Colour
from .frames import attach, between
from .hierarchy import COLOURS, list_under
from .label_maps import change_time, write_named
from .segments import set_record
from .volumes import Node, writing_scan
from .voxel_data import ijk_to_ras, volume_of

VESSEL_TYPES = (*inputs.MASK_TYPES, "vtkMRMLModelNode")
VESSEL_TIP = _(
    "A segmentation, of which the visible segments count, a label or probability map, or a model."
)
_FAINT = 0.3


def is_model(node: Node) -> bool:
    """Whether the node holds a mesh, and not voxels."""
    return bool(node.IsA("vtkMRMLModelNode"))


def write_vessels(node: Node, folder: Path, stem: str = "vessels") -> str:
    """Write a segmentation, a label map or a model as it lies in the world. Gives the name."""
    if not is_model(node):
        return write_named(inputs.labels_of(node), folder / f"{stem}.seg.nrrd")
    _require_surface(node)
    transform = between(node.GetParentTransformNode(), None)
    copy, storage = slicer.vtkMRMLModelNode(), slicer.vtkMRMLModelStorageNode()
    copy.SetAndObservePolyData(transformed(node.GetPolyData(), transform))
    storage.SetFileName(str(folder / f"{stem}.vtp"))
    storage.SetUseCompression(0)
    if not storage.WriteData(copy):
        raise Failure(
            _("The model could not be written to {folder}; the disk may be full.").format(
                folder=folder.parent
            )
        )
    return f"{stem}.vtp"


def state_of(node: Node) -> tuple[Any, ...]:
    """A value that changes whenever what `write_vessels` would write of a node, or a scan, does."""
    parent = node.GetParentTransformNode()
    placing = parent and (parent.GetID(), parent.GetTransformToWorldMTime())
    if node.IsA("vtkMRMLSegmentationNode"):
        display = node.GetDisplayNode()
        return placing, change_time(node), display and display.GetVisibleSegmentIDs()
    if is_model(node):
        return placing, node.GetID(), node.GetPolyData() and node.GetPolyData().GetMTime()
    grid = ijk_to_ras(volume_of(node))
    return placing, node.GetID(), node.GetImageData().GetMTime(), grid.tobytes()


def frame_of(vessels: Node, scan: Node | None) -> Node:
    """The node that results follow: the scan, unless there is none or a model needs none."""
    return scan if scan and not is_model(vessels) else vessels


def writing_vessels(vessels: Node, frame: Node, folder: Path) -> Task[list[str]]:
    """Write the vessels, and their scan if that is the frame. Gives a command's first arguments."""
    arguments = [write_vessels(vessels, folder)]
    if frame is not vessels:
        yield from writing_scan(frame, folder / "scan.nrrd")
        arguments += ["--image", "scan.nrrd"]
    return arguments


def read_polydata(path: Path) -> Any:
    """What the worker wrote, in RAS."""
    node, storage = slicer.vtkMRMLModelNode(), slicer.vtkMRMLModelStorageNode()
    storage.SetFileName(str(path))
    if not storage.ReadData(node):
        raise Failure(_("The result could not be read back; the disk may be full."))
    return node.GetPolyData()


def add_model(name: str, data: Any, colour: Colour, record: Mapping[str, Any], like: Node) -> Node:
    """A model of the world that follows `like`, and shows in the slice views too."""
    scene = slicer.mrmlScene
    node = scene.AddNewNodeByClass("vtkMRMLModelNode", scene.GenerateUniqueName(name))
    node.SetAndObservePolyData(data)
    attach(node, like)
    node.CreateDefaultDisplayNodes()
    node.GetDisplayNode().SetColor([part / 255 for part in colour])
    node.GetDisplayNode().SetVisibility2D(True)
    set_record(node, record)
    list_under(node, like)
    return node


def add_scaled(model: Node, factor: float) -> Node:
    """A copy of a model in millimetres. `factor` is the millimetres in one of its own units."""
    _require_surface(model)
    scale = vtk.vtkTransform()
    scale.Scale(factor, factor, factor)
    data = transformed(model.GetPolyData(), scale)
    data = transformed(data, between(model.GetParentTransformNode(), None))
    return add_model(f"{model.GetName()} in mm", data, VESSEL.rgb, {}, model)


def colour_by(node: Node, array: str, stops: Sequence[tuple[float, Colour]]) -> None:
    """Colour a model by an array of its points or its cells, blending between rising stops."""
    scene, display = slicer.mrmlScene, node.GetDisplayNode()
    colours = slicer.vtkMRMLProceduralColorNode()
    colours.SetName(f"{node.GetName()} colours")
    colours.SetAttribute("Category", COLOURS)  # Slicer blanks one that is set after the adding.
    scene.AddNode(colours)
    for value, colour in stops:
        colours.GetColorTransferFunction().AddRGBPoint(value, *(part / 255 for part in colour))
    on_points = node.GetPolyData().GetPointData().HasArray(array)
    place = vtk.vtkAssignAttribute.POINT_DATA if on_points else vtk.vtkAssignAttribute.CELL_DATA
    display.SetActiveScalar(array, place)
    display.SetAndObserveColorNodeID(colours.GetID())
    display.SetScalarRangeFlag(display.UseColorNodeScalarRange)
    display.SetScalarVisibility(True)


def see_through(vessels: Node | None, faint: bool = True) -> None:
    """Make the vessels faint in 3D, so that what lies inside them shows; or undo that."""
    display = vessels and vessels.GetDisplayNode()
    if not vessels or not display or vessels.IsA("vtkMRMLVolumeNode"):
        return
    now = display.GetOpacity() if is_model(vessels) else display.GetOpacity3D()
    if faint or now == _FAINT:
        (display.SetOpacity if is_model(vessels) else display.SetOpacity3D)(_FAINT if faint else 1)


def conceal(*nodes: Node | None) -> None:
    """Hide models, markups and segmentations alike. A volume stays as it is."""
    for node in filter(None, nodes):
        if not node.IsA("vtkMRMLVolumeNode"):
            node.SetDisplayVisibility(False)


def _require_surface(model: Node) -> None:
    if not model.GetPolyData() or not model.GetPolyData().GetNumberOfPoints():
        raise InputError(_("{name} holds no surface.").format(name=model.GetName()))


def transformed(data: Any, transform: Any) -> Any:
    """A copy of a mesh or of lines, moved by a VTK transform."""
    moving = vtk.vtkTransformPolyDataFilter()
    moving.SetTransform(transform)
    moving.SetInputData(data)
    moving.Update()
    return moving.GetOutput()
