ifeq ($(OS),Windows_NT)
PYTHON ?= python
BIN := .venv/Scripts
else
PYTHON ?= python3
BIN := .venv/bin
endif
# Compiled bytecode halves the time of every process that the tests start.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint bench rates

demo: .venv/installed
	$(BIN)/regreport report "murder ~ urban + poverty + hs_grad + single" examples/data/statecrime.csv --id state -o crime.html -o crime.pdf

test: .venv/installed-dev
	$(BIN)/pytest -q -n 2

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/installed-dev
	$(BIN)/python benchmarks/speed.py

rates: .venv/installed-dev
	$(BIN)/python benchmarks/rates.py
	$(BIN)/python benchmarks/refreshes.py

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
