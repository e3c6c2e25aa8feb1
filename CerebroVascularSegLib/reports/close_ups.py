"""Pictures of one place: the scan in three thin slabs, and the wall from its clearest side."""

from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from ..core.mesh import Mesh, area_vectors, centroids, lengths, unit
from ..core.volume import Array, Points, Volume
from .wall import Wall

_PIXELS = 260
_SAMPLES = 96  # Across the field, which makes them finer than a scan's voxels
_SMALLEST_FIELD_MM = 28.0  # Shows the next junction on either side
_FIELD_IN_SIZES = 2.5  # Shows the parent vessel too.
_THINNEST_SLAB_MM = 5.0  # Holds a large artery, and little that lies over it
_RING_RGB = (255, 214, 64)
_AMBIENT = 0.3
# To the picture's right, and down it, in LPS: the radiologist's convention, as in `views`
_PLANES = {
    "Axial": ((1, 0, 0), (0, 1, 0)),
    "Coronal": ((1, 0, 0), (0, 0, -1)),
    "Sagittal": ((0, 1, 0), (0, 0, -1)),
}
_EDGES = {"Axial": "ALPR", "Coronal": "SLIR", "Sagittal": "SPIA"}  # From the top, clockwise
_CIRCLE_MM, _CIRCLE_SLAB_MM, _CIRCLE_SAMPLES = 80.0, 22.0, 200
_AZIMUTHS = np.radians(np.arange(0, 360, 30))
_ELEVATIONS = np.radians([0, -35, 35, -65, 65])


def close_ups(
    scan: Volume, wall: Wall | None, point: Sequence[float], size_mm: float
) -> dict[str, Image.Image]:
    """Pictures by their captions, each with a ring around the place and a bar of 5 mm.

    Args:
        scan: The angiogram.
        wall: Its vessels' surface, if there is one.
        point: The place, in LPS millimetres.
        size_mm: The diameter of what lies there.
    """
    centre, field_mm = np.array(point), max(_SMALLEST_FIELD_MM, _FIELD_IN_SIZES * size_mm)
    slab_mm = max(_THINNEST_SLAB_MM, size_mm)
    slabs = {
        name: _slab_maximum(scan, centre, np.array(axes, float), field_mm, slab_mm)
        for name, axes in _PLANES.items()
    }
    low, high = _window(list(slabs.values()), size_mm / field_mm)
    pictures = {
        name: Image.fromarray((255 * ((slab - low) / (high - low)).clip(0, 1)).astype(np.uint8))
        for name, slab in slabs.items()
    }
    if wall is not None:
        pictures["Surface"] = _render(wall, centre, field_mm, size_mm)
    return {
        name: _annotate(picture, field_mm, size_mm, _EDGES.get(name, ""))
        for name, picture in pictures.items()
    }


def circle_projection(scan: Volume, centre: Points, axes: Array, lumen: Points) -> Image.Image:
    """The circle from below, as the brightest voxels of a slab.

    Args:
        scan: The angiogram.
        centre, axes: Its middle, and the head's left and back as rows.
        lumen: Points in its arteries, whose brightness is shown as white.
    """
    slab = _slab_maximum(scan, centre, axes, _CIRCLE_MM, _CIRCLE_SLAB_MM, _CIRCLE_SAMPLES)
    bright = ndimage.map_coordinates(scan.array, scan.to_index(lumen).T, np.float32, order=0)
    low = float(np.nanpercentile(slab, 20))
    grey = (np.nan_to_num(slab, nan=low) - low) / (np.percentile(bright, 80) - low or 1)
    picture = Image.fromarray((255 * grey.clip(0, 1)).astype(np.uint8)).convert("RGB")
    picture = picture.resize((3 * _CIRCLE_SAMPLES,) * 2, Image.Resampling.BICUBIC)
    _write_edges(picture, _EDGES["Axial"])
    return picture


def _write_edges(picture: Image.Image, letters: str) -> None:
    middle, end = picture.width / 2, picture.width - 12
    for letter, place in zip(
        letters, ((middle, 2), (end, middle), (middle, end), (4, middle)), strict=False
    ):
        ImageDraw.Draw(picture).text(place, letter, fill=_RING_RGB)


def _slab_maximum(
    scan: Volume,
    centre: Points,
    axes: Array,
    field_mm: float,
    slab_mm: float,
    samples: int = _SAMPLES,
) -> Array:
    right, down = axes
    shape = np.array([2 + int(slab_mm / min(scan.spacing)), samples, samples])
    sides = np.array([np.cross(right, down) * slab_mm, down * field_mm, right * field_mm])
    corner = centre - sides.sum(axis=0) / 2
    start, *ends = scan.to_index([corner, *(corner + sides / (shape[:, None] - 1))])
    steps = (np.array(ends) - start).T
    values = ndimage.affine_transform(
        scan.array, steps, start, tuple(shape), np.float32, 1, cval=np.nan
    )
    return np.fmax.reduce(values)


