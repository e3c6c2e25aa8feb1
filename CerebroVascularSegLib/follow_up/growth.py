"""The sacs of two visits, paired, and a verdict on each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.mesh import Mesh, lengths
from ..core.settings.aneurysms import DISPLACEMENT
from ..core.volume import Array, triple
from ..meshing.alignment import moved
from .sacs import Noise, SacSite, Sizes
from .visit import GONE, GROWN, NEW, NOT_COMPARABLE, SMALLER, STABLE, Row, Visit

_INTERVAL, _VERDICT = 0.95, 0.99  # A patient may have several sacs, so a verdict asks for more.
_GROWTH_MM = 1.0  # In diameter. A sac is stable only if this much could have been told.
_ABSENT = 0.25  # Of its volume at the other visit
_FEWEST_VOXELS = 3.0
_BLEB_MM, _BLEB_SCATTERS = 1.0, 4.0
_ALIKE_MM2 = 6.0  # Of a wall, over which its errors go together
_NUMBERS = (
    *("volume_before_mm3", "volume_after_mm3", "volume_change_mm3"),
    *("volume_change_low_mm3", "volume_change_high_mm3"),
    *("diameter_before_mm", "diameter_after_mm", "diameter_change_mm"),
    *("diameter_change_low_mm", "diameter_change_high_mm"),
    *("least_growth_mm", "protrusion_mm", "bias_mm", "scatter_mm"),
)


@dataclass(frozen=True)
class Growth:
    """One sac.

    Attributes:
        row: Its verdict and its numbers.
        sac: In the last visit's coordinates, with the wall's displacement at each point.
        volumes_mm3: At each visit, or None where it cannot be told.
    """

    row: dict[str, Any]
    sac: Mesh
    volumes_mm3: Sequence[float | None]


def follow_sacs(visits: Sequence[Visit], to_last: Sequence[Array]) -> Iterator[Growth]:
    """Each sac of the first or the last visit, measured at all of them."""
    listed = [(n, row, sac) for n in (0, len(visits) - 1) for row, sac in visits[n].sacs]
    taken: list[tuple[Array, float]] = []
    for n, row, sac in sorted(listed, key=lambda each: -each[2].volume_mm3):
        point, radius = moved(np.array(row["point"]), to_last[n]), row["max_diameter_mm"] / 2
        if all(lengths(point - other) > max(radius, reach) for other, reach in taken):
            taken.append((point, radius))
            moves = [np.linalg.inv(each) @ to_last[n] for each in to_last]
            yield _follow(SacSite(visits[n], sac), row, visits, moves)


def _follow(site: SacSite, found: Row, visits: Sequence[Visit], moves: Sequence[Array]) -> Growth:
    is_after = site.visit is visits[-1]
    partner = 0 if is_after else len(visits) - 1
    row = {"point": triple(moved(np.array(found["point"]), moves[-1])), "artery": found["artery"]}
    row |= {"change": NOT_COMPARABLE, "note": "", **dict.fromkeys(_NUMBERS)}
    volumes: list[float | None] = [None] * len(visits)
    sac = replace(site.sac, values={"shift": np.zeros(len(site.sac.points))})
    for n, visit in enumerate(visits):
        if visit is site.visit:
            continue
        matrix, noise = site.lay_onto(visit, moves[n])
        if (why := _obstacle(site, visit, matrix, noise)) or noise is None:
            row["note"] = why if n == partner else row["note"]
            continue
        own, other = site.sizes(visit, matrix, noise.bias)
        volumes[n], volumes[-1 if is_after else 0] = other.volume_mm3, own.volume_mm3
        if n == partner:
            before, after = (other, own) if is_after else (own, other)
            sac = site.displacements(visit, matrix, noise.bias)
            row |= _judged(before, after, _with_roughness(noise, sac, site.area_mm2), site.area_mm2)
            row["bias_mm"] = -noise.bias if is_after else noise.bias
    artefact = next((each for each in found["warnings"] if each.startswith("It lies")), "")
    if artefact and row["change"] in (GROWN, SMALLER) and not row["note"]:
        is_clear = abs(row["volume_change_mm3"]) > row["least_growth_mm"] * site.area_mm2
        row["change"] = row["change"] if is_clear else NOT_COMPARABLE
    row["note"] = f"{row['note']} {artefact}".strip()
    values = {DISPLACEMENT: sac.values["shift"] * (-1 if is_after else 1)}
    return Growth(row, Mesh(moved(sac.points, moves[-1]), sac.triangles, values=values), volumes)


def _obstacle(site: SacSite, other: Visit, matrix: Array, noise: Noise | None) -> str:
    points = site.sac.points
    if not (
        site.visit.covers(points, 0.5).all() and other.covers(moved(points, matrix), 0.5).all()
    ):
        return "It is not wholly inside both scans."
    if site.size_mm < _FEWEST_VOXELS * max(site.visit.voxel_mm, other.voxel_mm):
        return "The voxels are too coarse for a sac of this size."
    return "" if noise else "Too little of the vessels beside it is seen at both visits."


def _with_roughness(noise: Noise, sac: Mesh, area_mm2: float) -> Noise:
    """Where the two walls of a sac disagree from place to place, their mean is less sure too."""
    rough = float(sac.values["shift"].std()) / np.sqrt(max(area_mm2 / _ALIKE_MM2, 1))
    return replace(noise, error=float(np.hypot(noise.error, rough)))


def _judged(before: Sizes, after: Sizes, noise: Noise, area_mm2: float) -> dict[str, Any]:
    gained, widened = after.volume_mm3 - before.volume_mm3, after.diameter_mm - before.diameter_mm
    half, least = noise.half_width(_INTERVAL), noise.half_width(_VERDICT)
    across = np.hypot(2 * half, 2 * noise.scatter)  # A diameter rests on two places of the wall.
    change, note = STABLE, ""
    if abs(gained) > least * area_mm2:
        change = GROWN if gained > 0 else SMALLER
    elif after.protrusion_mm > max(_BLEB_MM, _BLEB_SCATTERS * noise.scatter):
        change, note = GROWN, f"Part of its wall stands {after.protrusion_mm:.1f} mm farther out."
    elif 2 * least > _GROWTH_MM:
        change, note = NOT_COMPARABLE, f"Growth of under {2 * least:.1f} mm could not be told."
    if min(before.volume_mm3, after.volume_mm3) < _ABSENT * max(
        before.volume_mm3, after.volume_mm3
    ):
        change, note = NEW if gained > 0 else GONE, ""
    numbers = (
        *(before.volume_mm3, after.volume_mm3, gained),
        *(gained - half * area_mm2, gained + half * area_mm2),
        *(before.diameter_mm, after.diameter_mm, widened, widened - across, widened + across),
        *(2 * least, after.protrusion_mm, noise.bias, noise.scatter),
    )
    return {"change": change, "note": note} | dict(zip(_NUMBERS, map(float, numbers), strict=True))
