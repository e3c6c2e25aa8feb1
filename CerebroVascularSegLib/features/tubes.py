"""A tube measure that stays linear in contrast, so it can be compared with the noise."""

from collections.abc import Sequence

import numpy as np

from ..core.threads import in_parallel
from ..core.volume import Array
from . import _hessian
from .hessian import each_scale, row_spans


def tube_strength(
    image: Array,
    scales_mm: Sequence[float],
    spacing: Sequence[float],
    region: Array,
    weights: Sequence[float] | None = None,
) -> Array:
    """The weaker curvature across a bright tube, less half of the curvature along it.

    That is 0 for a sheet or an edge, and about a quarter of the contrast for a tube at its best
    scale. The result is the highest over the scales, each times its weight. It is computed only
    for the stretch of each row that `region` covers.
    """
    best = np.zeros(image.shape, np.float32)
    spans = row_spans(region)
    hessians = each_scale(image, scales_mm, spacing)
    for at, weight in zip(hessians, weights or [1] * len(scales_mm), strict=True):
        in_parallel(_hessian.tubes, len(best), *at.arguments, spans, np.float32(weight), best)
    return best
