"""An aneurysm in the scene: its sac as a segment, its neck as a plane, and its table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import slicer
from slicer.i18n import tr as _

from CerebroVascularSegLib.core.terms import ANEURYSM
from CerebroVascularSegLib.core.volume import Array

from .frames import attach, between, carried, image_of, note_pose, rigid_parent
from .hierarchy import list_under
from .models import transformed
from .segments import new_segment, place, record_of, set_record
from .tables import add_table, column_of
from .views import add_markups
from .volumes import Node
from .voxel_data import RAS

NECK, TABLE, VESSELS, FRAME = (
    f"CerebroVascularSeg.{role}" for role in ("Neck", "Table", "Vessels", "Frame")
)
MEASURES = {
    "sac_volume_mm3": _("Volume (mm³)"),
    "sac_area_mm2": _("Wall area (mm²)"),
    "dome_depth_mm": _("Dome depth (mm)"),
    "dome_height_mm": _("Dome height (mm)"),
    "dome_width_mm": _("Dome width (mm)"),
    "neck_width_1_mm": _("Neck, longest width (mm)"),
    "neck_width_2_mm": _("Neck, width across that (mm)"),
    "neck_diameter_mm": _("Neck diameter, by area (mm)"),
    "neck_area_mm2": _("Neck area (mm²)"),
    "parent_diameter_mm": _("Parent diameter (mm)"),
    "aspect_ratio": _("Aspect ratio"),
    "size_ratio": _("Size ratio"),
    "bottleneck": _("Bottleneck"),
    "non_sphericity": _("Non-sphericity"),
    "undulation": _("Undulation"),
}
_SIZES = {"max_diameter_mm": _("Greatest diameter (mm)"), "length_mm": _("Length (mm)")}
_SURFACE = "Closed surface"
_HANDLE_SCALE = 1.4  # Per cent of the view


def titles_of(record: Mapping[str, Any]) -> dict[str, str]:
    """The measures to show, by name. A fusiform aneurysm has few, and an old record no sizes."""
    titles = MEASURES | {key: _SIZES[key] for key in _SIZES if record.get(key) is not None}
    if record.get("kind") == "fusiform":
        return {key: title for key, title in titles.items() if record[key] is not None}
    return titles


def add_sac(surface: Any, record: Mapping[str, Any], vessels: Node, frame: Node) -> Node:
    """A segmentation of the sac, which refers to its neck, its table and where it came from."""
    scene = slicer.mrmlScene
    name = scene.GenerateUniqueName(f"{vessels.GetName()} aneurysm")
    sac = scene.AddNewNodeByClass("vtkMRMLSegmentationNode", name)
    sac.CreateDefaultDisplayNodes()
    sac.GetDisplayNode().SetOpacity2DFill(0.1)  # The scan must show through.
    if frame.IsA("vtkMRMLVolumeNode"):
        place(sac, image_of(frame), frame)
    elif parent := rigid_parent(frame):
        sac.SetAndObserveTransformNodeID(parent.GetID())
    # The surface is the source, so that Segment Statistics gives the volume that we report.
    sac.GetSegmentation().SetSourceRepresentationName(_SURFACE)
    sac.SetNodeReferenceID(VESSELS, vessels.GetID())
    sac.SetNodeReferenceID(FRAME, frame.GetID())
    list_under(sac, frame)
    if record.get("kind") != "fusiform":
        neck = _add_neck(f"{name} neck", record, frame)
        sac.SetNodeReferenceID(NECK, neck.GetID())
        list_under(neck, frame)
    set_sac(sac, surface, record)
    return sac


def set_sac(sac: Node, surface: Any, record: Mapping[str, Any]) -> None:
    """Replace the segment and the table, by a surface and a record of the world."""
    note_pose(sac, sac)
    segment = new_segment(ANEURYSM)
    segment.AddRepresentation(
        _SURFACE, transformed(surface, between(None, sac.GetParentTransformNode()))
    )
    if sac.GetSegmentation().GetSegment(ANEURYSM.name):
        sac.GetSegmentation().RemoveSegment(ANEURYSM.name)
    sac.GetSegmentation().AddSegment(segment, ANEURYSM.name)
    set_record(sac, record, [ANEURYSM])
    titles = titles_of(record)
    values = [np.nan if record[key] is None else record[key] for key in titles]
    table = sac.GetNodeReference(TABLE)
    if table and len(column_of(table, "Value")) == len(values):
        slicer.util.arrayFromTableColumn(table, "Value")[:] = values
        slicer.util.arrayFromTableColumnModified(table, "Value")
    else:
        columns: dict[str, list[Any]] = {"Measure": list(titles.values()), "Value": values}
        sac.SetNodeReferenceID(TABLE, add_table(f"{sac.GetName()} measures", columns, sac).GetID())


def edited(sac: Node) -> bool:
    """Whether Segment Editor has worked on it, for which it must turn the sac into voxels."""
    return bool(sac.GetSegmentation().GetSourceRepresentationName() != _SURFACE)


def pose_of(neck: Node) -> tuple[float, ...]:
    """The plane's centre and then its normal, in the world and in LPS."""
    centre, normal = [0.0] * 3, [0.0] * 3
    neck.GetCenterWorld(centre)
    neck.GetNormalWorld(normal)
    return tuple((RAS * [centre, normal]).ravel().tolist())


def measured_neck(sac: Node) -> Array:
    """As `pose_of`, for the neck at which the sac was measured: a row for each of the two."""
    centre, normal = (np.array(record_of(sac)[key]) for key in ("neck_centre", "neck_normal"))
    foot, tip = (RAS * carried(point, sac, sac) for point in (centre, centre + normal))
    return np.array([foot, (tip - foot) / np.linalg.norm(tip - foot)])


def at_neck(sac: Node) -> bool:
    """Whether the plane lies where the sac was measured."""
    centre, normal = np.split(np.array(pose_of(sac.GetNodeReference(NECK))), 2)
    measured, facing = measured_neck(sac)
    return np.allclose([(centre - measured) @ normal, *np.cross(normal, facing)], 0, atol=1e-3)


def _add_neck(name: str, record: Mapping[str, Any], frame: Node) -> Node:
    neck = add_markups("vtkMRMLMarkupsPlaneNode", name)
    neck.SetPlaneType(neck.PlaneTypePointNormal)
    neck.SetCenter(RAS * record["neck_centre"])
    neck.SetNormal(RAS * record["neck_normal"])
    neck.SetSizeMode(neck.SizeModeAbsolute)
    neck.SetSize([2 * record["neck_width_1_mm"]] * 2)
    attach(neck, frame)
    display = neck.GetDisplayNode()
    display.SetHandlesInteractive(True)
    display.SetRotationHandleVisibility(True)
    display.SetTranslationHandleVisibility(True)
    display.SetScaleHandleVisibility(False)
    display.SetPropertiesLabelVisibility(False)
    display.SetInteractionHandleScale(_HANDLE_SCALE)
    display.SetTranslationHandleComponentVisibility(False, False, True, False)  # Along the normal
    display.SetRotationHandleComponentVisibility(True, True, False, False)  # Those that tilt it
    display.SetNormalVisibility(False)
    display.SetGlyphScale(1)
    display.SetFillOpacity(0.1)
    display.SetOutlineOpacity(0.4)
    return neck
