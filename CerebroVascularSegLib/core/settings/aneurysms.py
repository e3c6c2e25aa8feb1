"""The parameters of finding aneurysms, readable without the compiled dependencies."""

from dataclasses import dataclass

from ..parameters import Params, parameter
from .shapes import SmoothnessParams

DISPLACEMENT = "Displacement_mm"  # The values on a sac that was followed: outwards is positive.
DISPLACEMENT_STOPS = ((-1.0, (42, 118, 184)), (0.0, (235, 235, 235)), (1.0, (215, 48, 31)))
ON_VEINS = (
    "Bulges on vessels that are labelled vein are not listed ({count}). "
    "If an artery is among those vessels, correct its label."
)
FOR_REVIEW = "These are candidates for review. An empty list does not rule out an aneurysm."
MEASURES = (
    "sac_volume_mm3",
    "sac_area_mm2",
    "neck_area_mm2",
    "neck_width_1_mm",
    "neck_width_2_mm",
    "neck_diameter_mm",
    "dome_depth_mm",
    "dome_height_mm",
    "dome_width_mm",
    "parent_diameter_mm",
    "aspect_ratio",
    "size_ratio",
    "bottleneck",
    "non_sphericity",
    "undulation",
    "max_diameter_mm",
    "length_mm",
)
"""The keys of `Aneurysm.measures`, in the order of the table's columns."""


@dataclass(frozen=True, kw_only=True)
class FindParams(SmoothnessParams):
    """The list of aneurysm candidates."""

    min_score: float = parameter(
        0.4, "List the candidates that score this much. Lower it for a longer list.", limits=(0, 1)
    )
    max_candidates: int = parameter(20, "List no more candidates than this.", limits=(1, 200))


COMMANDS: dict[str, type[Params]] = {
    "`aneurysm`": SmoothnessParams,
    "`aneurysm --find`": FindParams,
}
