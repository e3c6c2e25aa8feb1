"""What a segmentation returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .errors import InputError
from .version import VERSION
from .volume import Array, Volume

PROVENANCE_FORMAT = 1
DEFAULT_SENSITIVITY = 0.5


def provenance_header() -> dict[str, Any]:
    """The fields that every written file records."""
    return {
        "format_version": PROVENANCE_FORMAT,
        "software": "CerebroVascularSeg",
        "version": VERSION,
    }


def check_sensitivity(sensitivity: float) -> None:
    """Refuse a sensitivity outside 0..1."""
    if not 0 <= sensitivity <= 1:
        raise InputError(f"sensitivity must be between 0 and 1, but it is {sensitivity}.")


def mask_at(score: Array, sensitivity: float) -> Array:
    """The vessels at a sensitivity."""
    return score >= lowest_score(sensitivity)


def lowest_score(sensitivity: float) -> np.float32:
    """A score of 0 is never vessel, and a score of 1 always is."""
    return np.float32(max(1 - sensitivity, 1e-6))


@dataclass(frozen=True, eq=False, kw_only=True)
class Segmentation:
    """Vessels on the exact grid of the scan.

    Attributes:
        score: Vessel score in 0..1. A voxel is vessel where it reaches `1 - sensitivity`.
        brain: The region that was searched.
        venous: After separation, 1 where a voxel with a score belongs to a vein; else None.
        sensitivity: How much of the score `labels` takes.
        method: The method's name.
        parameters: Every setting of the run.
        estimates: What the run measured, such as the mixture, the threshold or beta.
        histogram: Columns of equal length: `intensity`, the `observed` share of the voxels, and
            that of each fitted class, the last being `vessel`. Empty if none could be fitted.
        warnings: Repairs to the scan, and doubts about the result.
        input_sha256: Hash of the scan's voxels.
    """

    score: Volume
    brain: Volume
    sensitivity: float
    method: str
    parameters: Mapping[str, Any]
    estimates: Mapping[str, Any]
    histogram: Mapping[str, Array] = field(repr=False)
    warnings: tuple[str, ...]
    input_sha256: str
    venous: Volume | None = None

    @cached_property
    def labels(self) -> Volume:
        """Bytes: 0 for background, 1 for vessel; after separation, 1 artery and 2 vein."""
        mask = mask_at(self.score.array, self.sensitivity).view(np.uint8)
        return self.score.with_array(mask if self.venous is None else mask << self.venous.array)

    @property
    def volume_mm3(self) -> float:
        """Total volume of the vessels."""
        return int(np.count_nonzero(self.labels.array)) * self.score.voxel_mm3

    @property
    def provenance(self) -> dict[str, Any]:
        """How the labels were made, as plain data. It holds no file name and no patient detail."""
        return provenance_header() | {
            "method": self.method,
            "sensitivity": float(self.sensitivity),
            "parameters": dict(self.parameters),
            "estimates": dict(self.estimates),
            "input_sha256": self.input_sha256,
        }

    def with_sensitivity(self, sensitivity: float) -> Segmentation:
        """The same run at another sensitivity, with nothing computed again."""
        check_sensitivity(sensitivity)
        return replace(self, sensitivity=sensitivity)


@dataclass(frozen=True, eq=False, kw_only=True)
class Separation:
    """Arteries and veins, which together are exactly the vessel mask.

    Attributes:
        labels: Bytes on the mask's grid: 0 background, 1 artery, 2 vein.
        t1: The T1's own voxels, moved onto the scan. None if there was none, or it was not used.
        tissues: On that T1's grid: 1 fluid, 2 grey matter, 3 white matter.
        parameters: The seeds, and the hash of the T1.
        estimates: With a T1: `t1_used`, and `t1_to_scan`, a 4x4 matrix between LPS positions.
        warnings: Why a T1 was not used, or why no veins could be told.
        input_sha256: Hash of the mask's voxels.
        lineage: Whether the mask was automatic or corrected, if its file said so.
    """

    labels: Volume
    parameters: Mapping[str, Any]
    estimates: Mapping[str, Any]
    warnings: tuple[str, ...]
    input_sha256: str
    t1: Volume | None = None
    tissues: Volume | None = None
    lineage: Mapping[str, Any] | None = None

    @property
    def artery_mm3(self) -> float:
        """Total volume of the arteries."""
        return int(np.count_nonzero(self.labels.array == 1)) * self.labels.voxel_mm3

    @property
    def vein_mm3(self) -> float:
        """Total volume of the veins."""
        return int(np.count_nonzero(self.labels.array == 2)) * self.labels.voxel_mm3

    @property
    def provenance(self) -> dict[str, Any]:
        """How the labels were made, as plain data."""
        return provenance_header() | {
            "stage": "separate",
            **({"lineage": dict(self.lineage)} if self.lineage else {}),
            "parameters": dict(self.parameters),
            "estimates": dict(self.estimates),
            "input_sha256": self.input_sha256,
        }
