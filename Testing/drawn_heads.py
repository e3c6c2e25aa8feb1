"""Named masks of heads, drawn from the graphs of Chen et al., with the flaws that real masks have.

The graphs have neither bends nor veins nor named cerebellar arteries, so those are drawn, the last
two about the atlas's written courses. Contacts then arise by themselves, as tubes are painted.
"""

from itertools import pairwise

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from CerebroVascularSegLib import Volume
from CerebroVascularSegLib.anatomy.naming import atlas, segments
from CerebroVascularSegLib.anatomy.naming.frame import Frame
from CerebroVascularSegLib.core.arteries import NUMBERS, OTHER_ARTERY
from CerebroVascularSegLib.core.mesh import lengths, unit
from CerebroVascularSegLib.geometry import curves

from .chen import Edge
from .planted import occlusions

_STEP_MM = 0.4
_REACH_MM = 100.0
_NAMES = {"ICA": "ICA", "M1": "M1", "M2": "M2", "A1": "A1A2", "A2": "A1A2", "VA": "VA"}
_NAMES |= {"P1": "P1P2", "P2": "P1P2", "PCOM": "Pcom", "OA": "OA"}
_LABELS = {Edge[k] + n: NUMBERS[f"{s}-{v}"] for k, v in _NAMES.items() for n, s in enumerate("LR")}
_LABELS |= {Edge.ACOM: NUMBERS["Acom"], Edge.BA: NUMBERS["BA"]}
_NEXT = (
    ("M1", "M2", segments.past_knee),
    ("M2", "M3", segments.past_insula),
    ("A1A2", "A3", segments.past_genu),
    ("P1P2", "P3P4", segments.past_midbrain),
)
# A course, what it leaves, and how often a mask shows it.
_MINOR = {
    "SCA": (atlas.SCA, "BA", 0.85),
    "AICA": (atlas.AICA, "BA", 0.45),
    "PICA": (atlas.PICA, "{}-VA", 0.6),
    "AChA": (atlas.CHOROIDAL, "{}-ICA", 0.3),
}
_TRUNKS = ("BA", "BA", *(f"{s}-{n}" for s in "LR" for n in ("ICA", "M1", "A1A2", "P1P2", "VA")))


def draw_head(graph, rng):
    """The named labels of a graph that lies in the head's frame, and that frame in their grid."""
    lines = _lines_of(graph, rng)
    lines += _minor_arteries(lines, rng) + (_veins(rng) if rng.random() < 0.45 else [])
    rows = np.vstack([*lines, *_twigs(np.vstack(lines), rng)])
    rows = rows[lengths(rows[:, :3]) < _REACH_MM]
    size = rng.uniform(0.72, 0.85) if rng.random() < 0.1 else rng.uniform(0.94, 1.06)
    rows[:, 3] *= size * rng.uniform(0.7, 1.1)
    shift_mm = rng.normal(0, 5) * (rng.random() < 0.15)  # A mass pushes the midline aside.
    rows[:, 0] += shift_mm * np.exp(-((lengths(rows[:, :3] - (0, -5, 20)) / 35) ** 2))
    frame = Frame(Rotation.from_rotvec(rng.normal(0, 0.12, 3)).as_matrix(), np.zeros(3), size)
    if rng.random() < 0.2:
        low, high = (
            rng.uniform((-40, -28, -32), (-26, -18, -16)),
            rng.uniform((26, 22, 12), (40, 36, 26)),
        )
        rows = rows[((rows[:, :3] > low) & (rows[:, :3] < high)).all(axis=1)]
    pixel = rng.uniform(0.45, 0.65)
    labels = _paint(
        frame.to_patient(rows[:, :3]), *rows[:, 3:].T, (pixel, pixel, rng.uniform(0.55, 0.8))
    )
    trunk = rng.choice(_TRUNKS)
    if rng.random() < 0.6 and (labels.array == NUMBERS[trunk]).any():
        plant = occlusions.KINDS[rng.choice(["missing", "missing", "gap", "stop"])]
        labels = occlusions.without(labels, plant(labels, trunk))
    return labels, frame


def _lines_of(graph, rng):
    """For each edge that is kept, rows of x, y, z, radius and label."""
    types, lines = graph.edge_types.copy(), []
    on = {kind: set(graph.edges[np.isin(types, kind)].ravel()) for kind in ((7, 9), (8, 10))}
    kept = _without_cerebellar(graph)
    for number, (first, last) in enumerate(graph.edges):
        left, right = ({first, last} & nodes for nodes in on.values())
        if not types[number] and left and right and left != right:
            types[number] = Edge.ACOM  # A third of them have no name in the graphs.
        if first == last or not kept[number]:
            continue
        label = _LABELS.get(types[number], OTHER_ARTERY)
        points = _bent(graph.points[[first, last]], graph.edge_lengths[number], rng)
        rows = np.column_stack(
            [points, np.tile((graph.edge_radii[number], label), (len(points), 1))]
        )
        if rows[0, 3] < 0.9 and len(rows) > 25 and rng.random() < 0.12:  # Slow flow drops out.
            start = rng.integers(len(rows) - 12)
            rows = np.delete(rows, np.s_[start : start + rng.integers(6, 16)], axis=0)
        lines.append(rows)
    jitter = 1 + rng.normal(0, 0.08)  # Labellers end a segment at other places than the atlas.
    for rows in lines:
        for side in "LR":
            for inner, outer, is_past in _NEXT:
                beyond = (rows[:, 4] == NUMBERS[f"{side}-{inner}"]) & is_past(rows[:, :3] * jitter)
                rows[beyond, 4] = NUMBERS[f"{side}-{outer}"]
    return lines


