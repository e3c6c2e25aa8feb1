"""A scan and its labels from three sides, as pictures in true proportion."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from io import BytesIO

import numpy as np
from PIL import Image, ImageFilter, ImageOps

from ..core.orientation import in_lps_order
from ..core.volume import Array, Volume, bounding_box

ARTERY_RGB, VEIN_RGB, MASK_RGB = (255, 72, 48), (56, 160, 255), (80, 230, 150)
_SIDES = (("From below", "ALPR"), ("From the front", "SLIR"), ("From the left", "SPIA"))
_PIXELS = 720  # Along the scan's longest side
_MARGIN_MM = 25.0  # Around the searched region: enough for the scalp, and no padding
_SLICES_AT_ONCE = 8
_TISSUE_GREY = 0.25
_OPACITY = 175  # Of 255: the vessel's own brightness still shows through its label.


@dataclass(frozen=True)
class Ink:
    """How a label is drawn. Arteries are drawn over veins."""

    rgb: tuple[int, int, int]
    is_vein: bool = False


PLAIN_INKS = {1: Ink(ARTERY_RGB), 2: Ink(VEIN_RGB, is_vein=True)}


@dataclass(frozen=True, kw_only=True)
class View:
    """Pictures of one size, along one axis.

    Attributes:
        edges: The patient's direction at the top, right, bottom and left.
        whole, searched: Maximum intensity projections of the scan and of its searched region.
        vessels: The labels' shadow, clear elsewhere.
        section: The middle slice, with the outline of the searched region.
        shares: Where an LPS point lies in them, from 0 to 1 across and down.
    """

    name: str
    edges: str
    whole: Image.Image
    searched: Image.Image
    vessels: Image.Image
    section: Image.Image
    shares: Callable[[Sequence[float]], Array]


def draw_views(
    scan: Volume, labels: Volume, brain: Volume, inks: Mapping[int, Ink] = PLAIN_INKS
) -> list[View]:
    """The axial, coronal and sagittal view, in the radiologist's convention."""
    scan, labels, brain = map(in_lps_order, (scan, labels, brain))
    margin = [int(_MARGIN_MM / step) for step in scan.spacing_kji]
    box = bounding_box(brain.array, margin) if brain.array.any() else (slice(None),) * 3
    grey, kinds, region = (volume.array[box] for volume in (scan, labels, brain))
    region = region != 0
    sides_mm = np.multiply(grey.shape, scan.spacing_kji)
    pixels = np.rint(sides_mm * _PIXELS / sides_mm.max()).clip(1).astype(int)
    sizes = [np.delete(pixels, axis)[::-1].tolist() for axis in range(3)]
    planes = list(zip(_maxima(grey, region), _label_shadows(kinds, inks), strict=True))
    corner = [side.start or 0 for side in box]

    def shares(axis: int, point: Sequence[float]) -> Array:
        down, across = np.delete((scan.to_index(point) - corner + 0.5) / grey.shape, axis)
        return np.array([across, 1 - down if axis else down]).clip(0, 1)

    return [
        _view(grey, region, *planes[axis], axis, sizes[axis], partial(shares, axis))
        for axis in range(3)
    ]


