# Every target sets up what it needs in .venv. PYTHON picks the interpreter, 3.10 or newer.
PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
HEADLESS = $(if $(DISPLAY),,$(filter Linux,$(shell uname)))
SCREEN = $(if $(HEADLESS),xvfb-run --auto-servernum --server-args="-screen 0 1366x768x24")

.PHONY: demo test test-windows test-desktop lint install-route benchmark

demo: .venv/installed
	$(BIN)/cvseg demo -o demo-output

test: .venv/installed-dev
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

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
