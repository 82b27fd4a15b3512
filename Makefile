PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# Tests that start clusters, servers, a browser and a notebook, and kill processes.
MACHINES := $(patsubst %,tests/test_%.py,bench clusters devices multirun plots report resume \
	simulation_workers slurm staging urls workers)

# Small studies of each kind of source, of models that run outside JAX, and of what is made of a run.
STUDIES := $(patsubst %,tests/test_%.py,analysis compilation conditional deliverables \
	listed_ruptures location location_example lowering mapped_sources new openquake_models \
	run_job simulation slabs sources sweep_results)

# Whole studies against published, recorded and independent answers, with kernels as a run has them.
VALIDATION := $(patsubst %,tests/test_%.py,convert_curves correlation distance_limits examples \
	finite_sum hanging_wall peer recorded reference released sampled_runs scatter surfaces \
	tile_kernels traffic)

# Against an installed OpenQuake: that of HAZARD_OPENQUAKE, or else one in an environment of its own.
PEER := $(wildcard tests/test_peer_openquake_*.py)
OPENQUAKE := .peer_cache/openquake

# An environment with the oldest release that pyproject.toml allows of each dependency.
OLDEST ?= .oldest_cache
OLDEST_TESTS ?= $(addprefix --ignore=,$(VALIDATION) $(PEER))

.PHONY: run test test-studies test-validation test-machines test-peer test-oldest lint docs format bench

# make run ARGS="sites=railbelt report=false"
run: $(VENV)/.installed
	$(BIN)/hazard run $(ARGS)

# These studies are so small that optimising a kernel would take longer than running it.
test: $(VENV)/.dev
	XLA_FLAGS=--xla_backend_optimization_level=0 $(BIN)/pytest -n 2 --dist loadfile \
		$(addprefix --ignore=,$(STUDIES) $(MACHINES) $(VALIDATION) $(PEER)) $(ARGS)

test-studies: $(VENV)/.dev
	XLA_FLAGS=--xla_backend_optimization_level=0 $(BIN)/pytest -n 2 --dist loadfile $(STUDIES) $(ARGS)

test-validation: $(VENV)/.dev
	$(BIN)/pytest -n 2 --dist loadfile $(VALIDATION) $(ARGS)

test-machines: $(VENV)/.dev
	$(BIN)/pytest -n 2 --dist loadfile $(MACHINES) $(ARGS)

# make test-peer EVERY=4 takes every fourth of OpenQuake's cases.
test-peer: $(VENV)/.dev $(if $(HAZARD_OPENQUAKE),,$(OPENQUAKE)/.installed)
	CI=1 HAZARD_PEER_EVERY=$(EVERY) HAZARD_OPENQUAKE="$(or $(HAZARD_OPENQUAKE),$(CURDIR)/$(OPENQUAKE)/bin/oq)" \
		$(BIN)/pytest -n 2 --dist loadfile $(PEER) $(ARGS)

# make test-oldest OLDEST_TESTS=tests/test_export.py takes only those.
test-oldest: $(OLDEST)/.installed
	XLA_FLAGS=--xla_backend_optimization_level=0 $(OLDEST)/bin/python -m pytest $(OLDEST_TESTS) $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

docs: $(VENV)/.dev
	$(BIN)/mkdocs build
	$(BIN)/python scripts/check_docs.py $(ARGS)

format: $(VENV)/.dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

bench: $(VENV)/.installed
	$(BIN)/python benchmarks/suite.py $(ARGS)

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

# Its own requirements include GDAL, which needs a compiler and is not used for hazard.
$(OPENQUAKE)/.installed:
	$(PYTHON) -m venv $(OPENQUAKE)
	$(OPENQUAKE)/bin/pip install --quiet --no-deps openquake.engine==3.26.2
	$(OPENQUAKE)/bin/pip install --quiet --no-warn-conflicts 'numpy>=2.2.6,<2.3' scipy 'pandas<3' h5py \
		'django<5' psutil requests 'pyzmq~=26.0.3' h3 'decorator~=5.1.1' pillow toml 'numba~=0.61.2' \
		alpha_shapes docutils django_cors_headers pyproj geopandas fiona matplotlib
	touch $@

# pip cannot choose the lowest versions. The tools of the tests are then added at their newest.
$(OLDEST)/.installed: pyproject.toml
	$(PYTHON) -m venv $(OLDEST)
	$(OLDEST)/bin/pip install --quiet uv
	$(OLDEST)/bin/uv pip install --quiet --python $(OLDEST) --upgrade --resolution lowest-direct --editable '.[cluster,gis,s3]'
	$(OLDEST)/bin/uv pip freeze --quiet --python $(OLDEST) --exclude-editable > $(OLDEST)/oldest.txt
	$(OLDEST)/bin/uv pip install --quiet --python $(OLDEST) --constraint $(OLDEST)/oldest.txt --editable '.[dev]'
	touch $@

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m compileall -q hazard logic_trees
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	$(BIN)/python -m compileall -q hazard logic_trees
	touch $@ $(VENV)/.installed
