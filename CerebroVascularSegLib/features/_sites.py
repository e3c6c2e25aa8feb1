"""Features of single voxels. Images are flat, with a margin that the offsets stay within."""

from ..compute.jit import kernel
from ..core.volume import Array


@kernel
def invariants(
    start: int, stop: int, image: Array, sites: Array, dk: int, dj: int, first: int, result: Array
) -> None:
    """L, g.g, tr H, tr H^2, tr H^3, g.Hg and g.H^2 g, into seven columns from `first`."""
    for row in range(start, stop):
        s = sites[row]
        value = image[s]
        x, y = (image[s + 1] - image[s - 1]) / 2, (image[s + dj] - image[s - dj]) / 2
        z = (image[s + dk] - image[s - dk]) / 2
        xx = image[s + 1] + image[s - 1] - 2 * value
        yy = image[s + dj] + image[s - dj] - 2 * value
        zz = image[s + dk] + image[s - dk] - 2 * value
        xy = (image[s + dj + 1] + image[s - dj - 1] - image[s + dj - 1] - image[s - dj + 1]) / 4
        xz = (image[s + dk + 1] + image[s - dk - 1] - image[s + dk - 1] - image[s - dk + 1]) / 4
        yz = (image[s + dk + dj] + image[s - dk - dj] - image[s + dk - dj] - image[s - dk + dj]) / 4
        hx, hy, hz = xx * x + xy * y + xz * z, xy * x + yy * y + yz * z, xz * x + yz * y + zz * z
        mixed = xy * xy * (xx + yy) + xz * xz * (xx + zz) + yz * yz * (yy + zz)
        result[row, first] = value
        result[row, first + 1] = x * x + y * y + z * z
        result[row, first + 2] = xx + yy + zz
        result[row, first + 3] = xx * xx + yy * yy + zz * zz + 2 * (xy * xy + xz * xz + yz * yz)
        result[row, first + 4] = xx**3 + yy**3 + zz**3 + 3 * mixed + 6 * xy * xz * yz
        result[row, first + 5] = x * hx + y * hy + z * hz
        result[row, first + 6] = hx * hx + hy * hy + hz * hz


@kernel
def gather(
    start: int, stop: int, image: Array, sites: Array, offsets: Array, result: Array
) -> None:
    """The voxels at `offsets` from each site."""
    for row in range(start, stop):
        for column in range(len(offsets)):
            result[row, column] = image[sites[row] + offsets[column]]


@kernel
def energies(
    start: int,
    stop: int,
    levels: Array,
    heights: Array,
    shells: Array,
    potentials: Array,
    result: Array,
) -> None:
    """For each shell, the sum of the potentials of a site's level and its neighbours' levels."""
    for row in range(start, stop):
        table = potentials[heights[row]]
        for column in range(len(shells)):
            shell = shells[column]
            result[row, shell] += table[shell, levels[row, 0], levels[row, column]]
