PYTHON ?= python3
BIN := .venv/bin
UV := $(shell command -v uv 2>/dev/null)
PIP = $(if $(UV),$(UV) pip install --quiet --compile-bytecode --python $(BIN)/python,$(BIN)/python -m pip install --quiet) -c constraints.txt

.PHONY: install run test test-long lint contract chaos bench

install: .venv/.installed

run: install
	$(BIN)/tieline run east-china

test: .venv/.extra-test
	$(BIN)/pytest -n 2 --dist worksteal -q -m "not long"

test-long: .venv/.extra-test
	$(BIN)/pytest -n 2 --dist worksteal -q -m long

lint: .venv/.extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

contract: install
	$(BIN)/tieline schema --out docs/contract
	$(BIN)/python -m tests.support.stage_page > docs/stages.md

chaos: .venv/.extra-test
	$(BIN)/python -m tests.support.chaos --kills 100

d2-worth: .venv/.extra-test
	$(BIN)/python -m tests.support.d2_worth $(ARGS)

bench: .venv/.extra-bench
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Tieline needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(if $(UV),$(UV) venv --quiet --seed --python $(PYTHON),$(PYTHON) -m venv) .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Tieline into .venv"
	@$(PIP) -e .
	@touch $@

.venv/.extra-%: .venv/.installed
	@echo "Installing the $* tools"
	@$(PIP) -e '.[$*]'
	@touch $@
