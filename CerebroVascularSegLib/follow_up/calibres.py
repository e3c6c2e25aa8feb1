"""The main arteries of two visits, compared along their centrelines.

A stenosis or an occlusion is a place at which one visit is far narrower than the other. It is
sought in both directions, whether or not a study listed it.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..core.arteries import MAIN_ARTERIES, NUMBERS, VESSELS
from ..core.mesh import axes_across, lengths
from ..core.volume import Array, Points, triple
from ..meshing.alignment import moved
from ..meshing.probes import Surface
from ..meshing.topology import connected
from .visit import GONE, GROWN, NEW, NOT_COMPARABLE, SMALLER, STABLE, Row, Visit

_ARTERIES = (*MAIN_ARTERIES, "R-VA", "L-VA", "R-M2", "L-M2")
_THINNEST_MM, _THINNEST_VOXELS = 0.85, 1.3  # In radius. Thinner vessels drop out with the noise.
_AROUND_MM = 8.0  # Within which the normal radius and the bias are taken
_EDGE_MM = 3.0
_TIGHT, _SLIGHT = 0.5, 0.25  # Shares of the normal radius that a stenosis takes
_LEAST_LOSS, _SCATTERS = 0.24, 3.5  # Of the normal radius, and in SDs, for a change
_CLOSED_MM = 4.5
_OPEN_MM = 0.5  # In radius, where the other visit has a gap
_SAME_PLACE_MM = 5.0
_FEWEST = 10
_UNSURE = "It looks narrower at the {} visit, whose study could not grade it. Look at both."
_CLIMB_MM = (0.3, 0.3, 0.15, 0.07)
_SQUARE = np.indices((3, 3)).reshape(2, -1).T - 1


class Calibres:
    """The radii of the largest balls along one visit's arteries, there and at another visit."""

    def __init__(self, visit: Visit, other: Visit, matrix: Array) -> None:
        self.visit, self.other, self.matrix = visit, other, matrix
        lines, voxel_mm = visit.lines, max(visit.voxel_mm, other.voxel_mm)
        chosen = np.isin(lines.numbers, [NUMBERS[name] for name in _ARTERIES])
        chosen = chosen if chosen.any() else ~chosen  # A crop may have no names.
        chosen &= visit.covers(lines.points, _EDGE_MM) & other.covers(
            moved(lines.points, matrix), _EDGE_MM
        )
        sacs = [sac.points for _, sac in visit.sacs]
        sacs += [moved(sac.points, np.linalg.inv(matrix)) for _, sac in other.sacs]
        chosen &= (
            KDTree(np.vstack([np.zeros((0, 3)), *sacs])).query(lines.points)[0] > lines.radii + 1
        )
        rows = np.flatnonzero(chosen)
        normal = _along(lines.points[rows], lines.tangents[rows], lines.radii[rows], 75)
        rows = rows[normal > max(_THINNEST_MM, _THINNEST_VOXELS * voxel_mm)]
        self.points, self.numbers, tangents = (
            lines.points[rows],
            lines.numbers[rows],
            lines.tangents[rows],
        )
        self.own = _largest_balls(visit.surface, self.points, tangents)
        theirs = _largest_balls(
            other.surface, moved(self.points, matrix), tangents @ matrix[:3, :3].T
        )
        self.normal = _along(self.points, tangents, self.own, 75)
        shifts = np.where(theirs > 0, theirs - self.own, np.nan)
        self.bias = float(np.median(shifts[theirs > 0])) if (theirs > 0).any() else 0.0
        self.scatter = (
            1.48 * float(np.median(np.abs(shifts[theirs > 0] - self.bias)))
            if (theirs > 0).any()
            else np.inf
        )
        self.is_open, self.theirs = theirs > 0, theirs - self.bias

    def row_near(self, point: Array) -> int | None:
        """The narrowest place by a point, if that is of a comparable artery."""
        near = np.flatnonzero(lengths(self.points - point) < _SAME_PLACE_MM / 2)
        return int(near[self.own[near].argmin()]) if len(near) else None

    def percents(self, row: int) -> tuple[float, float]:
        """The stenosis at a place, at this visit and at the other."""
        own, theirs = 100 * (
            1 - np.array([self.own[row], self.theirs[row]]) / self.normal[row]
        ).clip(0, 1)
        return float(own), float(theirs)

    def half_width(self, row: int) -> float:
        """Of the 95% interval around a change of stenosis, in points."""
        return float(100 * 2 * self.scatter / self.normal[row])

    @cached_property
    def narrowed(self) -> list[tuple[int, float, bool]]:
        """Where the other visit is tight and this is wider.

        Returns the worst place, the mm that are closed, and whether the other study bears it out.
        """
        loss = self.own - self.theirs
        is_lost = loss > np.maximum(_LEAST_LOSS * self.normal, _SCATTERS * self.scatter)
        is_wide = self.own > 0.9 * max(self.visit.voxel_mm, self.other.voxel_mm)
        rows = np.flatnonzero(is_lost & is_wide & (self.theirs < (1 - _TIGHT) * self.normal))
        pairs = KDTree(self.points[rows]).query_pairs(_SAME_PLACE_MM, output_type="ndarray")
        runs, found = connected(pairs[:, 0], pairs[:, 1], len(rows)), []
        for run in (rows[runs == number] for number in np.unique(runs)):
            closed = run[~self.is_open[run]]
            closed_mm = float(lengths(np.ptp(self.points[closed], axis=0))) if len(closed) else 0.0
            if closed_mm >= _CLOSED_MM:  # Its place is where it begins, in the widest vessel.
                found.append((int(closed[self.normal[closed].argmax()]), closed_mm, True))
            elif len(run) > 1 and self._has_shoulders(run):
                worst = int(run[(self.theirs / self.normal)[run].argmin()])
                found.append((worst, closed_mm, self._is_listed(run)))
        return found

    def _is_listed(self, run: Array) -> bool:
        """A pit in the labels shrinks the ball, but not the sections that a study grades."""
        listed = np.reshape([each["point"] for each in self.other.stenoses], (-1, 3))
        away = lengths(moved(self.points[run], self.matrix)[:, None] - listed)
        return bool((away < _SAME_PLACE_MM / 2).any() or not self.is_open[run].all())

    def _has_shoulders(self, run: Array) -> bool:
        """A stenosis lies between stretches that both visits show alike. A fading tip does not."""
        centre, reach = self.points[run].mean(axis=0), lengths(np.ptp(self.points[run], axis=0)) / 2
        is_alike = np.abs(self.own - self.theirs) < _LEAST_LOSS * self.normal
        is_near = lengths(self.points - centre) < reach + _SAME_PLACE_MM
        offsets = (
            self.points[is_alike & is_near & (self.own > 0.7 * self.normal[run].mean())] - centre
        )
        return bool((offsets @ offsets.T < 0).any())


