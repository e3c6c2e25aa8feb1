"""The voxels of a domain, given its centrelines."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from ...compute.labelling import voxel_pieces
from ...core.mesh import lengths
from ...core.volume import Array, Mask, Points, Volume, triple
from ...geometry.centrelines.graph import PowerDiagram
from ...geometry.masks import fill_cavities
from ...geometry.places import selected, voxel_points
from ...geometry.tree.network import Network, near
from .skeleton import Skeleton

_FORK_RADII, _FORK_MM = 3.0, 2.0  # Two branches of one fork touch for no further along them.
_BEYOND_MM = 16.0
_OVAL = 1.6  # Radii from its centreline, within which a voxel is of a vessel that is not round


def carve(mask: Volume, whole: Network, skeleton: Skeleton, held: Mask) -> Volume:
    """The voxels around the skeleton, parted where two of its vessels only touch.

    Args:
        mask: All the vessels.
        whole: Their centrelines.
        skeleton: Those of the domain. Its short breaks are bridged.
        held: For each voxel of the mask, whether it stays whatever the skeleton says.
    """
    part, points = skeleton.network, voxel_points(mask)
    nodes = np.flatnonzero(part.degrees[: len(whole)])
    nearest = nodes[PowerDiagram(part.points[nodes], part.radii[nodes]).nearest(points)]
    away, voxel_mm = lengths(points - part.points[nearest]), max(mask.spacing)
    real = np.flatnonzero(~whole.in_gap)
    owners = real[PowerDiagram(whole.points[real], whole.radii[real]).nearest(points)]
    # A twig's line begins inside its parent, whose wall it must not take along.
    gaps, beside = KDTree(part.points[nodes]).query(whole.points)
    is_inside = gaps < part.radii[nodes[beside]]
    is_near = away < _OVAL * part.radii[nearest] + voxel_mm
    kept = held | (part.degrees[owners] > 0) | (away < part.radii[nearest] + voxel_mm / 2)
    kept |= is_inside[owners] & is_near
    rows = np.flatnonzero(kept)
    touching = _contacts(mask.to_index(points[rows]), nearest[rows], part)
    kept[rows[touching & ~held[rows] & ~skeleton.pouches[nearest[rows]]]] = False
    carved = selected(mask, kept)
    if len(part) > len(whole):  # Its tips were prolonged, perhaps beyond the scan.
        pads = np.ceil(_BEYOND_MM / np.array(mask.spacing_kji)).astype(int)
        array, origin = np.pad(carved.array, np.repeat(pads, 2).reshape(3, 2)), mask.to_point(-pads)
        carved = replace(carved, array=array, origin=triple(origin))
    _bridge(carved, part)
    pieces, points = voxel_pieces(carved.array), voxel_points(carved)
    on_line = near(points, part.points[nodes], voxel_mm)
    return fill_cavities(selected(carved, np.isin(pieces, pieces[on_line])))


def _contacts(index: Points, owners: Array, part: Network) -> Mask:
    """The voxels beside one of a vessel that is far away along the lines."""
    pairs = KDTree(index).query_pairs(1.01, np.inf, output_type="ndarray")
    pairs = pairs[owners[pairs[:, 0]] != owners[pairs[:, 1]]]
    nodes, ends = np.unique(owners[pairs], return_inverse=True)
    radii, ends = part.radii[nodes], ends.reshape(-1, 2)
    limits = _FORK_RADII * radii[ends].sum(axis=1) + _FORK_MM
    along = csgraph.dijkstra(part.links, indices=nodes, limit=limits.max(initial=0))[:, nodes]
    apart = along[ends[:, 0], ends[:, 1]] > limits
    return np.isin(np.arange(len(index)), pairs[apart])


def _bridge(mask: Volume, part: Network) -> None:
    """Paint the skeleton's edges that run through a gap, as wide as the thinner side."""
    steps = np.array(mask.spacing_kji)
    for ends in part.edges[part.in_gap[part.edges].any(axis=1)]:
        radius = max(part.radii[ends].min(), steps.max())
        for centre in mask.to_index(np.linspace(part.points[ends[0]], part.points[ends[1]], 4)):
            low, high = np.rint([centre - radius / steps, centre + radius / steps + 1]).astype(int)
            box = tuple(map(slice, low.clip(0), np.minimum(high, mask.array.shape)))
            mask.array[box] |= (
                lengths((np.moveaxis(np.mgrid[box], 0, -1) - centre) * steps) <= radius
            )
