PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed
PRODUCT := .venv/product-installed

.PHONY: demo test test-slow lint benchmark interface docs figures

demo: $(PRODUCT)
	$(BIN)/recon demo --out out/demo

test: $(READY)
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile -m "not slow"

test-slow: $(READY)
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal -m slow

# The newest JAX needs a newer Python than ours does. `make benchmark NEWEST=` leaves it out.
NEWEST ?= python3.13

benchmark: $(READY)
	$(if $(NEWEST),$(NEWEST) -m venv build/newest && build/newest/bin/python -m pip install --quiet --editable . flatbuffers)
	$(BIN)/python benchmarks/sampling.py
	$(BIN)/python benchmarks/guidance.py
	$(BIN)/python benchmarks/port_bound.py
	$(BIN)/python benchmarks/filters_beside_filterpy.py
	$(BIN)/python benchmarks/kernel.py
	$(BIN)/python benchmarks/run.py $(if $(NEWEST),build/newest/bin/python)

docs: $(READY)
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --doctree-dir build/doctrees docs build/site
	@echo The manual is at build/site/index.html

# `make figures ONLY="wagner docs/start/tutorial.md"` picks studies and pages. TRIAL=1 only checks that they run.
figures: $(READY)
	PYTHONPATH=$(CURDIR)/benchmarks:$(CURDIR)/tests/helpers $(BIN)/python -m figures $(if $(TRIAL),--trial) $(ONLY)

interface: $(READY)
	$(BIN)/python tests/project/interface.py

# mypy and import-linter do not follow setuptools' package-dir, so they read a copy laid out as installed.
lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/installed && mkdir -p build/installed
	cp -R recon build/installed/ && cp -R filters datasets build/installed/recon/
	cd build/installed && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache recon
	cd build/installed && ../../$(BIN)/lint-imports --config ../../pyproject.toml --no-cache

$(PRODUCT): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[explore]"
	touch $@

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[all]"
	touch $@ $(PRODUCT)
