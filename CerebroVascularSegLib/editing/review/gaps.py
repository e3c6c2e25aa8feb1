"""Ranking the stretches of vessel that the labels leave out, and filling them to their wall."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from ...compute.morphology import FULL
from ...core.threads import thread_count
from ...core.volume import Array, Image, Volume
from ..places import box_around, distances_mm
from ..ridges import Ridges, step_lengths_mm
from ..tree import BranchTree
from ..walls import fill_to_wall
from .links import TAIL_MM, Link, link_from_tip, links_along_crests
from .ranking import LEAST_PRIORITY, Suspect, hill

# At each of these a gap's priority is halved.
_SHORT_MM = 2.0  # Its length. A shorter gap is as likely a true contact of two vessels.
_STRAIGHTNESS = 0.5  # Its chord over its length. A hairpin is a path that found no vessel.
_WEAK_SHARE = 0.7  # Its strength, over that of the faint labelled vessels...
_WEAK_NOISE = 3.0  # ...or over the noise level, if that is the higher.
_FLANK_SHARE = 0.5  # The share of it that is only the flank of a labelled vessel.
_SWELLING = 3.0  # Its section, over that of the vessel that it continues: bright tissue.

_FLANK = 0.6  # Of a labelled neighbour's strength: a weaker voxel is that vessel's flank.
_WEAKEST_WEIGHT = 0.2  # Of its weakest voxel in a gap's strength, beside the mean.
_BLOCK = np.argwhere(FULL) - 1


def find_gaps(mask: Volume, tree: BranchTree, ridges: Ridges, faint: float) -> list[Suspect]:
    """Gaps and missed branches. `faint` is the strength of the mask's own faint vessels."""
    labelled, spacing = mask.array, mask.spacing_kji
    weak = max(_WEAK_SHARE * faint, _WEAK_NOISE * ridges.noise_level)

    def judge(link: Link | None) -> Suspect | None:
        if link is None:
            return None
        path = link.path
        missing = path[~labelled[tuple(path.T)]]
        priority = len(missing) and link.weight * _path_priority(path, mask, ridges.strength, weak)
        if priority <= LEAST_PRIORITY:
            return None
        index = fill_to_wall(ridges, labelled, path, mask)
        index = index[~labelled[tuple(index.T)]]
        section = len(index) / step_lengths_mm(path, spacing).sum()  # Voxels in a millimetre
        end_section = max(_count_near(mask, path[0]), _count_near(mask, path[-1]), 1) / TAIL_MM
        priority *= 1 - hill(section / end_section, _SWELLING, 3)
        return Suspect(link.kind, priority, missing[len(missing) // 2], path[0], index)

    # The searches and fillings release the GIL, so other threads take the tips meanwhile.
    from_tip = partial(link_from_tip, mask, tree, ridges.strength, faint)
    with ThreadPoolExecutor(thread_count()) as pool:
        from_tips = pool.map(lambda tip: judge(from_tip(tip)), np.flatnonzero(tree.tip))
        along_crests = [judge(link) for link in links_along_crests(mask, tree, ridges, faint)]
        suspects = [*from_tips, *along_crests]
    return [each for each in suspects if each and each.priority > LEAST_PRIORITY]


def _count_near(mask: Volume, index: Array) -> int:
    """How many voxels of the mask lie within a tail's length of one."""
    box = box_around(mask, index, TAIL_MM)
    return int(np.sum(mask.array[box] & (distances_mm(box, index, mask.spacing_kji) <= TAIL_MM)))


def _path_priority(path: Array, mask: Volume, strength: Image, weak: float) -> float:
    """High if the unlabelled part of a path is strong, long, straight, and no vessel's flank."""
    labelled, steps_mm = mask.array, step_lengths_mm(path, mask.spacing_kji)
    new = ~labelled[tuple(path.T)]
    own = strength[tuple(path[new].T)]
    around = tuple((path[new, None] + _BLOCK).clip(0, np.subtract(labelled.shape, 1)).T)
    beside = (strength[around] * labelled[around]).max(axis=0)
    chord_mm = float(np.linalg.norm((path[-1] - path[0]) * mask.spacing_kji))

    strong = hill((1 - _WEAKEST_WEIGHT) * own.mean() + _WEAKEST_WEIGHT * own.min(), weak, 4)
    long = hill(steps_mm[new].sum(), _SHORT_MM, 2)
    straight = hill(chord_mm / steps_mm.sum(), _STRAIGHTNESS, 6)
    no_flank = 1 - hill(np.mean(own < _FLANK * beside), _FLANK_SHARE, 4)
    return strong * long * straight * no_flank
