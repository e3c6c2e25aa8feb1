"""The closed lines in which planes cut a surface, and their sizes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.mesh import axes_across, lengths
from ..core.volume import Array, Points
from . import _outlines

_SAMPLES = 64  # Around a line, when its widths are taken.
_RIPPLE = 4.0  # Corners of the line over which it is smoothed, which span about two triangles.
_TURNS = np.fft.fftfreq(_SAMPLES, 1 / _SAMPLES)


@dataclass(frozen=True)
class Outlines:
    """Many outlines end to end, so that their sizes are computed together.

    Attributes:
        points: The corners of all, each anticlockwise as seen from above.
        edges: The mesh's edge on which each corner lies, directed from above to below.
        counts: How many corners each has.
        normals: Each plane's unit normal, which points up.
        planes: Which of the planes that were asked for each belongs to.
    """

    points: Points
    edges: Array
    counts: Array
    normals: Array
    planes: Array

    def __iter__(self) -> Iterator[Outline]:
        for start, count, normal in zip(self._starts, self.counts, self.normals, strict=True):
            corners = slice(start, start + count)
            yield Outline(self.points[corners], self.edges[corners], normal)

    @cached_property
    def owners(self) -> Array:
        """The outline of each corner."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @cached_property
    def areas_mm2(self) -> Array:
        """The area that each encloses."""
        return self._sum(_doubled_areas(self._flat, self._flat[self._next])) / 2

    @property
    def diameters_mm(self) -> Array:
        """Those of circles with the same areas."""
        return 2 * np.sqrt(self.areas_mm2.clip(0) / np.pi)

    @cached_property
    def widths_mm(self) -> Array:
        """A row for each: its longest chord, and the longest one at right angles to that."""
        lines = self._without_ripple()
        widths = np.empty((len(lines), 2))
        _outlines.longest_chords(lines.real.copy(), lines.imag.copy(), widths)
        return widths

    @cached_property
    def _starts(self) -> Array:
        return self.counts.cumsum() - self.counts

    @cached_property
    def _next(self) -> Array:
        following = np.arange(len(self.points)) + 1
        following[self._starts + self.counts - 1] = self._starts
        return following

    @cached_property
    def _flat(self) -> Array:
        """The corners as complex numbers in their plane, from each outline's first."""
        first, second = axes_across(self.normals)
        offsets = self.points - self.points[self._starts][self.owners]
        return np.einsum("ij,ij->i", offsets, (first + 1j * second)[self.owners])

    def _sum(self, values: Array) -> Array:
        return np.add.reduceat(values, self._starts) if len(values) else values

    def _without_ripple(self) -> Array:
        """Evenly spaced, and without the voxels' ripple, whose crests a chord would seek out.

        Each line is squeezed until it is round, smoothed, and released. So an ellipse is kept.
        """
        owners, onward, sizes = self.owners, self._next, np.maximum(2 * self.areas_mm2, 1e-30)
        here = self._flat
        areas = _doubled_areas(here, here[onward])
        here = here - (self._sum(areas * (here + here[onward])) / (3 * sizes))[owners]
        areas, sums = _doubled_areas(here, here[onward]), here + here[onward]
        inertia = self._sum(areas * (abs(here) ** 2 + abs(here[onward]) ** 2 + abs(sums) ** 2))
        ovality = self._sum(areas * (here**2 + here[onward] ** 2 + sums**2)) / inertia.clip(1e-30)
        squeeze = ovality / (1 + np.sqrt((1 - abs(ovality) ** 2).clip(1e-6)))
        ring = here - squeeze[owners] * here.conj()

        sides = np.maximum(abs(ring[onward] - ring), 1e-9)
        along = sides.cumsum() - sides
        shares = (np.arange(_SAMPLES) + 0.01) / _SAMPLES
        wanted = along[self._starts, None] + self._sum(sides)[:, None] * shares
        side = np.searchsorted(along, wanted) - 1
        even = ring[side] + (wanted - along[side]) / sides[side] * (ring[onward[side]] - ring[side])

        spread = 2 * np.pi * _RIPPLE / self.counts[:, None]
        damping = np.exp(-np.maximum(_TURNS**2 - 1, 0) * spread**2 / 2)
        lines = np.fft.ifft(np.fft.fft(even) * damping)
        lines += squeeze[:, None] * lines.conj()
        smoothed = abs(_doubled_areas(lines, np.roll(lines, -1, axis=1)).sum(axis=1))
        return lines * np.sqrt(sizes / smoothed.clip(1e-30))[:, None]


def _doubled_areas(here: Array, there: Array) -> Array:
    """Twice the signed area between the origin and two complex points."""
    return (here.conj() * there).imag


@dataclass(frozen=True)
class Outline:
    """The closed line in which a plane cuts the surface, anticlockwise as seen from above.

    Attributes:
        points: Its corners.
        edges: The mesh's edge on which each corner lies, directed from above to below.
        normal: The plane's unit normal, which points up.
    """

    points: Points
    edges: Array
    normal: Array

    @cached_property
    def _fan(self) -> tuple[Array, Points]:
        """Area and centre of the triangles between the first corner and each side."""
        x, y, z = self.normal
        quarter_turn = np.array([[0, z, -y], [-z, 0, x], [y, -x, 0]])
        here, there = self.points[:-1] - self.points[0], self.points[1:] - self.points[0]
        areas = np.einsum("ij,ij->i", here @ quarter_turn, there) / 2
        return areas, self.points[0] + (here + there) / 3

    @property
    def area_mm2(self) -> float:
        """The area that it encloses."""
        return float(self._fan[0].sum())

    @cached_property
    def centre(self) -> Array:
        """The centre of that area."""
        return self._fan[0] @ self._fan[1] / max(self.area_mm2, 1e-30)

    @property
    def diameter_mm(self) -> float:
        """That of a circle with the same area."""
        return 2 * (max(self.area_mm2, 0) / np.pi) ** 0.5

    @property
    def perimeter_mm(self) -> float:
        """Its length."""
        return float(lengths(np.diff(self.points, axis=0, append=self.points[:1])).sum())

    @cached_property
    def widths_mm(self) -> tuple[float, float]:
        """The longest chord, and the longest one at right angles to it."""
        counts = np.array([len(self.points)])
        alone = Outlines(self.points, self.edges, counts, self.normal[None], 0 * counts)
        longest, across = alone.widths_mm[0].tolist()
        return longest, across
