"""Segment, name and measure the vessels of a brain angiogram: `analyse(read(scan)).write(folder)`.

The names in `__all__` are the public API; the subpackages are not. Each function is imported on
first use, so that importing the package needs only numpy. Slicer imports it before anything is
installed, which rules out `lazy_loader`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .core.errors import Cancelled, InputError, ScanWarning
from .core.mesh import Mesh
from .core.model import Model
from .core.results import Segmentation, Separation
from .core.version import VERSION as __version__
from .core.volume import Volume

if TYPE_CHECKING:
    from .anatomy.naming.naming import describe_names, name_vessels
    from .anatomy.naming.renaming import rename_branch
    from .anatomy.naming.result import Naming
    from .anatomy.occlusions import Occlusion
    from .anatomy.separation import separate
    from .core.changes import Change, ReviewItem
    from .core.label_maps import NamedLabels
    from .core.settings import Method
    from .core.terms import Term
    from .editing.consensus import Consensus, consensus
    from .editing.dataset import export_dataset
    from .editing.editor import LabelEditor
    from .evaluation.agreement import Agreement, compare_surfaces
    from .evaluation.scores import Scores, SegmentScores, evaluate, evaluate_segments
    from .follow_up.comparison import FollowUp
    from .geometry.aneurysms.candidates import Candidate, find_aneurysms
    from .geometry.aneurysms.measures import Aneurysm, measure_aneurysm
    from .geometry.centrelines.graph import Branch
    from .geometry.centrelines.measures import Measurements, measure
    from .geometry.centrelines.profiles import Profile
    from .geometry.centrelines.sections import Section
    from .geometry.centrelines.stenoses import Stenosis
    from .geometry.lumen import Lumen
    from .geometry.surfaces.export import surface
    from .haemodynamics.network.flow import Flow, estimate_flow
    from .haemodynamics.surface.model import CfdModel, cfd_model
    from .haemodynamics.surface.openings import Opening
    from .io.images import read, write
    from .io.meshes import read_mesh, write_mesh
    from .io.models import read_model
    from .io.records import read_labels
    from .methods.pipeline import segment
    from .methods.training import train
    from .preprocess.stages import apply_stage
    from .simulate.phantom import Phantom, make_phantom
    from .workflows.analysis.result import Analysis
    from .workflows.analysis.stages import analyse, analyze
    from .workflows.openfoam import CfdCase, openfoam_case
    from .workflows.visits.following import compare_visits

__all__ = [
    "Agreement",
    "Analysis",
    "Aneurysm",
    "Branch",
    "Cancelled",
    "Candidate",
    "CfdCase",
    "CfdModel",
    "Change",
    "Consensus",
    "Flow",
    "FollowUp",
    "InputError",
    "LabelEditor",
    "Lumen",
    "Measurements",
    "Mesh",
    "Method",
    "Model",
    "NamedLabels",
    "Naming",
    "Occlusion",
    "Opening",
    "Phantom",
    "Profile",
    "ReviewItem",
    "ScanWarning",
    "Scores",
    "Section",
    "SegmentScores",
    "Segmentation",
    "Separation",
    "Stenosis",
    "Term",
    "Volume",
    "__version__",
    "analyse",
    "analyze",
    "apply_stage",
    "cfd_model",
    "compare_surfaces",
    "compare_visits",
    "consensus",
    "describe_names",
    "estimate_flow",
    "evaluate",
    "evaluate_segments",
    "export_dataset",
    "find_aneurysms",
    "make_phantom",
    "measure",
    "measure_aneurysm",
    "name_vessels",
    "openfoam_case",
    "read",
    "read_labels",
    "read_mesh",
    "read_model",
    "rename_branch",
    "segment",
    "separate",
    "surface",
    "train",
    "write",
    "write_mesh",
]

_HOMES = {
    "Agreement": "evaluation.agreement",
    "Analysis": "workflows.analysis.result",
    "Aneurysm": "geometry.aneurysms.measures",
    "Branch": "geometry.centrelines.graph",
    "Candidate": "geometry.aneurysms.candidates",
    "CfdCase": "workflows.openfoam",
    "CfdModel": "haemodynamics.surface.model",
    "Change": "core.changes",
    "Consensus": "editing.consensus",
    "Flow": "haemodynamics.network.flow",
    "FollowUp": "follow_up.comparison",
    "LabelEditor": "editing.editor",
    "Lumen": "geometry.lumen",
    "Measurements": "geometry.centrelines.measures",
    "Method": "core.settings",
    "NamedLabels": "core.label_maps",
    "Naming": "anatomy.naming.result",
    "Occlusion": "anatomy.occlusions",
    "Opening": "haemodynamics.surface.openings",
    "Phantom": "simulate.phantom",
    "Profile": "geometry.centrelines.profiles",
    "ReviewItem": "core.changes",
    "Scores": "evaluation.scores",
    "Section": "geometry.centrelines.sections",
    "SegmentScores": "evaluation.scores",
    "Stenosis": "geometry.centrelines.stenoses",
    "Term": "core.terms",
    "analyse": "workflows.analysis.stages",
    "analyze": "workflows.analysis.stages",
    "apply_stage": "preprocess.stages",
    "cfd_model": "haemodynamics.surface.model",
    "compare_surfaces": "evaluation.agreement",
    "compare_visits": "workflows.visits.following",
    "consensus": "editing.consensus",
    "describe_names": "anatomy.naming.naming",
    "estimate_flow": "haemodynamics.network.flow",
    "evaluate": "evaluation.scores",
    "evaluate_segments": "evaluation.scores",
    "export_dataset": "editing.dataset",
    "find_aneurysms": "geometry.aneurysms.candidates",
    "make_phantom": "simulate.phantom",
    "measure": "geometry.centrelines.measures",
    "measure_aneurysm": "geometry.aneurysms.measures",
    "name_vessels": "anatomy.naming.naming",
    "openfoam_case": "workflows.openfoam",
    "read": "io.images",
    "read_labels": "io.records",
    "read_mesh": "io.meshes",
    "read_model": "io.models",
    "rename_branch": "anatomy.naming.renaming",
    "segment": "methods.pipeline",
    "separate": "anatomy.separation",
    "surface": "geometry.surfaces.export",
    "train": "methods.training",
    "write": "io.images",
    "write_mesh": "io.meshes",
}


if not TYPE_CHECKING:  # A type checker would take any misspelt name for one of these.

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return list(__all__)
