PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

.PHONY: demo test test-slow kernels lint install install-all constraints clean

demo: install
	$(BIN)/linewise demo $(ARGS)

test: kernels
	$(PYTEST) -m 'not slow' $(ARGS)

test-slow: kernels
	$(PYTEST) -m slow --verbose $(ARGS)

# So that the tests' many processes compile nothing, even under PYTHONDONTWRITEBYTECODE.
# The planner's kernels and the programs' are compiled side by side.
kernels: $(VENV)/.dev
	@$(BIN)/python -m compileall -q service simulator
	@echo "Loading the solvers. The first time, compiling them takes about a minute."
	@printf '%s\n' False True | xargs -P 2 -I {} \
		$(BIN)/python -c 'from linewise.solvers import warm_up; warm_up(programs={})'

lint: $(VENV)/.dev node_modules/.package-lock.json
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	node_modules/.bin/biome check --error-on-warnings

install: $(VENV)/.runtime

# Adds the benchmarks' peers and the checkers of the deployment files.
install-all: $(VENV)/.dev
	$(INSTALL) '.[bench,deploy-checks]'

constraints: clean $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev,dask,bench,deploy-checks]'
	sed -i.old '2,$$d' constraints.txt && rm constraints.txt.old
	$(BIN)/python -m pip freeze --exclude-editable >> constraints.txt

clean:
	rm -rf $(VENV) node_modules build dist

node_modules/.package-lock.json: package-lock.json
	npm ci --silent

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Linewise needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Linewise into $(VENV). This takes a minute or two."
	$(INSTALL) .
	@touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Linewise and its test tools into $(VENV). This takes a minute or two."
	$(INSTALL) '.[dev,dask]'
	@touch $@ $(VENV)/.runtime
