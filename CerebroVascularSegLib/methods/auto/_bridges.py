"""Cheapest paths that are only a few voxels long. Sweeps find them sooner than a heap does."""

import numpy as np

from ...compute.jit import kernel
from ...core.volume import Array


@kernel
def spread(
    first: Array,
    second: Array,
    price: Array,
    limit: float,
    distance: Array,
    previous: Array,
    source: Array,
) -> None:
    """Bellman-Ford up to `limit`, from the sites whose `distance` is 0 and not infinite."""
    changed, backwards = True, False
    while changed:
        changed = False
        for step in range(len(price)):
            edge = np.uint64(len(price) - 1 - step if backwards else step)
            near, far = np.uint64(first[edge]), np.uint64(second[edge])
            if distance[far] < distance[near]:
                near, far = far, near
            total = distance[near] + price[edge]
            if total <= limit and total < distance[far]:
                distance[far], previous[far], source[far] = total, near, source[near]
                changed = True
        backwards = not backwards
