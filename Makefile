# Every target sets up what it needs in .venv. PYTHON picks the interpreter, 3.10 or newer.
PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
HEADLESS = $(if $(DISPLAY),,$(filter Linux,$(shell uname)))
SCREEN = $(if $(HEADLESS),xvfb-run --auto-servernum --server-args="-screen 0 1366x768x24")
AS_ROOT = $(if $(filter 0,$(shell id -u)),,sudo)
QUICK = $(addprefix Testing/Library/,anatomy/naming compute core editing evaluation features mixtures)

.PHONY: demo test test-quick test-solver test-windows test-desktop lint docs install-route benchmark

demo: .venv/installed
	$(BIN)/cvseg demo -o demo-output

test: .venv/installed-dev
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile --durations 10

test-quick: .venv/installed-dev
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile -m "not real_data" $(QUICK)

# Installs Debian's OpenFOAM if there is none on the path.
test-solver: .venv/installed-dev
	command -v simpleFoam || $(AS_ROOT) apt-get install --yes --no-install-recommends openfoam
	$(BIN)/python -m pytest Testing/Library/haemodynamics/test_openfoam.py
	$(BIN)/python -m Testing.Benchmarks flow-solved flow-meshes

test-windows: .venv/installed
	$(BIN)/python -m Testing.Windows $(ONLY)

test-desktop:
	$(if $(SLICER),,$(error Name Slicer's launcher: make test-desktop SLICER=PATH))
	$(SCREEN) "$(SLICER)" --no-splash --python-script Testing/Slicer/desktop.py slicer-report

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed
	$(BIN)/python -m pip install --quiet --editable ".[docs]"
	$(BIN)/sphinx-build --quiet --fail-on-warning --keep-going docs build/docs

install-route: .venv/installed-dev
	$(BIN)/python -m Testing.Slicer.install_route $(SLICER)

benchmark: .venv/installed-dev
	$(BIN)/python -m pip install --quiet --editable ".[benchmark]"
	$(BIN)/python -m Testing.Benchmarks $(ONLY)

.venv/installed: pyproject.toml $(wildcard CerebroVascularSegLib/requirements*.txt)
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
