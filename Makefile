PYTHON ?= python3
# Everything is installed in .venv, or in the conda environment of environment.yml if it is active.
VENV ?= $(if $(filter qnetlib,$(CONDA_DEFAULT_ENV)),$(CONDA_PREFIX),.venv)
BIN := $(VENV)/bin
export PATH := $(abspath $(BIN)):$(PATH)

# Tests run one process a core, and kernels start twice as fast from cached bytecode.
SERIAL := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
unexport PYTHONDONTWRITEBYTECODE

# Jupyter refuses to start as root, as in a container, unless it is told that this is meant.
AS_ROOT := $(if $(filter 0,$(shell id -u)),--allow-root)

.PHONY: lab test lint notebooks site benchmarks clean

lab: $(VENV)/.installed
	$(BIN)/jupyter lab $(AS_ROOT) --LabApp.default_url=/lab/tree/notebooks/start_here.ipynb $(LAB_FLAGS)

test: lint $(VENV)/.installed-site
	$(SERIAL) $(BIN)/python -m pytest -n auto --dist worksteal

lint: $(VENV)/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

notebooks: $(VENV)/.installed-test
	$(SERIAL) $(BIN)/python scripts/refresh_notebooks.py $(NOTEBOOKS)

site: $(VENV)/.installed-site
	$(BIN)/python scripts/build_site.py

# LINE needs an older pandas than users get, so the peers are kept out of the tests' environment.
benchmarks:
	$(MAKE) VENV=.venv-bench .venv-bench/.installed-bench
	.venv-bench/bin/python -m benchmarks $(BENCHMARKS)

clean:
	rm -rf .venv .venv-bench site .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "qnetlib needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
