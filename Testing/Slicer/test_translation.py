"""What the user reads goes through slicer.i18n, in a form that Slicer's tools can extract."""

import ast
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from .. import library_texts
from .host.application import CHECKOUT

SOURCES = sorted((CHECKOUT / "CerebroVascularSeg").rglob("*.py"))
UNTRANSLATED = """
import re, sys
from pathlib import Path
from PySide6 import QtWidgets as W
from Testing.Slicer.host import application
from Testing.Slicer.host.pythonqt import raw

application.Application.translate = lambda self, context, text: f"«{text}»"
app = application.start(Path(sys.argv[1]))
texts = [each.entry.helpText for each in app.modules.values()]
for top in [*(app.open(name).parent for name in app.modules), app.editor.frame]:
    for widget in raw(top).findChildren(W.QWidget):
        texts += [widget.toolTip(), widget.property("placeholderText")]
        if isinstance(widget, W.QLabel | W.QAbstractButton):
            texts.append(widget.text())
        if isinstance(widget, W.QComboBox) and not widget.isEditable():
            texts += map(widget.itemText, range(widget.count()))
        if isinstance(widget, W.QTableWidget):
            texts += [widget.horizontalHeaderItem(i).text() for i in range(widget.columnCount())]
assert len(texts) > 500
for text in set(filter(None, texts)):
    if re.search("[A-Za-z]{3}", re.sub(r"(?s)«.*»|<.*?>|&nbsp;|\\([\\w/ ]{1,6}\\)", "", text)):
        print(ascii(text))
"""


def test_every_text_of_every_panel_is_translated(tmp_path):
    command = [sys.executable, "-c", UNTRANSLATED, tmp_path]
    assert subprocess.check_output(command, cwd=CHECKOUT, text=True) == ""


def faults_in(source):
    tree = ast.parse(source)
    translates = "import tr as _" in source
    for node in ast.walk(tree):
        name = getattr(getattr(node, "func", None), "id", "")
        if name == "_" and not isinstance(node.args[0], ast.Constant):
            yield node.lineno, "only a literal can be extracted"
        if name in ("InputError", "Failure") and isinstance(
            node.args[0], ast.Constant | ast.JoinedStr
        ):
            yield node.lineno, "a message is not translated"
        stored = isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store) and node.id
        if translates and "_" in (stored, getattr(node, "arg", "")):
            yield node.lineno, "_ is bound anew"


def test_messages_are_translated_literals():
    faults = {path.name: list(faults_in(path.read_text(encoding="utf-8"))) for path in SOURCES}
    assert not {name: found for name, found in faults.items() if found}


@pytest.mark.parametrize(
    "line", ['_(f"{a}")', 'raise InputError("No.")', "a, _ = b", "lambda _: 0"]
)
def test_the_check_sees_each_mistake(line):
    assert list(faults_in(f"from slicer.i18n import tr as _\n{line}"))


def test_the_librarys_texts_in_the_panels_reach_translators(app, monkeypatch, tmp_path):
    asked = set()
    monkeypatch.setattr(app, "translate", lambda context, text: asked.add((context, text)) or text)
    for name in app.modules:
        app.open(name)
    shown = {text for context, text in asked if text and context == "CerebroVascularSegLib"}
    library_texts.write(tmp_path / "library.ts")
    listed = {each.text for each in ElementTree.parse(tmp_path / "library.ts").iter("source")}
    assert len(shown) > 50
    assert shown <= listed
