PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run serve test test-long lint docs bench

run: $(VENV)/installed  ## the paper's figures, quickly, in results/quick
	$(BIN)/ptm reproduce --quick --out results/quick

serve: $(VENV)/installed  ## the page
	$(BIN)/ptm serve

test: $(VENV)/installed-dev
	$(BIN)/pytest -q -n 2 --dist loadgroup -m "not long"

test-long: $(VENV)/installed-dev  ## the rest: the browser, the manual's code, killed workers
	$(BIN)/pytest -q -n 2 --dist loadgroup -m long

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/installed-docs  ## the manual as a site, in build/manual
	$(BIN)/python docs/build.py

bench: $(VENV)/installed  ## needs a C compiler
	$(BIN)/python benchmarks/speed.py

$(VENV)/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=python3.13")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet -r requirements.txt -e .
	touch $@

$(VENV)/installed-%: $(VENV)/installed requirements-%.txt
	$(BIN)/pip install --quiet -r requirements-$*.txt
	touch $@
