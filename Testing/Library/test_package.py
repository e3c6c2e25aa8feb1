import doctest
import inspect
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any, get_args

import pytest

import CerebroVascularSegLib as cvs
from CerebroVascularSegLib.core import settings

HEAVY = {"numba", "scipy", "SimpleITK", "nibabel", "pydicom", "matplotlib"}
LIBRARY = Path(cvs.__file__).parent
CALLABLES = [name for name in cvs.__all__ if callable(getattr(cvs, name))]
FUNCTIONS = [name for name in CALLABLES if inspect.isfunction(getattr(cvs, name))]


def loaded_by(code):
    program = f"import sys; {code}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", program], text=True).split())


def test_the_package_and_its_parameters_need_only_numpy():
    loaded = loaded_by("import CerebroVascularSegLib.core.settings")
    assert "numpy" in loaded
    assert not loaded & (HEAVY | {"typer", "rich"})


def test_the_command_line_starts_without_the_heavy_packages():
    assert not loaded_by("import CerebroVascularSegLib.cli") & HEAVY


def test_every_public_name_resolves_and_no_other():
    assert [name for name in cvs.__all__ if not hasattr(cvs, name)] == []
    with pytest.raises(AttributeError):
        _ = cvs.prepare


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_classes_that_a_function_takes_and_returns_are_public(name):
    signature = str(inspect.signature(getattr(cvs, name)))
    source = "".join(path.read_text("utf-8") for path in LIBRARY.rglob("*.py"))
    ours = set(re.findall(r"^class (\w+)", source, re.MULTILINE))
    keywords = {"SegmentOptions", "StageOptions"}  # Only type checkers see these.
    assert set(re.findall(r"\w+", signature)) & ours <= {*cvs.__all__, *keywords}


def test_the_typed_names_are_those_that_exist():
    assert set(get_args(settings.Method)) == settings.METHODS.keys()
    assert set(get_args(settings.LearnedMethod)) == settings.LEARNED.keys()
    assert set(get_args(settings.Stage)) == settings.STAGES.keys()


def test_mypy_catches_a_misspelt_function_or_method(monkeypatch):
    mypy = pytest.importorskip("mypy.api", reason="needs mypy, of the dev extra")
    monkeypatch.chdir(LIBRARY.parent)
    calls = ['cvs.segment(scan, "auto")', "cvs.segmnet(scan)", 'cvs.segment(scan, "atuo")']
    program = "\n".join(["import CerebroVascularSegLib as cvs; scan = cvs.read('a')", *calls])
    report = mypy.run(["--config-file=", "--follow-imports=silent", "-c", program])[0]
    assert re.findall(r"^<string>:(\d+): error", report, re.MULTILINE) == ["3", "4"], report


def test_no_modules_import_each_other_in_a_circle():
    grimp = pytest.importorskip("grimp", reason="needs import-linter, of the dev extra")
    graph = grimp.build_graph(cvs.__name__, exclude_type_checking_imports=True, cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_documents_each_argument_and_its_result(name):
    function = getattr(cvs, name)
    text, signature = inspect.getdoc(function), inspect.signature(function)
    described = text.partition("Args:")[2]
    missing = [
        each
        for each in signature.parameters
        if not re.search(rf"^ +(\*\*?|[\w, ]+, )?{each}(, [\w, ]+)?:", described, re.MULTILINE)
    ]
    assert missing == []
    assert "Returns:" in text or signature.return_annotation in (None, "None")
    assert all(each.annotation not in (Any, "Any") for each in signature.parameters.values())


@pytest.mark.filterwarnings("ignore::CerebroVascularSegLib.ScanWarning")
@pytest.mark.parametrize(
    "name", [name for name in CALLABLES if ">>>" in (getattr(cvs, name).__doc__ or "")]
)
def test_the_example_in_a_docstring_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(getattr(cvs, name).__doc__, {}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert outcome.attempted
    assert not outcome.failed
