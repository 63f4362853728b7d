PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test bench

run: .venv/.installed
	$(BIN)/pilotsim run pedestrian --out runs/pedestrian --overwrite
	$(BIN)/pilotsim report runs/pedestrian

test: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2

bench: .venv/.installed-dev
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/power.py
	$(BIN)/python benchmarks/learning.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.installed-dev: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/.installed
