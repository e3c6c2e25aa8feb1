"""A graph as GraphML."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from .outputs import atomically

Values = Mapping[str, Any]
_TYPES = {int: "int", float: "double", str: "string"}


def write_graph(
    about: Values, nodes: Mapping[int, Values], edges: Sequence[tuple[int, int, Values]], path: Path
) -> None:
    """Write an undirected graph, which may have loops. A value of None is left out."""
    root = Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    graph = Element("graph", edgedefault="undirected")
    declared: set[str] = set()

    def attach(element: Element, values: Values) -> None:
        for name, value in values.items():
            if value is None:
                continue
            if (key := f"{element.tag}_{name}") not in declared:
                declared.add(key)
                kind = next(word for each, word in _TYPES.items() if isinstance(value, each))
                words = {"id": key, "for": element.tag, "attr.name": name, "attr.type": kind}
                SubElement(root, "key", words)
            SubElement(element, "data", key=key).text = str(value)

    attach(graph, about)
    for number, values in nodes.items():
        attach(SubElement(graph, "node", id=str(number)), values)
    for number, (start, end, values) in enumerate(edges, 1):
        attach(
            SubElement(graph, "edge", id=str(number), source=str(start), target=str(end)), values
        )
    root.append(graph)
    indent(root)
    with atomically(path) as scratch:
        ElementTree(root).write(scratch, encoding="utf-8", xml_declaration=True)
