"""Relaxation of a generalised Gauss-Markov field (Taher, Eq. 1)."""

from ..compute.jit import kernel
from ..core.volume import Array

STEPS_PER_GREY = 8
_ROUNDS = 5


@kernel
def relax(
    start: int,
    stop: int,
    image: Array,
    sites: Array,
    offsets: Array,
    potentials: Array,
    own: Array,
    other: Array,
    result: Array,
) -> None:
    """Minimise each site's energy by reweighted means, which never overshoot as a gradient may.

    `own` and `other` give the weight of the site and of a neighbour by their distance in grey.
    """
    last = len(own) - 1
    for row in range(start, stop):
        site = sites[row]
        given = value = image[site]
        for turn in range(_ROUNDS):
            weight = own[min(int(abs(given - value) * STEPS_PER_GREY), last)] if turn else own[last]
            total = weight * given
            for n in range(len(offsets)):
                neighbour = image[site + offsets[n]]
                pull = (
                    potentials[n] * other[min(int(abs(neighbour - value) * STEPS_PER_GREY), last)]
                )
                total += pull * neighbour
                weight += pull
            value = total / weight
        result[row] = value
