"""The centrelines as a table of points, as VMTK's lines and as a graph."""

import json
from collections import Counter
from pathlib import Path

import numpy as np

from ...core.mesh import RADIUS, lengths
from ...core.volume import Array
from ...geometry import curves
from ...geometry.centrelines.measures import Measurements
from ...geometry.centrelines.tracts import split_into_tracts
from ...io.graphs import write_graph
from ...io.polydata import write_lines
from .shapes import write_numbers


def write_points(found: Measurements, path: Path) -> None:
    """Write CSV, with a row for each point of each branch."""
    points = np.vstack([each.points for each in found.branches])
    radii = [each.radii for each in found.branches]
    numbers = np.repeat(np.arange(len(radii)) + 1, [len(each) for each in radii])
    places = dict(zip("xyz", points.T, strict=True))
    write_numbers({"branch": numbers, **places, "radius_mm": np.concatenate(radii)}, path)


def write_sections(found: Measurements, path: Path) -> None:
    """Write CSV, with a row for each cross-section."""
    columns: dict[str, Array] = {}
    for name in vars(found.sections[0]) if found.sections else ():
        values = np.array([getattr(each, name) for each in found.sections])
        names = [f"{name}_{axis}" for axis in "xyz"] if values.ndim > 1 else [name]
        columns |= dict(zip(names, np.atleast_2d(values.T), strict=True))
    write_numbers(columns, path)


def write_vmtk_lines(found: Measurements, path: Path) -> None:
    """Write VTP, with a cell for each tract. The arrays mean what they mean to VMTK."""
    branches, tracts = found.branches, split_into_tracts(found.branches)
    points = np.vstack([each.points for each in branches])
    curvatures = [np.pad(curves.curvatures(each.points), 1, "edge") for each in branches]
    by_point = {
        RADIUS: np.concatenate([each.radii for each in branches]),
        "Curvature": np.concatenate(curvatures),
    }
    cells = [each.rows for each in tracts]
    along = np.array([curves.arc(points[rows])[-1] for rows in cells])
    chords = lengths(points[[rows[-1] for rows in cells]] - points[[rows[0] for rows in cells]])
    by_cell = {
        "CenterlineIds": np.array([each.centreline for each in tracts], np.int32),
        "TractIds": np.array([each.number for each in tracts], np.int32),
        "GroupIds": np.array([each.group for each in tracts], np.int32),
        "Blanking": np.array([each.blanked for each in tracts], np.int32),
        "Length": along,
        "Tortuosity": along / np.where(chords > 1e-6, chords, np.nan) - 1,
    }
    write_lines(points, cells, by_point, by_cell, path, json.dumps(dict(found.provenance)))


def write_branch_graph(found: Measurements, path: Path) -> None:
    """Write GraphML, with an edge for each branch."""
    degrees = Counter(node for each in found.branches for node in each.nodes)
    nodes = {
        node: dict(zip("xyz", each.points[end].tolist(), strict=True))
        | {"radius_mm": float(each.radii[end]), "degree": degrees[node]}
        for each in found.branches
        for node, end in zip(each.nodes, (0, -1), strict=True)
    }
    about = {
        "format_version": found.provenance["format_version"],
        "space": "LPS",
        "provenance": json.dumps(dict(found.provenance)),
    }
    edges = [(row["start_node"], row["end_node"], row) for row in found.table]
    write_graph(about, nodes, edges, path)
