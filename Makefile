BIN := .venv/bin
PYTEST := $(BIN)/pytest -ra
# Whole files, in the order that tests/conftest.py gives them.
PARALLEL := --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder
SERVER_TESTS := $(addprefix tests/,sql trips engines methods results batch analysis/balance \
	dependability/test_team_server.py)

# Containers often set this. Each Python that a test starts would then compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

# Through the environment, so that the shell never reads the file's name as code.
unexport OSM
export DEMO_FILE := $(value OSM)

.PHONY: help setup demo test test-newest test-qgis test-install bench lint lock record-surface
.NOTPARALLEL:

help: ## List these targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 17

setup: ## Install what is missing: system packages, and pathdiv into .venv
	@scripts/setup.sh run

demo: setup ## Spread 100 drivers over a city and draw the maps; OSM=file for your own extract
	@$(BIN)/pathdiv demo $${DEMO_FILE:+-- "$$DEMO_FILE"}

test: ## Run the tests, except those that need QGIS; ARGS=... goes to pytest
	@scripts/setup.sh test
	$(PYTEST) -m "not qgis" $(PARALLEL) $(ARGS)

test-newest: ## Run the SQL, routing and balance tests on conda-forge's newest server; needs micromamba
	@scripts/setup.sh dev
	scripts/with-newest.sh $(PYTEST) -m "not qgis" $(PARALLEL) $(SERVER_TESTS) $(ARGS)

test-qgis: ## Install QGIS if it is missing, and run the tests that need it
	@scripts/setup.sh qgis
	PATHDIV_TEST_QGIS_REQUIRED=1 $(PYTEST) -m qgis $(ARGS)

test-install: ## Run the demo from a wheel in a clean environment; FROM=git for the last commit
	@scripts/setup.sh dev
	scripts/check-install.sh $(FROM)

bench: ## Run the benchmarks; ARGS=... goes to their runner
	@scripts/setup.sh bench
	$(BIN)/python -m tests.benchmarks $(ARGS)

lint: ## Check style, formatting, types and the layers
	@scripts/setup.sh dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports
	$(BIN)/mypy

lock: ## Bring constraints.txt in line with pyproject.toml; ARGS=--upgrade for new releases
	@scripts/setup.sh dev
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --quiet \
		--no-annotate --custom-compile-command "make lock" --output-file constraints.txt $(ARGS)

record-surface: ## At a release: record the public surface, if it has only grown
	@scripts/setup.sh test
	PATHDIV_TEST_RECORD_SURFACE=1 $(PYTEST) tests/release/test_surface.py
