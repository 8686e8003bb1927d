PYTHON ?= python3
BIN := .venv/bin
ASYNCAPI_PARSER := @asyncapi/parser@3.6.6
NODE_TOOLS := .venv/node
UV := $(shell command -v uv 2>/dev/null)
PIP = $(if $(UV),$(UV) pip install --quiet --compile-bytecode --python $(BIN)/python,$(BIN)/python -m pip install --quiet) -c constraints.txt

.PHONY: install run test test-long lint contract asyncapi chaos two-hosts d2-worth backtest-parts bench
.PHONY: base-images images up run-containers down bundle test-containers chaos-containers load-containers

install: .venv/.installed

run: install
	$(BIN)/tieline run east-china

test: .venv/.extra-test
	$(BIN)/pytest -n 2 --dist worksteal -q -m "not long and not containers"

test-long: .venv/.extra-test
	$(BIN)/pytest -n 2 --dist worksteal -q -m long

test-containers: .venv/.extra-test
	$(BIN)/pytest -q -m containers tests/containers

base-images:
	@$(PYTHON) -B -m infra.images --bases-only

images: | $(BIN)/python
	@$(BIN)/python -m infra.images

up: images
	@infra/stack.sh up

run-containers: up
	infra/stack.sh run $(or $(ARGS),east-china)

down:
	@infra/stack.sh down $(ARGS)

bundle: images
	@infra/bundle.sh dist/tieline-bundle

lint: .venv/.extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

contract: install
	$(BIN)/tieline schema --out docs/contract
	$(BIN)/python -m tests.support.stage_page > docs/stages.md

asyncapi: | $(BIN)/python
	npm install --prefix $(NODE_TOOLS) --no-save --no-package-lock --ignore-scripts --no-audit --no-fund $(ASYNCAPI_PARSER)
	NODE_PATH=$(NODE_TOOLS)/node_modules node tests/support/parse_asyncapi.cjs docs/contract/asyncapi.json

chaos: .venv/.extra-test
	$(BIN)/python -m tests.support.chaos --faults 300

two-hosts: .venv/.extra-test
	$(BIN)/python -m tests.support.two_hosts --cut 20

chaos-containers: .venv/.extra-test
	$(BIN)/python -m tests.support.container_chaos $(ARGS)

load-containers: .venv/.extra-test
	$(BIN)/python -m tests.support.container_load $(ARGS)

d2-worth: .venv/.extra-test
	$(BIN)/python -m tests.support.d2_worth $(ARGS)

backtest-parts: .venv/.extra-test
	$(BIN)/python -m tests.support.backtest_parts $(ARGS)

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
