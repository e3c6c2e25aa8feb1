"""Label maps of tubes, forks, rings and sacs, whose measures are known."""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from CerebroVascularSegLib.meshing.crossings import crossing

from .shapes import angiogram, grid, points


def capsule(volume, start, end, radius, end_radius=None):
    """How deep each voxel lies in a tube with round ends."""
    offsets, axis = points(volume) - start, np.subtract(end, start)
    along = (offsets @ axis / max(axis @ axis, 1e-9)).clip(0, 1)
    radii = radius + along * ((end_radius or radius) - radius)
    return radii - np.linalg.norm(offsets - along[..., None] * axis, axis=-1)


def ring(volume, middle_radius, radius, centre=(0, 0, 0)):
    """How deep each voxel lies in a torus about the y axis."""
    x, y, z = np.moveaxis(points(volume) - centre, -1, 0)
    return radius - np.hypot(np.hypot(x, z) - middle_radius, y)


def labels(volume, *depths):
    return volume.with_array((np.max(depths, axis=0) > 0).astype(np.uint8))


def fork(spacing=0.4):
    """A trunk of radius 2 up from the lower face, and branches of 1.5 and 1 to the upper."""
    volume = grid((32, 12, 40), (spacing,) * 3)
    ends = {(0, 0, -30): 2, (-15, 0, 30): 1.5, (15, 0, 30): 1}
    return labels(volume, *(capsule(volume, (0, 0, 0), *each) for each in ends.items()))


def sidewall_sac(radius=3.5, offset=4.5, spacing=0.25):
    """A ball, `offset` along y, on a tube of radius 2 along z."""
    volume, centre = grid((14, 22, 30), (spacing,) * 3), (0, offset, 0)
    parent = capsule(volume, (0, 0, -30), (0, 0, 30), 2)
    return labels(volume, parent, capsule(volume, centre, centre, radius))


def stenosis(spacing=0.25):
    """A tube along z whose diameter falls from 4 to 2 at z = 5."""
    volume = grid((8, 8, 50), (spacing,) * 3)
    x, y, z = np.moveaxis(points(volume), -1, 0)
    return labels(volume, 2 - np.exp(-(((z - 5) / 3) ** 2)) - np.hypot(x, y))


def slanted_tube(radius, axis, spacing, seed=0):
    """A scan with partial volumes and a little noise, and its labels. The axis is off centre."""
    volume = grid((18, 18, 18), spacing)
    rng = np.random.default_rng(seed)
    offsets = points(volume) - rng.uniform(-0.5, 0.5, 3) * spacing
    samples = np.array(np.meshgrid(*[(np.arange(4) - 1.5) / 4] * 3)).reshape(3, -1).T * spacing
    along = np.divide(axis, np.linalg.norm(axis))
    across = np.cross(np.eye(3), along)
    filled = np.mean([np.linalg.norm((offsets + s) @ across, axis=-1) < radius for s in samples], 0)
    return angiogram(volume, filled, noise=2, seed=seed), labels(volume, filled - 0.5)


def assert_sound(mesh):
    """Every edge has one twin, each point one fan, the volume is positive, and nothing crosses."""
    corners = mesh.triangles.ravel()
    tails, heads = corners, mesh.triangles[:, [1, 2, 0]].ravel()
    forth, back = (a * len(mesh.points) + b for a, b in ((tails, heads), (heads, tails)))
    assert len(np.unique(forth)) == len(forth)
    assert np.array_equal(np.sort(forth), np.sort(back))
    twin = np.empty_like(corners)
    twin[np.argsort(forth)] = np.argsort(back)
    turned = twin - twin % 3 + (twin + 1) % 3
    links = coo_matrix((np.ones(len(twin)), (np.arange(len(twin)), turned)), (len(twin),) * 2)
    assert connected_components(links, directed=False)[0] == len(np.unique(corners))
    assert mesh.volume_mm3 > 0
    assert not crossing(mesh).any()
