"""A CT as people hand it over: defaced, stripped, clipped, padded, or with a device in it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from CerebroVascularSegLib import Segmentation, Volume
from CerebroVascularSegLib.compute.filters import gaussian
from CerebroVascularSegLib.core.volume import Image


def list_copies(scan: Volume, result: Segmentation) -> dict[str, Callable[[], Volume]]:
    """Each copy of an axial scan in Hounsfield units, without the header's word that it is a CT."""
    hu, (k, j, i) = scan.array, np.ogrid[tuple(map(slice, scan.array.shape))]
    brain = result.brain.array > 0
    centre = np.argwhere(brain[::4, ::4, ::4]).mean(axis=0) * 4
    front, low = (centre[1] - j) * scan.spacing[1], (centre[0] - k) * scan.spacing[2]
    face = (front + 0.55 * low > 75) & (low > 0) & ~brain & (i >= 0)

    def without_bone(fill: int) -> Image:
        bone = ndimage.binary_dilation(hu > 330, iterations=2) & (result.labels.array == 0)
        return np.where(bone, fill, hu)

    def with_rod(added_hu: float, radius_mm: float, length_mm: float) -> Image:
        axis = np.array([0.7, -0.55, -0.45]) / np.linalg.norm([0.7, -0.55, -0.45])
        offsets = [(n - c) * s for n, c, s in zip((k, j, i), centre, scan.spacing_kji, strict=True)]
        along = sum(o * a for o, a in zip(offsets, axis, strict=True)).clip(8, 8 + length_mm)
        apart = sum((o - along * a) ** 2 for o, a in zip(offsets, axis, strict=True))
        return hu + added_hu * gaussian(apart < radius_mm**2, 0.5, scan.spacing_kji)

    arrays: dict[str, Callable[[], Image]] = {
        "Defaced with zeros": lambda: np.where(face, 0, hu),
        "Stripped with zeros": lambda: hu * brain,
        "Stripped with -1024": lambda: np.where(brain, hu, -1024),
        "Bone removed, to -1024": lambda: without_bone(-1024),
        "Bone removed, to 0": lambda: without_bone(0),
        "Clipped to 0..4000": lambda: hu.clip(0, 4000),
        "Clipped to -200..1000": lambda: hu.clip(-200, 1000),
        "The same, scaled to 0..1": lambda: (hu.clip(-200, 1000) + np.float32(200)) / 1200,
        "Padded with 62512": lambda: np.where(i < 8, 62512, hu.astype(np.int32)),
        "A drain of 1200 HU": lambda: with_rod(1200, 1.4, 70),
        "A drain of 700 HU": lambda: with_rod(700, 1.4, 70),
        "A clip": lambda: with_rod(9000, 1, 12).clip(max=3071),
        "Coils": lambda: with_rod(9000, 4, 0).clip(max=3071),
    }
    return {
        name: lambda make=make: replace(scan, array=make(), modality="auto")
        for name, make in arrays.items()
    }
