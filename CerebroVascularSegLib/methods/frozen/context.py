"""The context features of the learned methods. Their order and constants are part of the models.

| Columns | Hold |
|---|---|
| 0 | Contrast, with the bright vessels at 1 |
| 1 to 16 | At each of four scales, the blurred contrast and the Hessian's three eigenvalues |
| 17 to 20 | At each of two distances, the highest contrast nearby and the voxel's share of it |
| 21, 22 | The tube evidence of `evidence.py`, and its share of the highest nearby |
| 23 to 25 | Of its connected component: length, peak, and the evidence that joins it to a trunk |
| 26 to 30 | Local means of the evidence, dark voxels, contrast, and (twice) the brain's outside |
| 31 | The nearness of fat |
| 32 to 35 | From the brain's centre, in mm: upwards, backwards, sideways, and the distance |
"""

from collections.abc import Iterator

import numpy as np

from ...compute.filters import gaussian, weighted_dilation
from ...compute.max_tree import MaxTree
from ...compute.regrid import resize, shape_for, spacing_for
from ...core.progress import silent
from ...core.volume import Array, FlatIndices
from ...features.hessian import each_scale
from ...preprocess.prepare import Prepared
from ..noise import finest_scale_mm
from .evidence import tube_evidence

COUNT = 36
_SCALES = (0.5, 1.0, 1.7, 3.2)  # Times the finest: from a vessel one voxel wide to a trunk.
_OWN_VESSEL_MM = 1.5  # Within this lies the axis of the voxel's own vessel...
_NEXT_VESSEL_MM = 4.0  # ...and within this a trunk whose ghost it may be.
_LEAST_PEAK = 0.01  # Keeps a share of the peak finite.
_LEAST_EVIDENCE = 0.5  # Of a component's voxels. With less, noise would join them all.
_TRUNK_CONTRAST = 0.8  # Of the bright vessels' contrast.
_DARK = 0.5  # Of the tissue's level: bone and air are darker.
_COARSE_MM = 2.0  # The grid of the local means, whose sigmas are 3 mm or more.
_CENTRE_STRIDE = 3  # Voxels. A sample is enough for the brain's centre.


def context_features(
    scan: Prepared, candidates: FlatIndices, sites: FlatIndices
) -> Iterator[Array]:
    """`COUNT` columns, one at a time, for the `sites`, which are among the `candidates`."""
    spacing = scan.image.spacing_kji
    index = np.column_stack(np.unravel_index(sites, scan.region.shape))
    contrast = scan.image.array - np.float32(scan.background)
    evidence = np.zeros_like(contrast)
    evidence.ravel()[candidates] = tube_evidence(scan, contrast, candidates, silent)
    contrast /= np.float32(scan.vessel_contrast)
    own = contrast.ravel()[sites]
    yield own
    for hessian in each_scale(contrast, [s * finest_scale_mm(scan) for s in _SCALES], spacing):
        yield hessian.blurred[tuple(index.T + 1)]
        yield from hessian.eigenvalues(index).T
    for reach_mm in (_OWN_VESSEL_MM, _NEXT_VESSEL_MM):
        peak = weighted_dilation(contrast, reach_mm, spacing).ravel()[sites]
        yield from (peak, own / peak.clip(_LEAST_PEAK))

    own = evidence.ravel()[sites]
    peak = weighted_dilation(evidence, _OWN_VESSEL_MM, spacing).ravel()[sites]
    yield from (own, own / peak.clip(_LEAST_PEAK))
    tree = MaxTree(evidence * (evidence > _LEAST_EVIDENCE))
    brightest = tree.peak(contrast)
    for attribute in (tree.length_mm(spacing), brightest):
        yield tree.to_volume(attribute).ravel()[sites]
    yield tree.attribute_filter(np.where(brightest > _TRUNK_CONTRAST, np.inf, 0)).ravel()[sites]

    small = shape_for(contrast.shape, spacing, _COARSE_MM)
    coarse = spacing_for(contrast.shape, spacing, small)
    dark, outside = contrast < -_DARK * scan.background / scan.vessel_contrast, ~scan.region
    for image, sigma_mm in ((evidence, 4), (dark, 3), (contrast, 4), (outside, 3), (outside, 10)):
        local_mean = resize(gaussian(resize(image, small), sigma_mm, coarse), contrast.shape)
        yield local_mean.ravel()[sites]
    yield np.zeros(len(sites)) if scan.clutter is None else scan.clutter.at(sites)

    tissue = np.argwhere(scan.tissue[(slice(None, None, _CENTRE_STRIDE),) * 3]) * _CENTRE_STRIDE
    centre = tissue.mean(axis=0) if len(tissue) else np.array(contrast.shape) / 2
    up, back, left = ((index - centre) * spacing).T
    yield from (up, back, np.abs(left), np.sqrt(up**2 + back**2 + left**2))
