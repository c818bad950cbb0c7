PYTHON ?= python3
BIN := .venv/bin
export OMP_NUM_THREADS := 1
# The tests start hundreds of interpreters, and each would compile the package anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-long test-floors lint docs clean

demo: .venv/.library
	$(BIN)/python examples/fit_ode.py

test: .venv/.dev
	$(BIN)/python -m pytest -q -n 2 --dist worksteal

# The tests marked long, and every property test again with ten times the examples.
test-long: .venv/.dev
	$(BIN)/python -m pytest -q -n 2 --dist worksteal -m "long or hypothesis" --hypothesis-profile long

test-floors:
	$(PYTHON) scripts/check_floors.py

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# A broken link or anchor is a warning, and a warning fails the build.
docs: .venv/.docs
	rm -rf build/docs
	$(BIN)/python -m sphinx -q -W docs build/docs

clean:
	rm -rf .venv build dist *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.library: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/.docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[docs]"
	touch $@ .venv/.library

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@ .venv/.library .venv/.docs
