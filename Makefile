ifeq ($(OS),Windows_NT)
PYTHON ?= python
SCRIPTS := Scripts
else
PYTHON ?= python3
SCRIPTS := bin
endif
BIN := .venv/$(SCRIPTS)

.PHONY: install demo test test-ui test-cluster test-deployment test-lowest lint

install: .venv/.installed

.venv/.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[test]'
	@touch $@

.venv/.dev: .venv/.installed
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@

demo: install
	$(BIN)/cobre-pipeline demo

test: install
	$(BIN)/python -m pytest --quiet --numprocesses auto

# Needs Chromium on the PATH.
test-ui: .venv/.dev
	$(BIN)/python -m pytest --quiet -m browser

test-cluster: .venv/.dev
	$(BIN)/python -m pytest --quiet -m cluster

# Needs the programs of a PostgreSQL server.
test-deployment: .venv/.dev
	.ci/with-postgres $(BIN)/python -m pytest --quiet -m deployment

# The quick tests, on the lowest versions that pyproject.toml allows.
test-lowest: .venv/.dev
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv-lowest
	$(BIN)/uv pip install --quiet --python .venv-lowest --resolution lowest-direct --compile-bytecode --editable '.[test]'
	.venv-lowest/$(SCRIPTS)/python -m pytest --quiet --numprocesses auto

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy --strict cobre_pipeline assets
