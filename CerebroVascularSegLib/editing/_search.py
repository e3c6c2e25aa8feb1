"""Searches from a few voxels of a box, which touch only what they reach.

A review makes hundreds of them. On the boxes of ICBM 0656, scikit-image's `graph.MCP_Geometric`
took 7 times as long as `dijkstra`, and `ndimage.label` 28 times as long as `flood`: both go through
the whole box.

Voxels are rows `k, j, i`, and are joined to their 26 neighbours.
"""

import heapq

import numpy as np

from ..compute.jit import inline, kernel
from ..core.volume import Array, Image, Mask

FREE, GOAL, CLOSED, _REACHED = 0, 1, 2, 4  # A voxel's state in a search.
_SITE_BITS = 31  # Enough for any volume. The other 32 of a key hold its cost...
_COST_STEPS = 10_000  # ...in steps of this fraction, which is far below the price of any voxel.
_LEAST_COST = 0.15  # So that a detour through a bright trunk does not beat a faint vessel.
_DARK_STRENGTH = 0.1  # Of a vessel's, added to every voxel. It bounds the cost at 100.


@inline
def _span(centre: int, reach: int, size: int) -> range:
    return range(max(centre - reach, 0), min(centre + reach + 1, size))


@inline
def _highest_around(image: Image, k: int, j: int, i: int) -> float:
    highest = image[k, j, i]
    for z in range(k - 1, k + 2):
        for y in range(j - 1, j + 2):
            for x in range(i - 1, i + 2):
                highest = max(highest, image[z, y, x])
    return highest


@inline
def _price(strength: float, level: float) -> float:
    return (level / (strength + _DARK_STRENGTH * level)) ** 2 + _LEAST_COST


@kernel
def path_cost(strength: Array, level: float) -> Array:
    """The price of a millimetre at each `strength`: about 1 in a vessel of strength `level`."""
    return np.array([_price(each, level) for each in strength])


@kernel
def dijkstra(
    strength: Image, level: float, state: Array, start: Array, lengths: Array, limit: float
) -> Array:
    """Flat indices from the cheapest goal back to `start`; none if every goal costs over `limit`.

    Args:
        strength, level: As for `path_cost`.
        state: Bytes: `FREE`, `GOAL` or `CLOSED`. The search writes into it.
        lengths: The 3x3x3 steps, in millimetres.
    """
    depth, height, width = state.shape
    totals = np.empty(state.shape, np.float32)  # Valid only where reached, as are the next two.
    prices, previous = np.empty_like(totals), np.empty(state.shape, np.int32)
    first = (start[0] * height + start[1]) * width + start[2]
    totals.flat[first] = 0
    prices.flat[first] = _price(strength[start[0], start[1], start[2]], level)
    queue = [first]  # A cost in the high bits and a site in the low ones sort faster than a pair.
    while queue:
        site = heapq.heappop(queue) & (2**_SITE_BITS - 1)
        k, j, i = site // (height * width), site // width % height, site % width
        if state[k, j, i] == CLOSED:
            continue
        if state[k, j, i] & GOAL:
            path = [site]
            while path[-1] != first:
                path.append(previous.flat[path[-1]])
            return np.array(path)
        state[k, j, i], spent, own = CLOSED, totals[k, j, i], prices[k, j, i]
        for z in _span(k, 1, depth):
            for y in _span(j, 1, height):
                for x in _span(i, 1, width):
                    if state[z, y, x] == CLOSED:
                        continue
                    if not state[z, y, x] & _REACHED:
                        state[z, y, x] |= _REACHED
                        totals[z, y, x], prices[z, y, x] = limit, _price(strength[z, y, x], level)
                    length = lengths[z - k + 1, y - j + 1, x - i + 1]
                    total = spent + 0.5 * length * (own + prices[z, y, x])
                    if total < totals[z, y, x]:
                        totals[z, y, x], previous[z, y, x] = total, site
                        key = int(total * _COST_STEPS) << _SITE_BITS
                        heapq.heappush(queue, key + (z * height + y) * width + x)
    return np.array(queue)