def strip(views: Sequence[View], height: int = 300) -> bytes:
    """The labelled projections side by side, as one small JPEG."""
    tiles = [_tile(view) for view in views]
    scale = height / max(tile.height for tile in tiles)
    scale = min(scale, 3.4 * height / sum(tile.width for tile in tiles))
    sheet, left = Image.new("RGB", (sum(tile.width for tile in tiles), round(height / scale))), 0
    for tile in tiles:
        sheet.paste(tile, (left, (sheet.height - tile.height) // 2))
        left += tile.width
    size = (max(round(sheet.width * scale), 1), height)
    return encode(sheet.resize(size, Image.Resampling.LANCZOS))


def encode(picture: Image.Image) -> bytes:
    """A PNG where it is partly clear, and otherwise a JPEG."""
    stream = BytesIO()
    if picture.mode == "RGBA":
        picture.save(stream, "PNG", compress_level=3)
    else:
        picture.save(stream, "JPEG", quality=88, subsampling=0)
    return stream.getvalue()


def _tile(view: View) -> Image.Image:
    """The labelled projection, cut to what shows in it."""
    tile = Image.alpha_composite(view.searched.convert("RGBA"), view.vessels).convert("RGB")
    return ImageOps.expand(tile.crop(tile.getbbox()), _PIXELS // 60)


def _maxima(grey: Array, region: Array) -> list[Array]:
    """For each view, the projections of the whole scan and of the region, in one pass."""
    floor = grey.min()
    views = [np.full((2, *np.delete(grey.shape, axis)), floor) for axis in range(3)]
    for k in range(0, len(grey), _SLICES_AT_ONCE):
        some = slice(k, k + _SLICES_AT_ONCE)
        for kind, slab in enumerate((grey[some], np.where(region[some], grey[some], floor))):
            np.maximum(views[0][kind], slab.max(axis=0), out=views[0][kind])
            views[1][kind, some], views[2][kind, some] = slab.max(axis=1), slab.max(axis=2)
    return views


def _label_shadows(labels: Array, inks: Mapping[int, Ink]) -> list[Array]:
    """For each view, an RGBA plane with the ink of the label that is nearest to the viewer."""
    index = np.array(np.unravel_index(np.flatnonzero(labels != 0), labels.shape))
    values, kinds = np.unique(labels[tuple(index)], return_inverse=True)
    used = [inks.get(int(value), PLAIN_INKS[1]) for value in values]
    colours = np.array([(*ink.rgb, _OPACITY) for ink in used], np.uint8).reshape(-1, 4)
    in_front = np.array([not ink.is_vein for ink in used], bool)[kinds]
    shadows = []
    for axis, towards_viewer in enumerate((-1, -1, 1)):
        front_first = np.lexsort((towards_viewer * index[axis], in_front))[::-1]
        plane = np.zeros((*np.delete(labels.shape, axis), 4), np.uint8)
        places = np.ravel_multi_index(tuple(np.delete(index, axis, 0)), plane.shape[:2])
        covered, first = np.unique(places[front_first], return_index=True)
        plane.reshape(-1, 4)[covered] = colours[kinds[front_first[first]]]
        shadows.append(plane)
    return shadows


def _view(
    grey: Array,
    region: Array,
    maxima: Array,
    labels_rgba: Array,
    axis: int,
    size: list[int],
    shares: Callable[[Sequence[float]], Array],
) -> View:
    def picture(plane: Array) -> Image.Image:
        upright = Image.fromarray(np.ascontiguousarray(plane[::-1] if axis else plane))
        return upright.resize((size[0], size[1]), Image.Resampling.BILINEAR)

    whole, searched = maxima
    shadow = np.asarray(region.any(axis))
    middle = round(np.average(np.arange(grey.shape[axis]), weights=_profile(region, axis)))
    plane, inside = (array[(slice(None),) * axis + (middle,)] for array in (grey, region))
    section = picture(_apply_window(plane, plane, 0.5, 99.5)).convert("RGB")
    section.paste(MASK_RGB, mask=_outline(picture(inside * np.uint8(255))))
    bright = _apply_window(searched, searched[shadow] if shadow.any() else whole, 1, 99)
    return View(
        name=_SIDES[axis][0],
        edges=_SIDES[axis][1],
        whole=picture(_apply_window(whole, whole, 0.5, 99.7)),
        searched=picture(_dim_tissue(bright, shadow)),
        vessels=picture(labels_rgba),
        section=section,
        shares=shares,
    )


def _profile(region: Array, axis: int) -> Array:
    counts = region[tuple(slice(None, None, 1 if each == axis else 4) for each in range(3))]
    return counts.sum(axis=tuple({0, 1, 2} - {axis})) + 1e-9


def _apply_window(plane: Array, sample: Array, *percentiles: float) -> Array:
    """Bytes, from black to white between two percentiles of the sample."""
    sample = sample.astype(float)
    low, high = np.percentile(sample, percentiles)
    span = (high - low) or (sample.max() - low) or 1
    return (255 * ((plane.astype(float) - low) / span).clip(0, 1)).astype(np.uint8)


def _dim_tissue(plane: Array, shadow: Array) -> Array:
    """With a gamma that keeps tissue dark. Where vessels are clipped, it would outshine labels."""
    tissue = np.clip(np.median(plane[shadow]) / 255 if shadow.any() else 0, _TISSUE_GREY, 0.9)
    return (255 * (plane / 255) ** (np.log(_TISSUE_GREY) / np.log(tissue))).astype(np.uint8)


def _outline(mask: Image.Image) -> Image.Image:
    """The rim of a mask, which closes along the picture's edge too."""
    inside = np.pad(np.asarray(mask) > 127, 2)
    rim = Image.fromarray(inside * np.uint8(255)).filter(ImageFilter.BoxBlur(2))
    return Image.fromarray((inside & (np.asarray(rim) < 255))[2:-2, 2:-2])
