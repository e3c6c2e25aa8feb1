"""Dijkstra's search on a flat grid. It ends at the first goal, and needs no list of edges."""

import heapq

import numpy as np

from ..compute.jit import kernel
from ..core.volume import Array


@kernel
def search(
    cost: Array, start: int, goal: Array, offsets: Array, lengths: Array, limit: float
) -> Array:
    """The sites from the cheapest goal back to `start`; none if every goal costs over `limit`.

    `cost` is the price of a millimetre, and is infinite all around the grid's edge.
    """
    total = np.full(len(cost), limit)
    came = np.zeros(len(cost), np.uint8)
    total[start] = 0.0
    front = [(0.0, start)]
    path = [start][:0]
    while front:
        spent, site = heapq.heappop(front)
        if goal[site]:
            path.append(site)
            while path[-1] != start:
                path.append(path[-1] - offsets[came[path[-1]]])
            break
        if spent > total[site]:
            continue
        for n in range(27):
            other = site + offsets[n]
            price = spent + 0.5 * lengths[n] * (cost[site] + cost[other])
            if price < total[other]:
                total[other], came[other] = price, n
                heapq.heappush(front, (price, other))
    return np.array(path)