def _window(slabs: list[Array], size_share: float) -> tuple[float, float]:
    """From the surrounding tissue to a little over the lumen, whatever bone is in view.

    Outside the scan, the slabs are set to the darkest value.
    """
    reach = max(2, round(_SAMPLES * (size_share / 2 + 0.1)))
    middle = slice(_SAMPLES // 2 - reach, _SAMPLES // 2 + reach)
    low = float(np.nanpercentile(slabs, 15))
    lumen = min(float(np.nanmax(slab[middle, middle])) for slab in slabs)
    for slab in slabs:
        np.nan_to_num(slab, copy=False, nan=low)
    return low, low + (1.1 * (lumen - low) or 1)


def side_by_side(
    walls: Sequence[tuple[Mesh, Array]], centre: Points, size_mm: float
) -> list[Image.Image]:
    """Surfaces, each with a colour for every triangle, from the side that shows the first best."""
    field_mm = max(_SMALLEST_FIELD_MM / 1.5, _FIELD_IN_SIZES * size_mm)
    towards = _clearest_direction(centroids(walls[0][0]) - centre, size_mm / 2 + 1)
    return [
        _annotate(_paint(*each, centre, towards, field_mm), field_mm, size_mm, "") for each in walls
    ]


def _render(wall: Wall, centre: Points, field_mm: float, size_mm: float) -> Image.Image:
    near = np.flatnonzero(lengths(wall.centres - centre) < field_mm / 2)
    if not len(near):
        return Image.new("RGB", (_PIXELS, _PIXELS))
    towards = _clearest_direction(wall.centres[near] - centre, size_mm / 2 + 1)
    part = Mesh(wall.mesh.points, wall.mesh.triangles[near])
    return _paint(part, wall.colours[wall.kinds[near]], centre, towards, field_mm)


def _paint(mesh: Mesh, inks: Array, centre: Points, towards: Array, field_mm: float) -> Image.Image:
    """The triangles, from back to front."""
    right = unit(np.cross((0, 0, 1), towards))
    facing = unit(area_vectors(mesh)) @ towards
    corners = mesh.points[mesh.triangles] - centre
    order = np.argsort(corners.sum(axis=1) @ towards)
    side = 2 * _PIXELS  # Halved later, which smooths the edges
    on_screen = corners @ np.array([right, np.cross(right, towards)]).T * side / field_mm + side / 2
    light = np.where(facing > 0, _AMBIENT + (1 - _AMBIENT) * facing, _AMBIENT / 2)
    colours = (inks * light[:, None]).astype(int)
    picture = Image.new("RGB", (side, side))
    pen = ImageDraw.Draw(picture)
    outlines = on_screen[order].reshape(-1, 6).tolist()
    for outline, colour in zip(outlines, colours[order].tolist(), strict=True):
        pen.polygon(outline, fill=tuple(colour))
    return picture


def _clearest_direction(offsets: Points, radius_mm: float) -> Array:
    """Towards the viewer: the line through the place with the least wall before or behind it."""
    elevation, azimuth = (
        each.ravel() for each in np.meshgrid(_ELEVATIONS, _AZIMUTHS, indexing="ij")
    )
    directions = np.column_stack(
        [
            np.cos(elevation) * np.sin(azimuth),
            -np.cos(elevation) * np.cos(azimuth),
            np.sin(elevation),
        ]
    )
    along = offsets @ directions.T
    in_line = lengths(offsets)[:, None] ** 2 - along**2 < radius_mm**2
    hiding, behind = in_line & (along > radius_mm), in_line & (along < -radius_mm)
    return directions[np.argmin(3 * hiding.sum(axis=0) + behind.sum(axis=0))]


def _annotate(picture: Image.Image, field_mm: float, size_mm: float, edges: str) -> Image.Image:
    picture = picture.resize((_PIXELS, _PIXELS), Image.Resampling.BICUBIC).convert("RGB")
    pen, pixels_per_mm = ImageDraw.Draw(picture), _PIXELS / field_mm
    radius, middle = (size_mm / 2 + 2) * pixels_per_mm, _PIXELS / 2
    pen.ellipse([middle - radius] * 2 + [middle + radius] * 2, outline=_RING_RGB)
    pen.line([10, _PIXELS - 10, 10 + 5 * pixels_per_mm, _PIXELS - 10], fill="white", width=2)
    pen.text((10, _PIXELS - 24), "5 mm", fill="white")
    _write_edges(picture, edges)
    return picture
