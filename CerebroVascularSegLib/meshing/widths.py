"""The two orthogonal widths of a closed line in a plane, whose corners are complex numbers."""

import numpy as np

from ..core.volume import Array
from . import _probes

_SAMPLES = 64
_RIPPLE = 4.0  # Corners of the line over which it is smoothed, which span about two triangles.
_TURNS = np.fft.fftfreq(_SAMPLES, 1 / _SAMPLES)


def widths(corners: Array) -> tuple[float, float]:
    """The longest chord, and the longest one at right angles to it."""
    line = _calmed(corners)
    chords = line[:, None] - line
    longest = chords.flat[np.abs(chords).argmax()]
    turned = line * np.exp(-1j * np.angle(longest))
    return float(abs(longest)), _probes.longest_chord(turned.real.copy(), turned.imag.copy())


def _calmed(corners: Array) -> Array:
    """Without the ripple of voxels and triangles, whose crests a longest chord would seek out.

    The line is squeezed until it is round, smoothed, and released. So an ellipse stays as it is.
    """
    onward = np.roll(corners, -1)
    areas, sums = (corners.conj() * onward).imag, corners + onward
    size = areas @ (abs(corners) ** 2 + abs(onward) ** 2 + abs(sums) ** 2)
    if areas.sum() <= 0 or size <= 0:
        return corners
    oval = areas @ (corners**2 + onward**2 + sums**2) / size
    squeeze = oval / (1 + max(1 - abs(oval) ** 2, 1e-6) ** 0.5)
    ring = np.append(corners, corners[0])
    ring -= squeeze * ring.conj()
    along = np.append(0, np.abs(np.diff(ring)).cumsum())
    terms = np.fft.fft(np.interp(np.arange(_SAMPLES) * along[-1] / _SAMPLES, along, ring))
    spread = 2 * np.pi * _RIPPLE / len(corners)
    line = np.fft.ifft(terms * np.exp(-np.maximum(_TURNS**2 - 1, 0) * spread**2 / 2))
    line += squeeze * line.conj()
    return line * abs(areas.sum() / (line.conj() * np.roll(line, -1)).imag.sum()) ** 0.5
