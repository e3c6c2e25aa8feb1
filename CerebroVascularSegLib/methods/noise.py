"""The noise and the finest scale that the methods assume of a scan. Stored models rely on them."""

from ..preprocess.prepare import Prepared
from ..preprocess.survey import Content


def noise_floor(scan: Prepared) -> float:
    """The least noise to assume. A windowed scan shows none, but has streaks and remnants."""
    bare = scan.content is Content.VESSELS or scan.modality in ("3dra", "cta")
    return (0.08 if bare else 0.01) * scan.vessel_contrast


def finest_scale_mm(scan: Prepared) -> float:
    """The Gaussian scale of the thinnest vessel that the scan can show."""
    voxel_mm = scan.image.voxel_mm3 ** (1 / 3)
    return min(voxel_mm, max(0.5, voxel_mm / 2))


def working_noise(scan: Prepared) -> float:
    """The measured noise, but no less than the floor."""
    return max(scan.noise, noise_floor(scan))
