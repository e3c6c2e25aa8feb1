"""Volume nodes, and the files in which the worker gets and returns them."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

import slicer
from slicer.i18n import tr as _

from CerebroVascularSegLib import InputError, Volume
from CerebroVascularSegLib.core.orientation import Reorientation
from CerebroVascularSegLib.core.settings import DICOM_MODALITIES
from CerebroVascularSegLib.io import nrrd

from ..worker.jobs import Task
from ..worker.pauses import aside
from ..worker.process import Failure
from .frames import attach, image_of, plan_image
from .hierarchy import Node, list_under
from .voxel_data import ijk_to_ras, volume_of

_MODALITY = "CerebroVascularSeg.Modality"


def require_present(node: Node) -> None:
    """Refuse a node that was deleted while it waited for the worker."""
    if not slicer.mrmlScene.IsNodePresent(node):
        raise InputError(_("{name} is no longer in the scene.").format(name=node.GetName()))


def modality_of(node: Node) -> str:
    """The kind of scan, if the node or its source came from the DICOM database; else "auto"."""
    hierarchy = slicer.mrmlScene.GetSubjectHierarchyNode()
    item = hierarchy.GetItemByDataNode(node)
    name = slicer.vtkMRMLSubjectHierarchyConstants.GetDICOMSeriesModalityAttributeName()
    dicom = hierarchy.GetItemAttribute(item, name) if item else ""
    return DICOM_MODALITIES.get(dicom) or node.GetAttribute(_MODALITY) or "auto"


def add_volume(volume: Volume, name: str, like: Node | None = None) -> Node:
    """A new node for a volume of the world, which follows `like` and has its modality."""
    name = slicer.mrmlScene.GenerateUniqueName(name)
    node = slicer.util.addVolumeFromArray(volume.array, ijk_to_ras(volume), name)
    if like:
        attach(node, like)
        node.SetAttribute(_MODALITY, modality_of(like))
        list_under(node, like)
    return node


def add_respaced(node: Node, spacing: tuple[float, float, float]) -> Node:
    """A volume node with another voxel size, which shares the voxels of this one."""
    scene = slicer.mrmlScene
    name = scene.GenerateUniqueName(_("{name} resized").format(name=node.GetName()))
    copy = scene.AddNewNodeByClass(node.GetClassName(), name)
    copy.CopyOrientation(node)
    copy.SetSpacing(spacing)
    copy.SetAndObserveImageData(node.GetImageData())
    copy.SetAndObserveTransformNodeID(node.GetTransformNodeID())
    copy.CreateDefaultDisplayNodes()
    copy.SetAttribute(_MODALITY, modality_of(node))
    list_under(copy, node)
    return copy


def write_scan(scan: Node, path: Path) -> str:
    """Write a volume node as it lies in the world. Returns the file's name."""
    return write_nrrd(image_of(scan), path)


def writing_scan(scan: Node, path: Path) -> Task[Volume]:
    """As `write_scan`, while the window stays alive. Returns what was written."""
    image = yield from aside(plan_image(scan))
    yield from aside(partial(write_nrrd, image, path))
    return image


def write_nrrd(volume: Volume, path: Path, fields: Mapping[str, str] | None = None) -> str:
    """Write uncompressed, with the volume's warnings. Returns the file's name."""
    try:
        nrrd.write_nrrd(volume, path, {**nrrd.warnings_field(volume), **(fields or {})}, False)
    except OSError as error:
        message = _("The scan could not be written to {folder}; the disk may be full.")
        raise Failure(message.format(folder=path.parents[1]), str(error)) from None
    return path.name


def read_nrrd(path: Path, like: Volume | None = None) -> Volume:
    """Read what the worker wrote; with `like`, onto that exact grid."""
    node, storage = slicer.vtkMRMLScalarVolumeNode(), slicer.vtkMRMLVolumeArchetypeStorageNode()
    storage.SetFileName(str(path))
    storage.SetSingleFile(1)
    if not storage.ReadData(node):
        raise Failure(_("The result could not be read back; the disk may be full."))
    volume = volume_of(node)
    if like is None:
        return volume
    # Slicer reverses the slices of a left-handed grid as it reads them.
    return like.with_array(Reorientation.nearest(volume, like.direction).view(volume.array))
