PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OLDEST := build/oldest
ARM := build/aarch64
QEMU ?= qemu-aarch64-static
# A Neoverse N1 is a common server core. The default, "max", has SVE, which is slow to emulate.
QEMU_CPU ?= neoverse-n1
# These hold every kernel against closed forms. An emulated Python cannot start another one.
ARM_TESTS ?= tests/engine/test_codegen.py -k 'not the_cache_is_shared' \
	tests/engine/test_ensemble.py \
	tests/engine/test_fed.py::test_a_chain_fills_from_exactly_zero_at_any_depth \
	tests/engine/test_solvers.py::test_trajectory_matches_the_closed_form \
	tests/studies/test_sobol.py::test_default_study
REQUIREMENTS := tests/platforms/requirements.py

.PHONY: run test lint oldest aarch64 docs example notebooks benchmarks clean

run: $(VENV)/.run
	$(BIN)/ppsens $(ARGS)

test: lint
	$(BIN)/pytest -q -n auto --maxprocesses 4 $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

oldest: $(OLDEST)/.installed
	$(OLDEST)/bin/pytest -q -n auto --maxprocesses 4 $(ARGS)

aarch64: $(ARM)/.root $(ARM)/.wheels
	PYTHONPATH="$(CURDIR)/$(ARM)/site" $(QEMU) -cpu $(QEMU_CPU) -L "$(CURDIR)/$(ARM)/root" \
		"$(CURDIR)/$(ARM)/root/usr/bin/python3" -m pytest -q $(ARM_TESTS) $(ARGS)

docs: $(VENV)/.run
	$(BIN)/python docs/reference.py

example: $(VENV)/.run
	$(BIN)/ppsens study.keep_runs=false out=results/example overwrite=true

notebooks: $(VENV)/.dev
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/jupyter-execute --inplace notebooks/*.ipynb

benchmarks: $(VENV)/.run
	$(BIN)/python -m pip install --quiet --only-binary heyoka -e '.[benchmarks]'
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf $(VENV) build dist *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e '.[dev]'
	touch $@ $(VENV)/.run

$(OLDEST)/.installed: pyproject.toml $(REQUIREMENTS)
	$(PYTHON) -m venv --clear $(OLDEST)
	$(PYTHON) $(REQUIREMENTS) --oldest > $(OLDEST)/bounds.txt
	$(OLDEST)/bin/python -m pip install --quiet -r $(OLDEST)/bounds.txt -e '.[dev]'
	touch $@

# Debian's packages are only unpacked, so nothing has to run under emulation yet.
$(ARM)/.root:
	rm -rf $(ARM)/root
	mkdir -p $(ARM)
	mmdebstrap --quiet --variant=extract --architectures=arm64 --include=python3,libstdc++6 \
		bookworm $(ARM)/root
	touch $@

# pip installs only wheels for another platform. Hydra's parser has none, but is plain Python.
$(ARM)/.wheels: pyproject.toml $(REQUIREMENTS) | $(BIN)/python
	rm -rf $(ARM)/site
	mkdir -p $(ARM)
	$(BIN)/python $(REQUIREMENTS) > $(ARM)/requirements.txt
	$(BIN)/python -m pip wheel --quiet --wheel-dir $(ARM)/wheels 'antlr4-python3-runtime==4.9.*'
	$(BIN)/python -m pip install --quiet --target $(ARM)/site --find-links $(ARM)/wheels \
		--only-binary :all: --python-version 3.11 \
		--platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 \
		-r $(ARM)/requirements.txt pytest hypothesis
	touch $@
