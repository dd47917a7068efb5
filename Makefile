PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The development install is pinned to the Torch that the manual's figures were measured with.
TORCH ?= torch==2.13.0
BENCHMARKS := speed crowds scheduling billing feeders storage readers page basins sweep solvers years
PARALLEL := --numprocesses=auto --maxprocesses=4 --dist=loadfile --no-loadscope-reorder
PIP_FLAGS := --quiet --disable-pip-version-check

.PHONY: run viz test quick lint docs bench figures programs

run: $(VENV)/.run
	$(BIN)/peakturn run $(ARGS)

viz: $(VENV)/.run
	$(BIN)/peakturn viz $(ARGS)

test: lint docs programs
	OMP_NUM_THREADS=1 $(BIN)/pytest $(PARALLEL) $(ARGS)

quick: $(VENV)/.dev
	OMP_NUM_THREADS=1 $(BIN)/pytest $(PARALLEL) -m "not slow" $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.dev
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs site

bench: $(VENV)/.dev programs
	for name in $(BENCHMARKS); do $(BIN)/python -m analysis.benchmarks.$$name $(ARGS) || exit; echo; done

figures: $(VENV)/.dev
	$(BIN)/python -m analysis.paper $(ARGS)

# The two programs that pip cannot install.
programs:
	@missing=$$(for name in chromium minizinc; do command -v $$name >/dev/null || echo $$name; done); \
	if [ -n "$$missing" ] && command -v apt-get >/dev/null; then \
		sudo=$$([ $$(id -u) = 0 ] || echo sudo); \
		$$sudo apt-get update -qq && $$sudo apt-get install -y -qq --no-install-recommends $$missing; \
	elif [ -n "$$missing" ]; then echo "Install" $$missing "to run the tests that need it."; fi

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install $(PIP_FLAGS) --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install $(PIP_FLAGS) '$(TORCH)' --editable '.[dev]'
	touch $@ $(VENV)/.run
