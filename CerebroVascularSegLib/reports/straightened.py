"""An artery drawn straight, from two sides, over a plot of its width."""

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from ..core.mesh import axes_across, unit
from ..core.volume import Array, Points, Volume
from ..geometry import curves

_PIXEL_MM = 0.125
_HALF_WIDTH_MM = 5.0
_BEYOND_MM = 4.0  # Shows what it leaves and what follows, or that nothing does.
_PLOT_PIXELS, _PLOT_MM = 72, 6.0
_CURVE_RGB, _RULE_RGB = (255, 214, 64), (90, 96, 108)


def straightened(scan: Volume, points: Points, along_mm: Array, widths_mm: Array) -> Image.Image:
    """Blood runs from left to right. The two sections are at right angles to each other.

    Args:
        scan: The angiogram.
        points: The trunk's centreline.
        along_mm, widths_mm: Where it was measured, and its least width there.
    """
    line = curves.smooth(curves.resample(points, _PIXEL_MM), 1.0)
    ends = line[[0, -1]] + _BEYOND_MM * curves.tangents(line)[[0, -1]] * [[-1], [1]]
    line = curves.resample(np.vstack([ends[0], line, ends[1]]), _PIXEL_MM)
    tangents = curves.tangents(line)
    across = [axes_across(tangents[:1])[0][0]]
    for tangent in tangents[1:]:  # Carried along without twist
        across.append(unit(across[-1] - (across[-1] @ tangent) * tangent))
    offsets = np.arange(-_HALF_WIDTH_MM, _HALF_WIDTH_MM, _PIXEL_MM)[:, None, None]
    places = np.vstack([line + offsets * side for side in (across, np.cross(tangents, across))])
    index = np.moveaxis(scan.to_index(places), -1, 0)
    values = ndimage.map_coordinates(scan.array, index, np.float32, order=1, mode="nearest")
    low, lumen = np.percentile(values, 15), np.percentile(values[len(offsets) // 2], 80)
    grey = (255 * ((values - low) / (1.15 * (lumen - low) or 1)).clip(0, 1)).astype(np.uint8)

    picture = Image.new("RGB", (len(line), len(grey) + _PLOT_PIXELS))
    picture.paste(Image.fromarray(grey))
    pen, scale = ImageDraw.Draw(picture), _PLOT_PIXELS / _PLOT_MM
    for mm in (2, 4):
        pen.line(
            [0, picture.height - mm * scale, len(line), picture.height - mm * scale], _RULE_RGB
        )
        pen.text((2, picture.height - mm * scale - 11), f"{mm} mm", fill="white")
    for x, width in zip(
        (along_mm + _BEYOND_MM) / _PIXEL_MM, widths_mm.clip(max=_PLOT_MM), strict=True
    ):
        y = picture.height - width * scale
        pen.ellipse([x - 2, y - 2, x + 2, y + 2], _CURVE_RGB)
    return picture
