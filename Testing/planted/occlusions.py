"""Occlusions, planted in named labels by erasing voxels. Real ones change more."""

import numpy as np
from scipy import ndimage
from scipy.sparse import csgraph

from CerebroVascularSegLib.core.arteries import NUMBERS, next_segments, parents
from CerebroVascularSegLib.geometry.centrelines.branches import VoxelGraph

GAP_MM, STUMP_MM = 8.0, 6.0


def missing(labels, artery):
    """Which voxels go if the artery is not there. What lies beyond it still fills."""
    return labels.array == NUMBERS[artery]


def gap(labels, artery):
    """Which go if 8 mm of it are blocked, about its middle."""
    sites, along = _along(labels, artery)
    middle = np.median(along)
    return _marked(labels, sites[np.abs(along - middle) < GAP_MM / 2])


def stop(labels, artery):
    """Which go if nothing fills beyond a stump: the rest of it, and its further segments."""
    sites, along = _along(labels, artery)
    stump_mm = STUMP_MM if artery.endswith(("M1", "BA")) else np.median(along)
    further = np.isin(labels.array, next_segments(NUMBERS[artery])[1:])
    return _marked(labels, sites[along > stump_mm]) | further


KINDS = {"missing": missing, "gap": gap, "stop": stop}


def without(labels, gone):
    return labels.with_array(np.where(gone, 0, labels.array).astype(np.uint8))


def darkened(scan, gone, seed=0):
    """The scan with the tissue around them in place of these voxels and of their blurred rim."""
    box = tuple(
        slice(max(side.start - 8, 0), side.stop + 8)
        for side in ndimage.find_objects(gone.view(np.uint8))[0]
    )
    array, erased = scan.array.astype(np.float32), ndimage.binary_dilation(gone[box], iterations=2)
    around = array[box][ndimage.binary_dilation(erased, iterations=3) & ~erased]
    low, middle = np.percentile(around, [16, 50])
    noise = np.random.default_rng(seed).normal(middle, (middle - low) / 2, erased.sum())
    array[box][erased] = noise
    return scan.with_array(array)


def _along(labels, artery):
    """The artery's voxels, and how far each is from where the blood enters, in mm."""
    number = NUMBERS[artery]
    graph = VoxelGraph(np.isin(labels.array, [number, *parents(number)]), labels.spacing_kji)
    own = labels.array.flat[graph.sites] == number
    joins = own[graph.first] != own[graph.second]
    starts = np.where(own[graph.first], graph.first, graph.second)[joins]
    if not len(starts):
        index = np.column_stack(np.unravel_index(graph.sites, graph.shape))
        starts = [np.where(own, labels.to_point(index)[:, 2], np.inf).argmin()]
    links = graph.matrix(own[graph.first] & own[graph.second])
    along = csgraph.dijkstra(links, False, np.unique(starts), min_only=True)
    return graph.sites[own], np.nan_to_num(along[own], posinf=1e3)


def _marked(labels, sites):
    gone = np.zeros(labels.array.shape, bool)
    gone.flat[sites] = True
    return gone