def follow_narrowings(forward: Calibres, backward: Calibres) -> dict[str, list[dict[str, Any]]]:
    """The rows of "stenoses" and "occlusions", with their points in the later visit.

    Args:
        forward: Along the earlier visit's arteries.
        backward: Along the later one's.
    """
    found: dict[str, list[dict[str, Any]]] = {"stenoses": [], "occlusions": []}
    for calibres, is_forward in ((forward, True), (backward, False)):
        for place, closed_mm, is_sure in calibres.narrowed:
            row = _stenosis(calibres, place, is_forward)
            if closed_mm >= _CLOSED_MM:
                note = f"At least {closed_mm:.0f} mm of it shows at one visit only."
                about = {"point": row["point"], "artery": row["artery"]}
                found["occlusions"].append(
                    about | {"change": NEW if is_forward else GONE, "note": note}
                )
            elif not is_sure:
                note = _UNSURE.format("later" if is_forward else "earlier")
                found["stenoses"].append(row | {"change": NOT_COMPARABLE, "note": note})
            else:
                is_slight = min(row["percent_before"], row["percent_after"]) < 100 * _SLIGHT
                words = (NEW, GROWN) if is_forward else (GONE, SMALLER)
                found["stenoses"].append(row | {"change": words[not is_slight]})
    for calibres, is_forward in ((backward, False), (forward, True)):
        for kind, rows in found.items():
            for listed in getattr(calibres.visit, kind):
                row = _unchanged(kind, listed, calibres, is_forward)
                known = (each for other in found.values() for each in other)
                if not any(_is_same(row, each) for each in known):
                    rows.append(row)
    return found


