PYTHON ?= python3
LIMIT ?= 20
BIN := .venv/bin

.PHONY: demo test lint bench

demo: .venv/installed
	$(BIN)/railops demo -o demo-output

test: .venv/installed-dev
	$(BIN)/pytest -q -n 2

bench: .venv/installed-dev
	$(BIN)/railops compile
	$(BIN)/pytest -q tests/benchmarks/test_methods.py --benchmark-quiet --instances="$(INSTANCES)" --seconds=$(LIMIT)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "railops needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@
