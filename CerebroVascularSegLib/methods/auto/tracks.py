"""Following a faint line along its own direction, so that a curved vessel adds up its evidence."""

from collections.abc import Sequence

import numpy as np

from ...compute.filters import repeat_edges
from ...core.threads import by_slabs, thread_map
from ...core.volume import Array, FlatIndices, Image
from ...features.lines import LineFilter

_WEAKEST = 1.0  # In units of the detail's size. Half of all candidates reach it by chance.
_STRONGEST = 4.0  # In the same units. One bright crossing vessel must not carry a whole track.
_STRIDES = 2  # Either way. With the lines' own length, a track spans 17 mm.
_STRAIGHT = 0.85  # The cosine of a turn of 32 degrees in a stride, which costs nothing.
_SHARPEST = 0.5  # The cosine of a turn of 60 degrees, which ends a track.
_OWN_WEIGHT = 3 / 6
_BETTER_WEIGHT = 2 / 6  # At a tip, only one way goes on.
_WORSE_WEIGHT = 1 / 6


def track_lines(detail: Image, sites: FlatIndices, lines: LineFilter) -> Array:
    """How far the best line through each site, and those that continue it, outshine their sides.

    Args:
        detail: A high-pass image with the filter's margin, in units of its usual size. It is used
            as working space.
        sites: Ascending flat indices into it.
        lines: The filter.
    """
    response, direction = lines.best_line(detail, sites)
    kept = np.flatnonzero(response > _WEAKEST)
    response[kept] -= lines.brightest_sides(detail, sites[kept], direction[kept]).clip(0)
    response = response.clip(0, _STRONGEST)
    kept = kept[response[kept] > _WEAKEST]
    ways = _follow(detail, sites[kept], response[kept], direction[kept], lines)
    response *= _OWN_WEIGHT
    response[kept] += _BETTER_WEIGHT * np.maximum(*ways) + _WORSE_WEIGHT * np.minimum(*ways)
    return response


def _follow(
    memory: Image, sites: FlatIndices, response: Array, direction: Array, lines: LineFilter
) -> Sequence[Array]:
    """The mean response over the next strides, forwards and backwards.

    A track that leaves the image goes on as it left, so a crop finds what the whole scan does.
    """
    by_slabs(lambda slab: memory[slab].fill(0), memory.shape)
    memory.ravel()[sites] = response
    repeat_edges(memory, lines.margin)
    ahead = [lines.next_sites(memory, sites, direction, sign) for sign in (1, -1)]
    number = memory.view(np.int32)
    by_slabs(lambda slab: number[slab].fill(-1), memory.shape)
    number.ravel()[sites] = np.arange(len(sites))
    repeat_edges(number, lines.margin)
    cosines = (lines.directions @ lines.directions.T).astype(np.float32)

    def link(way: int) -> tuple[Array, Array, Array]:
        """The response at each site's next, the turn's weight, and the next's place in `total`."""
        following = number.ravel()[ahead[way]]
        cosine = cosines[direction, direction[following]]
        weight = ((np.abs(cosine) - _SHARPEST) / (_STRAIGHT - _SHARPEST)).clip(0, 1)
        backwards = (cosine < 0) ^ bool(way)
        return response[following], weight * (following >= 0), following + len(sites) * backwards

    links = thread_map(link, range(2))
    total = np.zeros(2 * len(sites), np.float32)
    for _ in range(_STRIDES):
        total = np.concatenate([weight * (own + total[onward]) for own, weight, onward in links])
    return np.split(total / _STRIDES, 2)
