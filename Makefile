# `make run` serves the dashboard, `make test` checks everything and `make docs` builds the manual
# as a site. Each installs what it needs.
# Pass on arguments with ARGS, as in: make run ARGS="rest.edf --port 8000"

PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# One pytest worker a core, each on one thread. A file's tests stay together to share fixtures.
PYTEST = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(1)/bin/pytest -n 2 --dist loadfile \
	--no-loadscope-reorder $(ARGS)

# Without bytecode, every process that a test starts would compile the packages anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test docs test-browser lint test-oldest browser kernel

run: $(VENV)/.run-installed
	$(BIN)/lspca serve $(ARGS)

test: $(VENV)/.test-installed
	$(MAKE) --no-print-directory --jobs 2 lint browser kernel
	$(call PYTEST,$(VENV))

# What differs most between Pythons, each of which brings its own Panel and Bokeh.
test-browser: ARGS += tests/ui tests/test_install.py tests/dashboard/test_send_queue.py \
	-k "not type_checker and not from_git"
test-browser: $(VENV)/.test-installed
	$(MAKE) --no-print-directory --jobs 2 browser kernel
	$(call PYTEST,$(VENV))

docs: $(VENV)/.docs-installed
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python docs/site/build.py

lint: $(VENV)/.test-installed
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

# The same tests, on the oldest versions that pyproject.toml allows. They need Python 3.11.
test-oldest: browser
	$(BIN)/uv venv --clear --python $(BIN)/python build/oldest
	$(BIN)/uv pip install --python build/oldest --resolution lowest-direct -e ".[test]"
	$(call PYTEST,build/oldest)

browser: $(VENV)/.test-installed
	bash .ci/install-chromium $(BIN)/python

# Compiled once here, not by each of the tests' processes at the same time.
kernel: $(VENV)/.test-installed
	$(BIN)/python -c "from lspca.kernels.compiled.first_run import warm_up; warm_up()"

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "LSPCA needs Python 3.11 or later. Name one: make PYTHON=python3.14" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run-installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -e .
	touch $@

$(VENV)/.docs-installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip install --python $(BIN)/python -e ".[docs]"
	touch $@ $(VENV)/.run-installed

# The install tests use uv too, and find the packages in its cache.
$(VENV)/.test-installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip install --python $(BIN)/python -e ".[test]"
	touch $@ $(VENV)/.run-installed $(VENV)/.docs-installed
