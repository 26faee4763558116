PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: run test test-slow test-long lint test-lowest

run: $(VENV)/.run
	$(BIN)/gmst-opt exact sample-towns

test: $(VENV)/.develop
	$(BIN)/pytest -q -n 2 --dist worksteal -m 'not slow and not long'

test-slow: $(VENV)/.develop
	$(BIN)/pytest -q -n 2 --dist worksteal -m 'slow and not long'

# All tests, with five times the seeds and ten times the property-test cases. CI does not call it.
test-long: $(VENV)/.develop
	HYPOTHESIS_PROFILE=long $(BIN)/pytest -q -n 2 --dist worksteal

lint: $(VENV)/.develop
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pydoclint gmst_opt
	$(BIN)/lint-imports --no-cache

# The tests, on the lowest versions that pyproject.toml allows.
test-lowest:
	$(PYTHON) -m venv $(VENV)-lowest
	grep -oE '[a-z-]+>=[0-9.]+' pyproject.toml | grep -v setuptools | sed 's/>=/==/' > $(VENV)-lowest/pins.txt
	$(VENV)-lowest/bin/pip install --quiet --constraint $(VENV)-lowest/pins.txt --editable '.[test]'
	$(VENV)-lowest/bin/pytest -q -n 2 --dist worksteal

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[plot]'
	touch $@

$(VENV)/.develop: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[test,lint]'
	touch $@
