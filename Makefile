# Each target sets up its own virtual environment on first use.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The folder of public data files that `make docs` draws the README's figure from.
DATA ?= ../shared/data

.PHONY: demo test test-all test-long test-lowest lint benchmarks docs

demo: $(VENV)/.installed
	$(BIN)/bayesrt demo

test: $(VENV)/.installed-dev
	$(BIN)/pytest -n auto --dist worksteal -m "not slow and not long"

test-all: $(VENV)/.installed-dev
	$(BIN)/pytest -n auto --dist worksteal -m "not long"

test-long: $(VENV)/.installed-dev
	$(BIN)/pytest -m long

# On the oldest release of each dependency that pyproject.toml allows. Use Python 3.11.
LOWEST := .venv-lowest
test-lowest: $(LOWEST)/.installed-lowest
	$(LOWEST)/bin/python -m tests.lower_bounds
	$(LOWEST)/bin/pytest -n auto --dist worksteal -m "not slow and not long"

# The linters have an environment of their own, with an older NumPy than the tests run on. With the
# overloads of NumPy 2.6, mypy takes up to half a minute over a single nested call.
LINT := .venv-lint
lint: $(LINT)/.installed-lint
	$(LINT)/bin/ruff check .
	$(LINT)/bin/ruff format --check .
	$(LINT)/bin/mypy
	$(LINT)/bin/lint-imports

benchmarks: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks

docs: $(VENV)/.installed-dev
	$(BIN)/python -m tools.api_reference
	$(BIN)/python -m tools.notebooks
	$(BIN)/python -m tools.readme_figure $(DATA)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.installed

# The test tools come second, at their newest; they leave what is already installed as it is.
$(LOWEST)/.installed-lowest: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m pip install --quiet uv
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --editable '.[all]'
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST) --editable '.[test]'
	touch $@

$(LINT)/.installed-lint: pyproject.toml
	$(PYTHON) -m venv $(LINT)
	$(LINT)/bin/python -m pip install --quiet --editable '.[dev]' 'numpy<2.6'
	touch $@
