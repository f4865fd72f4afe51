PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-long lint clean

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/installed-test: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[test,dask]"
	touch $@

$(VENV)/installed-lint: $(VENV)/installed-test
	$(BIN)/python -m pip install --quiet --disable-pip-version-check "ruff==0.17.*" "mypy==2.5.*"
	touch $@

demo: $(VENV)/installed
	mkdir -p build
	$(BIN)/pathform compare examples/delivery/arcs.csv --nodes examples/delivery/nodes.csv \
		--source depot --target depot --limit load=40 --time-limit 20 --out build/demo.csv --report build/demo.html

test: $(VENV)/installed-test
	$(BIN)/python -m pytest -q -n 2 -m "not long" $(TESTS)

test-long: $(VENV)/installed-test
	$(BIN)/python -m pytest -q -n 2 -m long $(TESTS)

# mypy cannot follow the package-dir layout, so it checks a copy of the four folders in one tree.
lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/typed && mkdir -p build/typed
	cp -R pathform benchmarks examples build/typed/
	cp -R solvers formulations problems build/typed/pathform/
	cd build/typed && $(abspath $(BIN))/mypy --config-file $(CURDIR)/pyproject.toml --cache-dir $(CURDIR)/.mypy_cache \
		pathform benchmarks examples

clean:
	rm -rf $(VENV) .venv-* build dist *.egg-info .mypy_cache .pytest_cache .ruff_cache
	find . -name __pycache__ -prune -exec rm -r {} +
