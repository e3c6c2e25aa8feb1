"""From a vessel mask to arteries and veins."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.spatial import KDTree

from ..compute.max_tree import voxel_indices
from ..core.checks import check_points, check_scan, emit
from ..core.errors import InputError
from ..core.label_maps import AnyLabels, to_label_map
from ..core.progress import Progress, part, silent
from ..core.results import Separation
from ..core.screening.grids import doubt_placement
from ..core.seeds import SNAP_MM, missed_seed
from ..core.settings import PreparationParams
from ..core.threads import flat_indices, side_by_side, thread_count
from ..core.volume import Array, Volume, bounding_box, crop, voxel_hash
from ..geometry.centrelines.branches import Branches, find_branches
from ..preprocess.ct.prepared import PreparedCt
from ..preprocess.prepare import Prepared
from ..preprocess.resample import mask_on_grid
from ..preprocess.route import prepare_any
from ..preprocess.survey import Content
from . import ct_signs, signs
from .cut import venous_branches

if TYPE_CHECKING:
    from .t1 import PlacedT1

_MOST_VESSEL_ML = 400  # Several times a head's blood; its centrelines would take minutes.
_MARGIN_MM = 6  # Around the mask, for the blur that measures calibre.
_THIN_PERCENT = 60  # Of the vessel voxels: those that lie in the fluid, and can place a T1.
_VENOUS_SPACE_WEIGHT = 1.0  # Cancels the sign of a deep vessel.
_NO_SKULL = (
    "The scan shows no skull, so veins cannot be told from arteries. Every vessel is labelled "
    "artery, except those with a vein seed."
)


@dataclass(frozen=True)
class Hints:
    """What the user adds to the scan. The seeds are rows of LPS points."""

    t1: Volume | None
    artery_seeds: Array
    vein_seeds: Array

    @classmethod
    def checked(cls, scan: Volume, t1: Volume | None, arteries: Any, veins: Any) -> "Hints":
        """Refuse a T1 that is no image, and seeds outside the scan."""
        t1 = None if t1 is None else check_scan(t1, "The T1")
        return cls(t1, check_points(arteries, scan), check_points(veins, scan))

    @property
    def parameters(self) -> Mapping[str, Any]:
        """For the provenance."""
        return {
            "t1_sha256": self.t1 and voxel_hash(self.t1),
            "artery_seeds": self.artery_seeds.tolist(),
            "vein_seeds": self.vein_seeds.tolist(),
        }


def separate(
    scan: Volume,
    vessels: AnyLabels,
    *,
    t1: Volume | None = None,
    artery_seeds: Sequence[Sequence[float]] = (),
    vein_seeds: Sequence[Sequence[float]] = (),
    progress: Progress = silent,
) -> Separation:
    """Label each branch of a vessel mask artery or vein.

    Args:
        scan: The TOF-MRA or CTA.
        vessels: Any mask of its vessels, on any grid. The labels come on that grid.
        t1: A T1 of the same head, in any position. If it cannot be registered, a warning says so
            and it is not used.
        artery_seeds, vein_seeds: LPS points in millimetres, whose branches take that label.
        progress: Receives the fraction done and the stage. It may raise `Cancelled`.

    Returns:
        Labels on the mask's grid, 1 artery and 2 vein, with their provenance and warnings.

    Raises:
        InputError: The scan, the mask or a seed cannot be used.

    Examples:
        >>> import CerebroVascularSegLib as cvs
        >>> head = cvs.make_phantom(spacing_mm=2)
        >>> cvs.separate(head.scan, head.labels).vein_mm3 > 0
        True
    """
    scan = check_scan(scan)
    hints = Hints.checked(scan, t1, artery_seeds, vein_seeds)
    vessels = to_label_map(vessels, "The vessel mask").labels
    emit(doubt_placement(vessels, scan))
    if vessels.array.any() and not mask_on_grid(vessels, scan).any():
        raise InputError("The vessels lie outside the scan.")
    prepared = prepare_any(scan, PreparationParams(), None, part(progress, 0, 0.3))
    result = split(prepared, vessels, hints, part(progress, 0.3, 1))
    emit(result.warnings)
    return result


def split(scan: Prepared, vessels: Volume, hints: Hints, progress: Progress) -> Separation:
    """Separate, given the scan's preparation."""
    labels = (vessels.array != 0).view(np.uint8)
    size_ml = np.count_nonzero(labels) * vessels.voxel_mm3 / 1000
    if size_ml > _MOST_VESSEL_ML:
        raise InputError(f"The mask holds {size_ml:.0f} mL, which is too much to be vessels.")
    findings: dict[str, Any] = {"estimates": {}, "warnings": ()}
    if size_ml:
        progress(0, "Finding branches")
        box = bounding_box(labels, [int(_MARGIN_MM / step) for step in vessels.spacing_kji])
        mask = crop(vessels.with_array(labels), box)
        sites = np.flatnonzero(mask.array != 0)
        index = np.unravel_index(sites, mask.array.shape)
        points = mask.to_point(np.column_stack(index))
        branches, calibre, depth = side_by_side(
            lambda: find_branches(mask.array != 0, mask.spacing_kji),
            lambda: signs.calibre_mm(mask, sites),
            lambda: _depth_mm(scan, points),
        )
        seeded = _find_seeded(branches, points, hints)
        t1 = None
        if hints.t1 is not None:
            thin = points[calibre <= np.percentile(calibre, _THIN_PERCENT)]
            t1, findings = _place_t1(hints.t1, scan, thin, part(progress, 0.2, 0.9))
        sign: Array | None
        if isinstance(scan, PreparedCt) and scan.head.is_whole and t1 is None:
            sign = ct_signs.signs_of_vein(scan, mask, branches, points, calibre)
        else:
            sign = _weigh_signs(scan, branches, points, calibre, depth, t1)
        if sign is None:  # So weak a sign that a seed takes its whole tree.
            sign = np.full(len(points), -1e-3)
            findings["warnings"] += (_NO_SKULL,)
        progress(0.9, "Telling arteries from veins")
        votes = np.bincount(branches.owner, sign) * mask.voxel_mm3
        labels[box][index] += venous_branches(branches, votes, *seeded)[branches.owner]
    return Separation(
        labels=Volume(labels, vessels.spacing, vessels.origin, vessels.direction),
        parameters=hints.parameters,
        input_sha256=voxel_hash(vessels),
        **findings,
    )