@kernel
def flood(mask: Mask, seeds: Array) -> Mask:
    """The components of the mask that hold or touch a seed."""
    depth, height, width = mask.shape
    filled = np.zeros(mask.shape, np.bool_)
    stack = [(seeds[n, 0], seeds[n, 1], seeds[n, 2]) for n in range(len(seeds))]
    while stack:
        k, j, i = stack.pop()
        for z in _span(k, 1, depth):
            for y in _span(j, 1, height):
                for x in _span(i, 1, width):
                    if mask[z, y, x] and not filled[z, y, x]:
                        filled[z, y, x] = True
                        stack.append((z, y, x))
    return filled


@kernel
def follow_crests(
    strength: Image, labelled: Mask, seeds: Array, level: float, share: float, steps: int
) -> Mask:
    """The unlabelled crests that are joined to the voxels `seeds`, for `steps` voxels at most.

    On a crest, the strength reaches `level`, and `share` of that of the strongest neighbour.
    """
    depth, height, width = strength.shape
    crests, seen = np.zeros(strength.shape, np.bool_), labelled.copy()
    front = [(seeds[n, 0], seeds[n, 1], seeds[n, 2]) for n in range(len(seeds))]
    for _ in range(steps):
        reached = front[:0]
        for k, j, i in front:
            for z in range(max(k - 1, 1), min(k + 2, depth - 1)):
                for y in range(max(j - 1, 1), min(j + 2, height - 1)):
                    for x in range(max(i - 1, 1), min(i + 2, width - 1)):
                        if not seen[z, y, x] and strength[z, y, x] >= level:
                            seen[z, y, x] = True
                            if strength[z, y, x] >= share * _highest_around(strength, z, y, x):
                                crests[z, y, x] = True
                                reached.append((z, y, x))
        front = reached
    return crests


@kernel
def sample_wall(contrast: Image, labelled: Mask, voxels: Array) -> tuple[Array, Array]:
    """Around some labelled voxels: the highest contrast next to each, and that of their rim."""
    depth, height, width = labelled.shape
    peaks, rim, taken = np.zeros(len(voxels)), [0.0][:0], labelled.copy()
    for n in range(len(voxels)):
        k, j, i = voxels[n, 0], voxels[n, 1], voxels[n, 2]
        for z in _span(k, 1, depth):
            for y in _span(j, 1, height):
                for x in _span(i, 1, width):
                    if labelled[z, y, x]:
                        peaks[n] = max(peaks[n], contrast[z, y, x])
                    elif abs(z - k) + abs(y - j) + abs(x - i) == 1 and not taken[z, y, x]:
                        taken[z, y, x] = True
                        rim.append(contrast[z, y, x])
    return peaks, np.array(rim)


@kernel
def measure_around_path(
    path: Array, spacing: Array, reach_mm: float, squares: Image, nearest: Array
) -> None:
    """Lower each voxel's squared distance to a path within `reach_mm`, and note the place on it."""
    depth, height, width = squares.shape
    for place in range(len(path)):
        k, j, i = path[place, 0], path[place, 1], path[place, 2]
        for z in _span(k, int(reach_mm / spacing[0]), depth):
            for y in _span(j, int(reach_mm / spacing[1]), height):
                across = ((z - k) * spacing[0]) ** 2 + ((y - j) * spacing[1]) ** 2
                if across >= reach_mm**2:
                    continue
                for x in _span(i, int((reach_mm**2 - across) ** 0.5 / spacing[2]), width):
                    square = across + ((x - i) * spacing[2]) ** 2
                    if square < squares[z, y, x]:
                        squares[z, y, x], nearest[z, y, x] = square, place


@kernel
def measure_clearance(
    path: Array, spacing: Array, reach_mm: float, mask: Mask, squares: Array
) -> None:
    """Lower each place's squared distance to the voxels of `mask` within `reach_mm` of it."""
    depth, height, width = mask.shape
    for place in range(len(path)):
        k, j, i = path[place, 0], path[place, 1], path[place, 2]
        for radius in (reach_mm / 3, reach_mm):  # Most vessels are thin, so look close by first.
            if squares[place] < (reach_mm / 3) ** 2:
                break
            for z in _span(k, int(radius / spacing[0]), depth):
                for y in _span(j, int(radius / spacing[1]), height):
                    across = ((z - k) * spacing[0]) ** 2 + ((y - j) * spacing[1]) ** 2
                    if across >= min(radius**2, squares[place]):
                        continue
                    for x in _span(i, int((radius**2 - across) ** 0.5 / spacing[2]), width):
                        if mask[z, y, x]:
                            square = across + ((x - i) * spacing[2]) ** 2
                            squares[place] = min(squares[place], square)