def _without_cerebellar(graph):
    """Which edges stay: not the unnamed trees on the basilar and the vertebrals."""
    unnamed, gone = graph.edge_types == 0, np.zeros(len(graph.edges), bool)
    reached = np.unique(graph.edges[np.isin(graph.edge_types, (Edge.VA, Edge.VA + 1, Edge.BA))])
    while (more := unnamed & ~gone & np.isin(graph.edges, reached).any(axis=1)).any():
        gone |= more
        reached = graph.edges[more]
    return ~gone


def _bent(ends, length_mm, rng):
    """A smooth line between two points that is about this long."""
    chord = lengths(ends[1] - ends[0])
    along = np.linspace(0, 1, max(int(length_mm), 8))
    waves = np.arange(1, 2 + int(length_mm / 14))
    sway = np.sin(np.pi * along[:, None] * waves) @ (
        rng.normal(size=(len(waves), 3)) / waves[:, None] ** 0.5
    )
    sway -= np.outer(sway @ unit(ends[1] - ends[0]), unit(ends[1] - ends[0]))
    straight = ends[0] + along[:, None] * (ends[1] - ends[0])
    tried = [straight + gain * sway for gain in np.linspace(0, 0.15 * min(chord, 25), 12)]
    return curves.resample(
        min(tried, key=lambda line: abs(curves.arc(line)[-1] - length_mm)), _STEP_MM
    )


def _about(course, label, rng, start=None):
    """A vessel that strays from a written course by about its stated deviations."""
    noise = ndimage.gaussian_filter1d(
        rng.normal(size=course.points.shape), 1 + len(course.points) / 7, axis=0
    )
    points = course.points + 0.8 * course.deviations * noise / np.sqrt(np.mean(noise**2))
    if start is not None and len(start):
        root = start[lengths(start - points[0]).argmin()]
        points += (root - points[0]) * np.exp(-np.arange(len(points)) / 3)[:, None]
    points = points[: max(int(len(points) * rng.uniform(0.5, 1.3)), 3)]
    line = curves.smooth(curves.resample(points, _STEP_MM), 2.0)
    radius = np.median(course.radii) * rng.uniform(0.85, 1.4)
    return np.column_stack([line, np.tile((radius, label), (len(line), 1))])


def _minor_arteries(lines, rng):
    rows, drawn = np.vstack(lines), []
    for letter, side in zip("LR", atlas.SIDES, strict=True):
        for name, (course, parent, chance) in _MINOR.items():
            start = rows[rows[:, 4] == NUMBERS[parent.format(letter)], :3]
            if len(start) and rng.random() < chance:
                drawn.append(_about(course.on(side), NUMBERS[f"{letter}-{name}"], rng, start))
    return drawn


def _veins(rng):
    drawn = [_about(atlas.STRAIGHT_SINUS, NUMBERS["StS"], rng)]
    drawn.append(_about(atlas.SAGITTAL_SINUS, NUMBERS["SSS"], rng))
    for letter, side in zip("LR", atlas.SIDES, strict=True):
        deep = _about(atlas.DEEP_VEIN.on(side), NUMBERS["ICVs"], rng)
        deep[deep[:, 1] > rng.normal(42, 3), 4] = NUMBERS["VoG"]
        drawn.append(deep)
        if rng.random() < 0.7:
            drawn.append(
                _about(atlas.BASAL_VEIN.on(side), NUMBERS[f"{letter}-BVR"], rng, deep[:, :3])
            )
    return drawn


def _twigs(rows, rng):
    near = rows[lengths(rows[:, :3]) < 40]
    for root in near[rng.integers(len(near), size=rng.integers(25))]:
        ends = root[:3] + np.outer([0, 1], rng.normal(0, 5, 3))
        line = _bent(ends, 1.15 * lengths(ends[1] - ends[0]), rng)
        yield np.column_stack([line, np.tile((0.5, OTHER_ARTERY), (len(line), 1))])


def _paint(points, radii, labels, spacing):
    """Balls at the points. A wide one covers a thin one."""
    radii, origin = radii.clip(0.7 * max(spacing), 3.5), points.min(axis=0) - 5
    index = ((points - origin) / spacing)[:, ::-1]
    array, steps = np.zeros(np.ceil(index.max(axis=0) + 12).astype(int), np.uint8), spacing[::-1]
    for low, high in pairwise(np.arange(0, 3.8, 0.25)):
        own = (radii >= low) & (radii < high)
        reach = np.ceil(high / np.array(steps)).astype(int)
        cells = np.rint(index[own])[:, None] + np.argwhere(np.ones(2 * reach + 1)) - reach
        inside = (((cells - index[own, None]) * steps) ** 2).sum(axis=2) < radii[own, None] ** 2
        array[tuple(cells[inside].astype(int).T)] = np.repeat(labels[own], inside.sum(axis=1))
    return Volume(array, spacing, tuple(origin))