def _place_t1(
    t1: Volume, scan: Prepared, thin: Array, progress: Progress
) -> tuple["PlacedT1 | None", dict[str, Any]]:
    """The T1 on the scan, if it can be trusted, and the fields of the result that tell how."""
    from .t1 import place_t1  # ITK takes a while to load.

    brain = scan.image.with_array(scan.region if scan.cranium is None else scan.cranium)
    by = None if scan.content is Content.VESSELS else brain
    try:
        placed = place_t1(t1, scan.frame.scan, by, thin, progress)
    except InputError as reason:
        note = f"The T1 was not used, as {reason}."
        return None, {"estimates": {"t1_used": False}, "warnings": (note,)}
    return placed, {
        "estimates": {"t1_used": True, **placed.estimates},
        "warnings": placed.notes,
        "t1": placed.image,
        "tissues": placed.tissues,
    }


def _depth_mm(scan: Prepared, points: Array) -> Array:
    if scan.cranium is None:
        return np.full(len(points), np.inf)
    return signs.depth_mm(scan.image.with_array(scan.cranium), points)


def _weigh_signs(
    scan: Prepared,
    branches: Branches,
    points: Array,
    calibre: Array,
    depth: Array,
    t1: "PlacedT1 | None",
) -> Array | None:
    """The sign of vein at each vessel voxel; None if there is no head to go by."""
    brain = None if scan.cranium is None else scan.image.with_array(scan.cranium)
    head = t1.tissues if t1 else brain
    if head is None:
        return None
    place = signs.place_in(head, points)
    near_sinus = np.zeros(len(points))
    if t1:
        from .t1 import depth_and_venous_space

        depth, near_sinus = depth_and_venous_space(t1, points, place, calibre, depth)
    contrast = scan.image.array[signs.nearest_voxels(scan.image, points)] - scan.background
    brightness = branches.mean(contrast / max(np.percentile(contrast, 95), 1e-6))[branches.owner]
    return (
        signs.signs_of_vein(place, depth, calibre, brightness) + _VENOUS_SPACE_WEIGHT * near_sinus
    )


def _find_seeded(branches: Branches, points: Array, hints: Hints) -> tuple[Array, Array]:
    """The branches under the artery seeds, and those under the vein seeds."""
    seeds = np.vstack([hints.artery_seeds, hints.vein_seeds])
    distance, nearest = KDTree(points if len(seeds) else points[:1]).query(seeds)
    if (distance > SNAP_MM).any():
        raise missed_seed(seeds[distance.argmax()])
    arteries, veins = np.split(branches.owner[nearest], [len(hints.artery_seeds)])
    if np.intersect1d(arteries, veins).size:
        raise InputError("An artery seed and a vein seed lie on the same branch; move one of them.")
    return arteries, veins


def venous_everywhere(score: Volume, labels: Volume) -> Volume:
    """For any sensitivity: each voxel with a score takes the kind of the nearest labelled one."""
    venous = (labels.array == 2).view(np.uint8)
    if venous.any():
        known = flat_indices(lambda values: values > 0, labels.array)
        others = flat_indices(lambda own, given: (own > 0) > given, score.array, labels.array)
        here, there = (voxel_indices(s, venous.shape) * score.spacing_kji for s in (known, others))
        nearest = KDTree(here, balanced_tree=False).query(there, eps=1, workers=thread_count())[1]
        venous.ravel()[others] = venous.ravel()[known[nearest]]
    return labels.with_array(venous)