def follow_arteries(forward: Calibres) -> Iterator[dict[str, Any]]:
    """Each main artery's median width, less the bias of all. Their spread is the noise."""
    rows = {
        name: np.flatnonzero((forward.numbers == NUMBERS[name]) & forward.is_open)
        for name in MAIN_ARTERIES
    }
    shifts = {
        n: 2 * np.median((forward.theirs - forward.own)[r])
        for n, r in rows.items()
        if len(r) >= _FEWEST
    }
    spread = max(1.48 * np.median(np.abs([*shifts.values()] or 0)), 2 * forward.scatter)
    for name, own in rows.items():
        row: dict[str, Any] = {"artery": name, "change": NOT_COMPARABLE}
        row |= dict.fromkeys(("point", "diameter_before_mm", "diameter_change_mm", "interval_mm"))
        if name in shifts:
            before, shift = 2 * float(np.median(forward.own[own])), float(shifts[name])
            is_changed = abs(shift) > max(_SCATTERS * spread, _LEAST_LOSS * before)
            row |= {
                "change": (GROWN if shift > 0 else SMALLER) if is_changed else STABLE,
                "point": triple(moved(forward.points[own[len(own) // 2]], forward.matrix)),
                "diameter_before_mm": before,
                "diameter_change_mm": shift,
                "interval_mm": float(2 * spread),
            }
        yield row


def _stenosis(calibres: Calibres, place: int, is_forward: bool) -> dict[str, Any]:
    point, number = calibres.points[place], int(calibres.numbers[place])
    before, after = calibres.percents(place)[:: 1 if is_forward else -1]
    return {
        "point": triple(moved(point, calibres.matrix) if is_forward else point),
        "artery": VESSELS[number].abbreviation if number else None,
        "change": STABLE,
        "note": "",
        "percent_before": before,
        "percent_after": after,
        "interval_percent": calibres.half_width(place),
    }


def _unchanged(kind: str, listed: Row, calibres: Calibres, is_forward: bool) -> dict[str, Any]:
    """A finding that a study listed, where the two visits were not seen to differ."""
    point = np.array(listed["point"])
    there = moved(point, calibres.matrix)
    row: dict[str, Any] = {
        "point": triple(there if is_forward else point),
        "artery": listed["artery"],
    }
    row |= {"change": NOT_COMPARABLE, "note": "It is outside one scan, or too thin to compare."}
    if kind == "occlusions":
        is_twice = any(each["artery"] == listed["artery"] for each in calibres.other.occlusions)
        if listed["kind"] == "gap" and calibres.other.surface.depth(there[None])[0] > _OPEN_MM:
            return row | {"change": GONE if is_forward else NEW, "note": listed["evidence"]}
        only = {"note": "One study lists it, but no wide artery was seen to open or to close."}
        return row | ({"change": STABLE, "note": ""} if is_twice else only)
    place = calibres.row_near(point)
    if place is None or calibres.half_width(place) > 100 * _SLIGHT or not calibres.is_open[place]:
        return row | dict.fromkeys(("percent_before", "percent_after", "interval_percent"))
    found = _stenosis(calibres, place, is_forward) | {"artery": listed["artery"]}
    differs = abs(found["percent_after"] - found["percent_before"]) > max(
        found["interval_percent"], 15
    )
    note = "The visits differ here, but not clearly beyond the noise."
    return found | ({"change": NOT_COMPARABLE, "note": note} if differs else {})


def _is_same(row: Row, other: Row) -> bool:
    is_blocked = "percent_before" not in other and row["artery"] == other["artery"]
    is_near = lengths(np.subtract(row["point"], other["point"])) < _SAME_PLACE_MM
    return bool(is_near or (is_blocked and "percent_before" not in row))


def _along(points: Points, tangents: Array, values: Array, percentile: float) -> Array:
    """For each point, a percentile of the values nearby on its own line, and not on a parent."""
    found = np.zeros(len(points))
    for row, near in enumerate(KDTree(points).query_ball_point(points, _AROUND_MM)):
        offsets = points[near] - points[row]
        is_in_line = np.abs(offsets @ tangents[row]) >= 0.85 * lengths(offsets)
        is_in_line &= np.abs(tangents[near] @ tangents[row]) > 0.6
        found[row] = np.percentile(values[near][is_in_line], percentile) if is_in_line.any() else 0
    return found


def _largest_balls(surface: Surface, points: Points, tangents: Array) -> Array:
    """In the plane across each point, and near it. Negative where there is no lumen."""
    if not len(points):
        return np.zeros(0)
    moves, rows = _SQUARE @ np.stack(axes_across(tangents), axis=1), np.arange(len(points))
    for step in _CLIMB_MM:
        tried = points[:, None] + step * moves
        depths = surface.depth(tried.reshape(-1, 3)).reshape(len(points), -1)
        points = tried[rows, depths.argmax(axis=1)]
    return depths.max(axis=1)
