"""Name the vessels of a mask, or describe a label map that has its names."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ...core.arteries import OTHER_ARTERY, OTHER_VEIN, VEINS, VESSELS, vessels_by_number
from ...core.checks import emit
from ...core.errors import InputError
from ...core.label_maps import AnyLabels, NamedLabels, to_label_map
from ...core.matching import named_vessel, recognise
from ...core.orientation import in_lps_order
from ...core.progress import Progress, silent
from ...core.results import provenance_header
from ...core.terms import ARTERY, VEIN
from ...core.volume import Array, Volume, same_grid, voxel_hash
from ...geometry.centrelines.measures import Measurements
from ...geometry.lumen import Lumen, lumen_of
from ...geometry.tree.network import Network
from .labelling import NodeLabels, label_nodes
from .painting import label_points
from .plausibility import no_head
from .result import Naming, make_naming
from .trunks.veins import is_superficial
from .voxels import Voxels

# What a separation's "artery" and "vein" count for, from -1 to 1, if no one has corrected it.
# It calls a vessel an artery unless something speaks for a vein.
_AUTOMATIC = (-0.2, 0.7)


def name_vessels(
    vessels: AnyLabels | Lumen,
    image: Volume | None = None,
    *,
    separation: AnyLabels | None = None,
    measurements: Measurements | None = None,
    progress: Progress = silent,
) -> Naming:
    """Give every voxel of a vessel mask the number of its artery or vein.

    Args:
        vessels: Any mask of a head's vessels that holds the circle of Willis, with or without
            veins. If its segments are called Artery and Vein, it is its own `separation`.
        image: The scan. It places the wall for the table's diameters.
        separation: Labels on the mask's grid that are 1 artery and 2 vein. No voxel of
            one kind gets a name of the other, unless the labels are an uncorrected result of
            `separate`, which only counts as evidence.
        measurements: Those of the same vessels, if they have been made, for the table to use.
        progress: Receives the fraction done and the stage. It may raise `Cancelled`.

    Returns:
        The labels, the variant of the circle, and a row for each artery.

    Raises:
        InputError: The mask is empty, is a grey image, or is not of a head's vessels.
    """
    given = _labels_of(vessels)
    lumen = lumen_of(vessels if isinstance(vessels, Lumen) else given.labels, image)
    voxels = Voxels(given.labels)
    known = _known_kinds(given, separation, voxels)
    progress(0, "Finding centrelines")
    network = network_of(lumen)
    rows = voxels.nearest(network.points)[1]
    progress(0.5, "Naming the vessels")
    named = label_nodes(network, known[rows], in_lps_order(given.labels).direction)
    values = _voxel_labels(named, voxels, rows, known)
    present = np.unique(values).tolist()
    chances = {
        VESSELS[n].abbreviation: (n, round(p, 2)) for n, p in sorted(named.confidence.items())
    }
    confidence = {name: chance for name, (n, chance) in chances.items() if n in present}
    unseen = {name: chance for name, (n, chance) in chances.items() if n not in present}
    provenance = provenance_header() | {
        "stage": "name",
        "lineage": given.lineage,
        "parameters": {"image": lumen.image is not None, "separation": bool(known.any())},
        "estimates": {"frame": named.frame.as_record(), "confidence": confidence, "unseen": unseen},
        "input_sha256": voxel_hash(given.labels),
    }
    result = make_naming(voxels, values, provenance, lumen, measurements, named.notes)
    emit(result.warnings)
    return result


def describe_names(
    named: AnyLabels,
    image: Volume | None = None,
    *,
    lumen: Lumen | None = None,
    measurements: Measurements | None = None,
) -> Naming:
    """The variant and the table of labels that have their names, exactly as they stand.

    Args:
        named: A label map with the numbers of `core.arteries`, such as a corrected result.
        image: The scan, which places the wall for the table's diameters.
        lumen: That of the same voxels, if it has been made.
        measurements: Those of the same voxels, if they have been made.

    Returns:
        The same labels, with their variant and rows.

    Raises:
        InputError: The label map is empty, or has a number that is no vessel's.
    """
    given = to_label_map(named, "The named label map")
    voxels = named_voxels(given)
    lumen = lumen_of(lumen or given.labels, image)
    network_of(lumen)
    return make_naming(
        voxels, voxels.values, with_frame(given.provenance, lumen), lumen, measurements
    )


def named_voxels(named: NamedLabels) -> Voxels:
    """The voxels of a label map, with the numbers of `core.arteries`.

    Segments are known by their names, as Slicer numbers them anew. Bare labels stay as they are.
    """
    voxels = Voxels(named.labels)
    if not len(voxels.values):
        raise InputError("The named label map is empty.")
    numbers, places = np.unique(voxels.values, return_inverse=True)
    vessels = {term.label: named_vessel(term) for term in named.terms}
    if not any(vessels.values()):
        if numbers.max() <= 2:
            raise InputError("These vessels have no names yet. Name them first.")
        by_number, notes = vessels_by_number(numbers.tolist())
        vessels = dict(by_number)
        emit(notes)
    names = {term.label: f" ({term.name})" for term in named.terms}
    known = []
    for number in numbers.tolist():
        if not (vessel := vessels.get(number)):
            raise InputError(
                f"Label {number}{names.get(number, '')} is no vessel's number or name. "
                "The numbers are 1 to 42, 98 and 99."
            )
        known.append(vessel.number)
    voxels.values = np.array(known, np.uint8)[places]
    return voxels


def with_frame(provenance: Mapping[str, Any], lumen: Lumen) -> Mapping[str, Any]:
    """A record that says where the head lies, if that can be found. It tells the field of view."""
    estimates = provenance.get("estimates") or {}
    if "frame" not in estimates:
        with suppress(InputError):
            network, axes = network_of(lumen), in_lps_order(lumen.mask).direction
            frame = label_nodes(network, np.zeros(len(network)), axes).frame
            return {**provenance, "estimates": {**estimates, "frame": frame.as_record()}}
    return provenance


def network_of(lumen: Lumen) -> Network:
    """The lumen's own, if it has any centreline."""
    if not lumen.centrelines.branches:
        raise no_head("they are only specks or balls")
    return lumen.network


