"""The library's texts, for translators: `python -m Testing.library_texts FILE.ts`.

Slicer's tools extract only the extension's own literals. This writes the rest in the same format,
under the context `CerebroVascularSegLib`. A message with a number or a name in it is left out.
"""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from CerebroVascularSegLib.core import settings, terms
from CerebroVascularSegLib.core.arteries import VESSELS
from CerebroVascularSegLib.core.parameters import Params
from CerebroVascularSegLib.core.settings import aneurysms, editing, shapes  # noqa: F401

LIBRARY = Path(terms.__file__).parents[1]


def texts() -> list[str]:
    found = {vessel.name for vessel in VESSELS.values()} | {*settings.METHODS, *settings.STAGES}
    for params in _kinds_of(Params):
        found.add(params.__doc__ or "")
        for name, declared in params.declared().items():
            found |= {declared.label(name), declared.help, declared.shown_default}
            found |= set(declared.choices or ())
    for path in LIBRARY.rglob("*.py"):
        if path.parent.name != "cli":
            found |= set(_literals(ast.parse(path.read_text(encoding="utf-8"))))
    return sorted(found - {""})


def write(path: Path) -> None:
    root = ElementTree.Element("TS", version="2.1")
    context = ElementTree.SubElement(root, "context")
    ElementTree.SubElement(context, "name").text = LIBRARY.name
    for text in texts():
        message = ElementTree.SubElement(context, "message")
        ElementTree.SubElement(message, "source").text = text
        ElementTree.SubElement(message, "translation", type="unfinished")
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _kinds_of(kind: type[Params]) -> Iterator[type[Params]]:
    for each in kind.__subclasses__():
        yield each
        yield from _kinds_of(each)


def _literals(node: ast.AST) -> Iterator[str]:
    """Stages, names of terms and whole sentences: what begins as a word does, bar docstrings."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Constant):
            text = child.value if isinstance(child.value, str) else ""
            if not isinstance(node, ast.Expr) and text[:2].istitle() and "{" not in text:
                yield text
        elif not isinstance(child, ast.JoinedStr):
            yield from _literals(child)


if __name__ == "__main__":
    write(Path(sys.argv[1]))