def _labels_of(vessels: AnyLabels | Lumen) -> NamedLabels:
    source = (vessels.labels or vessels.source) if isinstance(vessels, Lumen) else vessels
    if not isinstance(source, AnyLabels):
        raise InputError(f"Naming needs a label map, not a {type(source).__name__}.")
    given = to_label_map(source, "The vessel mask")
    if isinstance(vessels, Lumen) and vessels.label is not None:
        return NamedLabels(given.labels.with_array(given.labels.array == vessels.label))
    return given


def _known_kinds(given: NamedLabels, separation: AnyLabels | None, voxels: Voxels) -> Array:
    """For each voxel: from -1 for an artery to 1 for a vein, and 0 if nothing is known."""
    if separation is None:
        kinds = {term.label: recognise(term) for term in given.terms}
        is_vein = np.isin(voxels.values, [label for label, kind in kinds.items() if kind == VEIN])
        if set(kinds.values()) != {ARTERY, VEIN} or not is_vein.any():
            return np.zeros(len(voxels.values))
        return _kind_weights(given)[1 + is_vein]
    separation = to_label_map(separation, "The separation")
    labels = separation.labels
    if not same_grid(labels, given.labels):
        raise InputError("The artery and vein labels must be on the grid of the vessel mask.")
    values = labels.array[tuple(voxels.index.T)]
    if values.max() > 2:
        raise InputError(f"A separation has 1 artery and 2 vein, but this has {values.max()}.")
    return _kind_weights(separation)[values.astype(int)]


def _kind_weights(separation: NamedLabels) -> Array:
    """Of the background, an artery and a vein."""
    return np.array(
        [0.0, *(_AUTOMATIC if separation.lineage["status"] == "automatic" else (-1, 1))]
    )


def _voxel_labels(named: NodeLabels, voxels: Voxels, node_rows: Array, known: Array) -> Array:
    """A speck that has no centreline gets no name, however near it lies to a vessel."""
    values = label_points(named, voxels.points)
    specks = ~np.isin(voxels.pieces, voxels.pieces[node_rows[~named.network.in_gap]])
    is_vein = np.isin(values, VEINS)
    is_vein[specks] |= is_superficial(named.frame.to_head(voxels.points[specks]))
    should_be_vein = np.where((np.abs(known) == 1) | (specks & (known != 0)), known > 0, is_vein)
    unnamed = specks | (is_vein != should_be_vein)
    values[unnamed] = np.where(should_be_vein, OTHER_VEIN, OTHER_ARTERY)[unnamed]
    return values
